import math

import numpy as np
import pytest

from qc_service.errors import InputError
from qc_service.gauge import Corrections, Setup, render_overlay
from tests.support.sheets import LANDS, LEFT, PITCH, RIGHT, Drawn, assert_asks, assert_right


def test_a_crop_settles_which_line_is_meant_and_keeps_the_pictures_coordinates():
    drawn = Drawn().line((0, LANDS + 8), (290, LANDS + 8), width=0.4)
    result = drawn.measure(corrections=Corrections(crop=(*drawn.px(10, 30), *drawn.px(280, LANDS + 5))))
    assert_right(result, drawn.truth)
    assert math.dist(result.drawing.traces[0][0], drawn.px(LEFT, LANDS)) < 6


def test_an_empty_crop_finds_nothing():
    assert_asks(Drawn().measure(corrections=Corrections(crop=(9, 9, 9, 9))), "No profile line")


def test_a_tube_line_dragged_off_the_lands_makes_a_loose_shell():
    drawn = Drawn(loose_mm=0.2)
    line = drawn.px(LEFT, LANDS), drawn.px(RIGHT, LANDS)
    assert_right(drawn.measure(corrections=Corrections(tube_line=line)), drawn.truth)


def test_a_tube_line_dragged_onto_the_lands_overrules_a_ruled_one():
    drawn = Drawn().line((LEFT, LANDS + 6), (RIGHT, LANDS + 6))
    assert drawn.measure().loose
    line = drawn.px(LEFT, LANDS), drawn.px(RIGHT, LANDS)
    assert_right(drawn.measure(corrections=Corrections(tube_line=line)), drawn.truth)


def test_flipping_undoes_a_wrongly_stated_side():
    drawn, setup = Drawn(), Setup(pitch_mm=3, gap_side="down")
    assert drawn.measure(setup).status == "review"
    assert_right(drawn.measure(setup, Corrections(flip_side=True)), drawn.truth)


def test_two_points_overrule_a_wrong_tag():
    drawn = Drawn()
    assert drawn.measure(tag=300).status == "review"
    corrections = Corrections(scale_points=(drawn.px(20, 20), drawn.px(120, 20)), scale_length_mm=100)
    result = drawn.measure(corrections=corrections, tag=300)
    assert_right(result, drawn.truth)
    assert result.scale_witnesses == ("points", "pitch")


def test_a_pitch_that_is_left_out_is_in_neither_sum():
    drawn = Drawn(without_gap=(1,))
    result = drawn.measure(corrections=Corrections(left_out=(drawn.px(LEFT + 1.5 * PITCH, LANDS),)))
    assert (result.status, result.pitches, len(result.drawing.left_out)) == ("ok", 3, 1)
    assert result.psi_percent == pytest.approx(drawn.truth.psi_percent * 4 / 3, abs=0.4)


@pytest.mark.parametrize(
    "corrections",
    [
        Corrections(tube_line=((5, 5), (5, 5))),
        Corrections(scale_points=((5, 5), (90, 5))),
        Corrections(left_out=((math.nan, 0),)),
    ],
)
def test_a_correction_that_cannot_be_meant_is_refused(corrections):
    with pytest.raises(InputError):
        Drawn().measure(corrections=corrections)


@pytest.mark.parametrize(
    ("field", "value"), [("pitch_mm", 0), ("pitch_mm", math.nan), ("magnification", -1), ("gap_depth_mm", 0.001)]
)
def test_an_impossible_setting_is_refused_by_name(field, value):
    with pytest.raises(InputError) as refusal:
        Drawn().measure(Setup(**{"pitch_mm": 3, field: value}))
    assert refusal.value.field == field


def test_the_overlay_shows_the_band_with_the_gaps_filled():
    drawn = Drawn()
    overlay = np.asarray(render_overlay(drawn.page(), drawn.measure())).astype(int)
    assert overlay.shape[0] < overlay.shape[1] / 4 <= 500
    red_columns = (overlay[..., 0] - overlay[..., 1] > 50).any(axis=0)
    assert red_columns.mean() == pytest.approx(0.5, abs=0.07)
