import math

import cv2
import numpy as np
import pytest

from image_samples.render import Hand, Shape, Sheet, render_sheet
from qc_service.errors import InputError
from qc_service.gauge import Corrections, Setup, measure_page, render_overlay
from qc_service.gauge.files import Picture, PointProfile, open_scan
from tests.support.sheets import LANDS, LEFT, PITCH, RIGHT, SETUP, Drawn, assert_asks, assert_right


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


def test_a_redrawn_stretch_follows_the_ink_between_the_clicks():
    drawn = Drawn()
    first_gap = drawn.trace[:3000]
    clicks = tuple(drawn.px(x, y + 0.2) for x, y in first_gap[[200, 1100, 1900, 2800]])
    assert_right(drawn.measure(corrections=Corrections(redrawn=(clicks,))), drawn.truth)


def test_a_gaps_ends_are_where_the_inspector_put_them():
    drawn = Drawn()
    before = drawn.measure()
    left, right = before.drawing.gaps[1][0], before.drawing.gaps[1][-2]
    after = drawn.measure(corrections=Corrections(gap_ends=((left, (right[0] + drawn.px(6, 0)[0], right[1])),)))
    assert after.psi_percent - before.psi_percent == pytest.approx(100 * 6 / (4 * PITCH), abs=0.1)


def test_a_removed_gap_leaves_its_pitch_in_the_count():
    drawn = Drawn()
    before = drawn.measure()
    left, right = before.drawing.gaps[1][0], before.drawing.gaps[1][-2]
    after = drawn.measure(corrections=Corrections(not_gaps=(tuple(np.mean([left, right], axis=0)),)))
    lost = 100 * abs(right[0] - left[0]) / drawn.px(4 * PITCH, 0)[0]
    assert (after.psi_percent, after.pitches) == (pytest.approx(before.psi_percent - lost, abs=0.2), before.pitches)


def test_a_gap_added_where_the_trace_is_flat_is_questioned():
    drawn = Drawn()
    first, second = drawn.measure().drawing.gaps[:2]
    land = np.linspace(first[-2], second[0], 4)[1:3]
    after = drawn.measure(corrections=Corrections(gap_ends=(tuple(map(tuple, land)),)))
    assert any("lies flat" in str(reason) for reason in after.reasons)


def test_a_land_inside_a_gap_that_the_inspector_marked_is_no_part_of_the_tube_line():
    sample = render_sheet(Shape(psi_percent=20, delta_mm=0.06, lifted_lands=(1,)), Sheet(hand=Hand(wander_mm=0.25)))
    (page,) = open_scan(sample.data)
    trace = np.array(measure_page(page, sample.setup).drawing.traces[0])
    ends = [trace[np.abs(trace[:, 0] - np.interp(at, (0, 4), trace[[0, -1], 0])).argmin()] for at in (1.4, 2.6)]
    result = measure_page(page, sample.setup, Corrections(gap_ends=(tuple(map(tuple, ends)),)))
    assert result.delta_mm == pytest.approx(sample.truth.delta_mm, abs=0.006)


def test_a_point_file_and_a_blank_page_can_be_redrawn():
    x = np.arange(0, 12, 0.005)
    page = PointProfile(x, 0.1 * np.maximum(1 - np.abs(x % 3 - 1.5), 0))
    gap = measure_page(page, SETUP).drawing.gaps[1]
    flat = ((gap[0][0] - 5, gap[0][1] + 9), (gap[-2][0] + 5, gap[0][1] + 9))
    assert measure_page(page, SETUP, Corrections(redrawn=(flat,))).psi_percent < 0.8 * 100 * 1.9 / 3

    drawn, blank = Drawn(roof="vee"), Picture(np.full((800, 2300), 255, np.uint8), (200, 200))
    corners = cv2.approxPolyDP(drawn.trace.astype(np.float32), 0.02, False)[:, 0].tolist()
    clicks = tuple(drawn.px(x, y) for x, y in corners)
    result = measure_page(blank, SETUP, Corrections(redrawn=(clicks,)))
    assert result.psi_percent == pytest.approx(drawn.truth.psi_percent, abs=1.5)


def test_the_overlay_shows_the_band_with_the_gaps_filled():
    drawn = Drawn()
    overlay = np.asarray(render_overlay(drawn.page(), drawn.measure())).astype(int)
    assert overlay.shape[0] < overlay.shape[1] / 4 <= 500
    red_columns = (overlay[..., 0] - overlay[..., 1] > 50).any(axis=0)
    assert red_columns.mean() == pytest.approx(0.5, abs=0.07)
