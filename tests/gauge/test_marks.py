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


@pytest.mark.parametrize(
    ("paper", "colour", "width"),
    [("plain", PENS["black"], 0.25), ("orange", PENS["red"], 0.25), ("plain", (200, 200, 200), 0.2)],
)
def test_a_ruled_line_that_the_trace_never_touches_is_a_loose_shell(paper, colour, width):
    drawn = Drawn(paper=paper, loose_mm=0.3).line((LEFT - 3, LANDS), (RIGHT + 3, LANDS), colour=colour, width=width)
    result = drawn.measure()
    assert_right(result, drawn.truth)
    assert result.psi_percent == 100


def test_a_ruled_line_that_runs_on_past_the_trace_adds_no_pitch():
    drawn = Drawn(width_mm=370).line((5, LANDS), (365, LANDS))
    assert_right(drawn.measure(), drawn.truth)


def test_a_ruled_line_laid_a_hair_off_the_lands_is_not_called_a_loose_shell():
    assert Drawn().line((LEFT - 3, LANDS + 0.3), (RIGHT + 3, LANDS + 0.3)).measure().status == "review"


def test_a_line_under_a_curve_without_a_pitch_is_not_called_a_loose_shell():
    drawn = Drawn(without_gap=(0, 2, 3)).line((LEFT - 3, LANDS + 6), (RIGHT + 3, LANDS + 6))
    assert_asks(drawn.measure(), "A straight line runs")


@pytest.mark.parametrize("label", ["", "Труба № 20"])
def test_a_dimension_line_is_not_the_tube(label):
    drawn = Drawn().line((LEFT, LANDS + 9), (RIGHT, LANDS + 9))
    drawn.canvas.text(label, (120, LANDS + 10), PENS["black"])
    for x in (LEFT, RIGHT):
        drawn.line((x, LANDS + 1), (x, LANDS + 11))
    assert_right(drawn.measure(), drawn.truth)


def test_a_row_of_dimension_lines_under_long_gaps_is_not_the_tube():
    drawn = Drawn(psi_percent=85, delta_mm=0.15)
    for start in LEFT + 4 + PITCH * np.arange(4):
        drawn.line((start, LANDS + 9), (start + 52, LANDS + 9))
        for x in (start, start + 52):
            drawn.line((x, LANDS + 1), (x, LANDS + 11))
    assert_right(drawn.measure(), drawn.truth)


def test_a_frame_is_not_the_tube():
    drawn = Drawn().line((8, 8), (282, 8), (282, 72), (8, 72), (8, 8), width=0.6)
    assert_right(drawn.measure(), drawn.truth)


def test_a_crease_is_not_the_tube():
    drawn = Drawn().line((0, LANDS + 6), (290, LANDS + 6), colour=(190, 190, 190))
    assert_right(drawn.measure(), drawn.truth)


def test_a_dark_line_from_edge_to_edge_needs_a_person():
    assert_asks(Drawn().line((0, LANDS + 6), (290, LANDS + 6), width=0.4).measure(), "A straight line runs 0.30 mm")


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
