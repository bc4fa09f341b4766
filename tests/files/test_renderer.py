import json

import numpy as np
import pytest

from image_samples import INDEX, samples
from image_samples.__main__ import main
from image_samples.kinds import KINDS, random_sample
from image_samples.profiles import ROOFS, Profile, Shape, make_profile, true_values
from image_samples.render import Sheet, render_sheet
from qc_service.gauge.files import open_page


def truth_of(**options):
    return true_values([make_profile(Shape(**options), np.random.default_rng(0))])


def test_the_truth_of_a_triangular_gap_is_what_geometry_gives():
    x = np.linspace(0, 4, 4001)
    y = np.maximum(0, 0.1 - 0.1 * np.abs(x - 2)) + np.maximum(0, 0.012 - 0.1 * np.abs(x - 0.5))
    truth = true_values([Profile(x, y, Shape(pitch_mm=4, pitches=1))])
    assert truth.psi_percent == pytest.approx(100 * 1.9 / 4)
    assert truth.delta_mm == pytest.approx((0.1 - 0.05 * 0.005) / 1.9)


@pytest.mark.parametrize("roof", ROOFS)
def test_each_roof_comes_out_as_aimed_for(roof):
    truth = truth_of(roof=roof, psi_percent=55, delta_mm=0.09)
    assert (truth.psi_percent, truth.delta_mm) == pytest.approx((55, 0.09), rel=0.01)


def test_cut_gaps_do_not_count_and_a_pitch_without_a_gap_does():
    truth = truth_of(psi_percent=60, variation=0, cut_ends=True, without_gap=(1,))
    assert (truth.psi_percent, truth.pitches) == (pytest.approx(45, abs=0.1), 4)


def test_a_straight_line_has_no_gap_and_a_loose_shell_is_all_gap():
    assert (truth_of(psi_percent=0).psi_percent, truth_of(psi_percent=0).delta_mm) == (0, None)
    loose = truth_of(psi_percent=0, loose_mm=0.5)
    assert (loose.psi_percent, loose.delta_mm, loose.loose) == (100, 0.5, True)


def test_the_pixels_hold_the_true_area():
    shape = Shape(delta_mm=0.12)
    sample = render_sheet(shape, Sheet(dpi=254, labels=False, noise=0, file_format="PNG"), seed=4)
    ink = 250.0 - open_page(sample.data).pixels[:, :, 0]
    ink = ink[:, ink.sum(axis=0) > 300]
    centre = np.arange(len(ink)) @ ink / ink.sum(axis=0)
    area_mm2 = (np.median(centre[5:60]) - centre).sum() / 200**2
    assert area_mm2 == pytest.approx(sample.truth.delta_mm * sample.truth.psi_percent / 100 * 4 * 3.33, rel=0.005)


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_one_sample(kind):
    assert random_sample(kind, 1, dpi=60) == random_sample(kind, 1, dpi=60) != random_sample(kind, 2, dpi=60)


def test_the_stored_samples_are_those_that_the_renderer_makes(tmp_path):
    main(tmp_path)
    assert json.loads((tmp_path / INDEX.name).read_text()) == json.loads(INDEX.read_text())
    for sample in samples().values():
        stored, fresh = (open_page(path.read_bytes()) for path in (sample.path, tmp_path / sample.path.name))
        if hasattr(stored, "pixels"):
            assert np.abs(stored.pixels.astype(int) - fresh.pixels).mean() < 1
        else:
            assert stored.y_mm == pytest.approx(fresh.y_mm)
