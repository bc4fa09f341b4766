import pytest

from qc_service.gauge import Setup
from tests.support.sheets import Drawn, assert_asks, assert_right


@pytest.mark.parametrize(
    ("paper", "tag", "witnesses"),
    [
        ("orange", True, ("tag", "grid", "pitch")),
        ("fifth-inch", True, ("tag", "grid", "pitch")),
        ("plain", True, ("tag", "pitch")),
        ("orange", None, ("grid", "pitch")),
        ("inch", None, ("grid", "pitch")),
        ("orange", 300, ("grid", "pitch")),
        ("plain", None, ("pitch",)),
    ],
)
def test_the_witnesses_that_agree_set_the_scale(paper, tag, witnesses):
    drawn = Drawn(paper=paper)
    result = drawn.measure(tag=tag)
    assert_right(result, drawn.truth)
    assert result.scale_witnesses == witnesses


@pytest.mark.parametrize(("paper", "tag"), [("orange", True), ("plain", True), ("orange", None)])
def test_a_sheet_of_another_tube_needs_a_person(paper, tag):
    assert_asks(Drawn(paper=paper).measure(Setup(pitch_mm=3.33), tag=tag), "repeat every 3.00 mm")


def test_a_wrong_magnification_is_not_taken_for_missing_gaps():
    assert_asks(Drawn(paper="orange").measure(Setup(pitch_mm=3, magnification=10)), "repeat every 6.00 mm")


@pytest.mark.parametrize("stated", [1, 10, 25, 50])
def test_gaps_that_repeat_at_a_usual_magnification_name_it(stated):
    assert_asks(Drawn().measure(Setup(pitch_mm=3, magnification=stated)), f"seems to be 20, not {stated}:")


@pytest.mark.parametrize("pitch_mm", [2.5, 2.8, 3.36])
def test_the_pitch_of_another_usual_tube_is_not_taken_for_a_magnification(pitch_mm):
    assert_asks(Drawn().measure(Setup(pitch_mm=pitch_mm)), "another tube")


@pytest.mark.parametrize(("paper", "tag"), [("fifth-inch", True), ("orange", None)])
def test_a_doubled_pitch_is_not_excused_by_squares_of_another_size(paper, tag):
    assert_asks(Drawn(paper=paper).measure(Setup(pitch_mm=6), tag=tag), "repeat every 3.00 mm")


def test_a_stated_resolution_replaces_the_tag():
    drawn = Drawn()
    result = drawn.measure(Setup(pitch_mm=3, dpi=200), tag=300)
    assert_right(result, drawn.truth)
    assert result.scale_witnesses == ("dpi", "pitch")
