"""Which straight line stands for the tube. Places are millimetres of paper, at magnification 20."""

from dataclasses import replace

import numpy as np
import pytest

from image_samples.canvas import PENS
from qc_service.gauge import Corrections
from qc_service.gauge.candidate import Reading
from qc_service.gauge.placing import place
from qc_service.gauge.tube_line import TubeLine, choose_tube_line
from tests.support.curves import SIZES, X, arcs, rule, stroke
from tests.support.sheets import LANDS, LEFT, PITCH, RIGHT, SETUP, Drawn, assert_asks, assert_right

CAPTION = "Профилограмма слепка, образец 2, стан 1, смена Б"


def line_below(drawn, below_mm=10, left=LEFT - 3, right=RIGHT + 3):
    return drawn.line((left, LANDS + below_mm), (right, LANDS + below_mm))


def loose():
    return line_below(Drawn(loose_mm=0.4), 0)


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


@pytest.mark.parametrize("below_mm", [10, 24])
def test_an_underlined_caption_is_not_the_tube(below_mm):
    drawn = line_below(Drawn(), below_mm)
    drawn.canvas.text(CAPTION, (70, LANDS + below_mm - 1), PENS["black"])
    assert_right(drawn.measure(), drawn.truth)


def test_a_table_is_not_the_tube():
    drawn = Drawn()
    for below_mm in (9, 17, 25):
        line_below(drawn, below_mm, LEFT, RIGHT)
    for x in np.linspace(LEFT, RIGHT, 4):
        drawn.line((x, LANDS + 9), (x, LANDS + 25))
    assert_right(drawn.measure(), drawn.truth)


def test_an_axis_is_not_the_tube():
    drawn = line_below(Drawn())
    for x in np.arange(LEFT + 5, RIGHT, 20):
        drawn.line((x, LANDS + 10), (x, LANDS + 11.5))
    assert_right(drawn.measure(), drawn.truth)


def test_a_line_with_arrowheads_is_not_the_tube():
    drawn = line_below(Drawn(), 10, LEFT, RIGHT)
    for tip, tail in ((LEFT, LEFT + 3), (RIGHT, RIGHT - 3)):
        for aside in np.linspace(-1.1, 1.1, 11):
            drawn.line((tip, LANDS + 10), (tail, LANDS + 10 + aside))
    assert_right(drawn.measure(), drawn.truth)


def test_a_streak_from_edge_to_edge_of_the_scan_is_not_the_tube():
    drawn = line_below(Drawn(), 6, 0, 290)
    assert_right(drawn.measure(), drawn.truth)


def test_a_line_that_only_a_crop_cuts_off_needs_a_person():
    drawn = line_below(Drawn(), 6, 6, 284)
    corrections = Corrections(crop=(*drawn.px(12, 20), *drawn.px(278, 90)))
    assert_asks(drawn.measure(corrections=corrections), "A straight line runs 0.30 mm")


def test_a_line_cut_off_by_a_picture_that_only_just_holds_the_trace_needs_a_person():
    drawn = line_below(Drawn(), 6, 0, 290)
    drawn.canvas.pixels = drawn.canvas.pixels[:, round(drawn.px(LEFT - 4, 0)[0]) : round(drawn.px(RIGHT + 4, 0)[0])]
    assert_asks(drawn.measure(), "A straight line runs 0.30 mm")


def test_a_bare_line_beyond_the_loosest_known_shell_needs_a_person():
    assert_asks(line_below(Drawn(), 18).measure(), "A straight line runs 0.90 mm")


def test_a_bare_line_along_half_the_trace_needs_a_person():
    assert_asks(line_below(Drawn(), 8, LEFT + 50, RIGHT - 50).measure(), "A straight line runs 0.40 mm")


def test_a_short_label_on_the_tube_line_does_not_hide_a_loose_shell():
    drawn = loose()
    drawn.canvas.text("труба", (120, LANDS - 1), PENS["black"])
    assert_asks(drawn.measure(), "A straight line runs 0.40 mm")


@pytest.mark.parametrize("spacing_mm", [2.5, 7])
@pytest.mark.parametrize("height_mm", [-5, 5])
def test_hatching_along_the_tube_line_does_not_hide_a_loose_shell(height_mm, spacing_mm):
    drawn = loose()
    for x in np.arange(LEFT - 3, RIGHT, spacing_mm):
        drawn.line((x, LANDS), (x + 5, LANDS + height_mm), width=0.2)
    result = drawn.measure()
    assert result.status == "review" or result.loose


def test_a_copiers_specks_are_no_marks_on_the_tube_line():
    drawn, rng = loose(), np.random.default_rng(1)
    for x, y in rng.uniform((0, 0), (290, 100), (150, 2)):
        drawn.line((x, y), (x + 0.1, y), width=0.3)
    assert_right(drawn.measure(), drawn.truth)


def test_a_second_line_just_above_the_tube_line_does_not_make_a_loose_shell():
    assert line_below(line_below(Drawn(), 0), -0.6).measure().status == "review"


def test_a_signature_across_the_tube_line_does_not_hide_a_loose_shell():
    drawn, turn = loose(), np.linspace(0, 12 * np.pi, 400)
    drawn.line(*np.column_stack([120 + 0.8 * turn + 2 * np.cos(turn), LANDS + 3.5 * np.sin(turn)]))
    assert_right(drawn.measure(), drawn.truth)


@pytest.mark.parametrize("break_mm", [0, 1.5])
def test_one_of_many_parallel_lines_is_printed_unless_it_is_solid(break_mm):
    drawn = Drawn()
    for below_mm in (8, 33, 37, -15, -21):
        for x in np.arange(LEFT, RIGHT, 12):
            drawn.line((x, LANDS + below_mm), (x + 12 - break_mm, LANDS + below_mm))
    result = drawn.measure()
    assert (result.loose, result.status) == (not break_mm, "ok")


def test_lands_close_above_the_tube_line_are_no_marks_on_it():
    drawn = line_below(Drawn(loose_mm=0.12), 0)
    assert_right(drawn.measure(), drawn.truth)


def choice(*lines):
    """Return the choice among lines under an exact curve, each given as its heights and its kind."""
    rules = tuple(replace(rule(height), kind=kind) for height, kind in lines)
    strip = place(stroke(arcs(), side=1, pen=0.2), Reading(rules=rules), SETUP, Corrections(), lined=False)
    return choose_tube_line(strip, [strip], SIZES)


@pytest.mark.parametrize(("slope", "upper_slope", "asks"), [(0.005, 0.005, False), (0.005, 0.007, True), (0, 0, True)])
def test_a_doubtful_line_is_ignored_only_as_one_of_a_pair_askew_to_the_lands(slope, upper_slope, asks):
    assert bool(choice((slope * X - 6, "unsure"), (upper_slope * X + 9, "furniture")).doubt) == asks


def test_a_line_with_another_purpose_counts_only_if_it_merges_with_the_lands():
    assert choice((-0.05, "furniture")).line
    assert choice((-0.3, "furniture")) == TubeLine()
