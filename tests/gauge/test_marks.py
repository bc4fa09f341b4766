import numpy as np
import pytest

from image_samples.canvas import PENS
from tests.support.sheets import LANDS, LEFT, PITCH, RIGHT, Drawn, assert_asks, assert_right


def test_lands_drawn_on_a_heavy_grid_line_of_the_pens_colour_are_not_removed_with_it():
    drawn = Drawn(paper="grey", pen="pencil", lands_mm=53.3, psi_percent=15, delta_mm=0.05)
    result = drawn.measure()
    assert (result.pitches, result.psi_percent) == (4, pytest.approx(drawn.truth.psi_percent, abs=1.5))
    assert abs(result.psi_percent - drawn.truth.psi_percent) <= result.psi_u95
    assert abs(result.delta_mm - drawn.truth.delta_mm) <= result.delta_u95_mm


def test_a_red_pen_is_not_filtered_out_with_an_orange_grid():
    drawn = Drawn(paper="orange", pen="red")
    assert_right(drawn.measure(), drawn.truth)


def test_a_stamp_over_a_land_is_not_a_gap():
    drawn = Drawn(psi_percent=25, delta_mm=0.06).line((LEFT - 3, LANDS), (RIGHT + 3, LANDS))
    turn = np.linspace(0, 2 * np.pi, 200)
    drawn.line(*np.column_stack([145 + 14 * np.cos(turn), 65 + 14 * np.sin(turn)]), colour=PENS["violet"], width=0.5)
    assert_right(drawn.measure(), drawn.truth)


def test_hatched_gaps_are_read():
    drawn = Drawn().line((LEFT - 3, LANDS), (RIGHT + 3, LANDS))
    for x, y in drawn.trace[::100]:
        if y < LANDS - 0.5:
            drawn.line((x, y), (x - (LANDS - y), LANDS), width=0.2)
    assert_right(drawn.measure(), drawn.truth)


def test_a_hole_that_could_hide_a_gap_is_not_counted_as_contact():
    drawn = Drawn(psi_percent=9, delta_mm=0.04)
    left, right = (round(drawn.px(LEFT + 1.5 * PITCH + way * 3.3, 0)[0]) for way in (-1, 1))
    drawn.canvas.pixels[:, left:right] = drawn.canvas.pixels[0, 0]
    assert_asks(drawn.measure(), "missing or hidden")


def test_a_second_curve_of_another_pitch_needs_a_person():
    drawn = Drawn()
    drawn.line(*(drawn.trace[::10] * (0.75, 1) + (10, -30)), width=0.45)
    assert_asks(drawn.measure(), "another long line")


def test_a_rubbed_out_trace_is_not_a_second_strip():
    drawn = Drawn()
    drawn.line(*(drawn.trace[::10] + np.array([5, -12])), colour=(210, 210, 210), width=0.6)
    assert_right(drawn.measure(), drawn.truth)


def with_first_attempt(above_mm):
    drawn = Drawn(psi_percent=15, delta_mm=0.05).line((LEFT - 3, LANDS), (RIGHT + 3, LANDS))
    drawn.canvas.stroke(drawn.trace - (5, above_mm), PENS["black"], 0.6, 0.22)
    return drawn


def test_a_rubbed_out_attempt_is_no_roof_on_the_ruled_line():
    drawn = with_first_attempt(0.6)
    assert_right(drawn.measure(), drawn.truth)


def test_a_rubbed_out_attempt_clear_of_the_ruled_line_is_no_loose_shell():
    result = with_first_attempt(1).measure()
    assert result.status == "review" or not result.loose
