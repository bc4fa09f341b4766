from dataclasses import replace

import numpy as np
import pytest

from image_samples.kinds import KINDS, random_sample
from image_samples.render import Shape, Sheet, render_sheet
from qc_service.gauge import Setup, measure, measure_page
from qc_service.gauge.files import Picture, PointProfile
from tests.support.sheets import SETUP, Drawn, assert_asks, assert_right


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_input_gives_its_true_values(kind):
    sample = random_sample(kind, 1)
    (result,) = measure(sample.data, sample.setup)
    assert_right(result, sample.truth)


def test_the_intervals_hold_the_truth_and_are_narrow():
    samples = [random_sample(kind, seed) for kind in ("plain", "grid", "ruled", "cast") for seed in range(2, 7)]
    pairs = [(measure(sample.data, sample.setup)[0], sample.truth) for sample in samples]
    held = [
        abs(got.psi_percent - truth.psi_percent) <= got.psi_u95
        and abs(got.delta_mm - truth.delta_mm) <= got.delta_u95_mm
        for got, truth in pairs
    ]
    assert np.mean(held) >= 0.9
    assert np.median([got.psi_u95 for got, _ in pairs]) < 0.9


@pytest.mark.parametrize("dpi", [150, 600])
def test_coarse_and_fine_scans_are_read(dpi):
    sample = render_sheet(Shape(), Sheet(dpi=dpi, paper="green", rotation_deg=1))
    assert_right(measure(sample.data, sample.setup)[0], sample.truth)


def test_a_strip_wider_than_opencv_can_remap_is_read():
    drawn = Drawn(dpi=150)
    left, right = (round(drawn.px(x, 0)[0]) for x in (25, 265))
    pixels = np.tile(drawn.page().pixels[200:440, left:right], (1, 24, 1))
    assert pixels.shape[1] > 32_767
    assert_right(measure_page(Picture(pixels, (150, 150)), SETUP), replace(drawn.truth, pitches=96))


def stylus(*gaps, length=12.0):
    """Triangular gaps, each as (centre, half its foot, depth)."""
    x = np.arange(0, length, 0.002)
    return PointProfile(x, sum((depth * np.maximum(1 - abs(x - at) / half, 0) for at, half, depth in gaps), 0 * x))


def test_length_runs_between_the_crossings_and_area_down_to_the_line():
    result = measure_page(stylus(*[(at, 1.0, 0.1) for at in (1.5, 4.5, 7.5, 10.5)]), SETUP)
    assert result.psi_percent == pytest.approx(100 * 1.9 / 3, abs=0.02)
    assert result.delta_mm == pytest.approx((0.1 - 0.05 * 0.005) / 1.9, abs=2e-5)


def test_a_pitch_whose_gap_is_too_shallow_counts_with_no_length():
    profile = stylus((1.5, 1, 0.1), (4.5, 1, 0.012), (7.5, 1, 0.1), (10.5, 1, 0.1))
    result = measure_page(profile, SETUP)
    assert (result.pitches, result.psi_percent) == (4, pytest.approx(100 * 3 * 1.9 / 12, abs=0.1))
    finer = measure_page(profile, Setup(pitch_mm=3, gap_edge_mm=0.003, gap_depth_mm=0.01))
    assert finer.psi_percent == pytest.approx(100 * (3 * 1.94 + 1.5) / 12, abs=0.1)


def test_a_gap_cut_by_the_end_is_left_out_with_its_pitch():
    result = measure_page(stylus(*[(at, 1.0, 0.1) for at in (0.3, 3.3, 6.3, 9.3, 12.3)]), SETUP)
    assert (result.pitches, result.psi_percent) == (3, pytest.approx(100 * 1.9 / 3, abs=0.02))
    assert len(result.drawing.left_out) == 2


def test_missing_points_that_could_hide_a_gap_go_to_a_person():
    whole = stylus(*[(at, 0.4, 0.1) for at in (1.5, 4.5, 7.5, 10.5)])

    def without(start, stop):
        kept = (whole.x_mm < start) | (whole.x_mm > stop)
        return measure_page(PointProfile(whole.x_mm[kept], whole.y_mm[kept]), SETUP)

    assert_asks(without(4.0, 5.0), "missing")
    assert without(5.9, 6.0).psi_percent == pytest.approx(measure_page(whole, SETUP).psi_percent, abs=0.05)


def test_a_line_without_gaps_has_no_delta_and_goes_to_a_person():
    result = measure_page(stylus(), SETUP)
    assert_asks(result, "no gaps")
    assert (result.psi_percent, result.delta_mm) == (0, None)


def test_two_pitches_are_too_few():
    assert_asks(Drawn(pitches=2).measure(), "At least 3")


def test_a_wave_that_looks_the_same_either_way_up_needs_its_side_stated():
    x = np.arange(0, 15, 0.002)
    profile = PointProfile(x, np.clip(0.15 * np.cos(2 * np.pi * x / 3) + 0.03, -0.05, 0.05))
    assert_asks(measure_page(profile, SETUP), "which side")
    up, down = (measure_page(profile, Setup(pitch_mm=3, gap_side=side)) for side in ("up", "down"))
    assert (up.status, down.status) == ("ok", "ok")
    assert up.psi_percent > down.psi_percent + 5


@pytest.mark.parametrize("size", [(1, 1), (3, 900), (40, 40), (700, 900)])
@pytest.mark.parametrize("fill", ["white", "black", "noise"])
def test_a_picture_of_nothing_goes_to_a_person(size, fill):
    noise = np.random.default_rng(0).integers(0, 256, size, np.uint8)
    pixels = noise if fill == "noise" else np.full(size, 255 * (fill == "white"), np.uint8)
    result = measure_page(Picture(pixels, None), SETUP)
    assert result.status == "review"
    assert (result.drawing.height, result.drawing.width) == size
