import json

import numpy as np
import pytest

from image_samples import INDEX, samples
from image_samples.__main__ import main
from image_samples.casts import Cast, draw_cast
from image_samples.kinds import HAND_DRAWN, KINDS, OFFICE_KINDS, WORKSHOP_KINDS, random_recipe, random_sample
from image_samples.profiles import ROOFS, Profile, Shape, make_profile, true_values, whole_gaps
from image_samples.render import Hand, Sheet, Tolerance, render_points, render_sheet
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


@pytest.mark.parametrize("kind", WORKSHOP_KINDS + OFFICE_KINDS)
def test_a_seed_gives_one_workshop_or_office_sample(kind):
    first = random_sample(kind, 1, dpi=40)
    assert first == random_sample(kind, 1, dpi=40)
    assert random_recipe(kind, 1) != random_recipe(kind, 2)
    assert first.truth.loose == kind.endswith("-loose")


def test_a_second_start_shrinks_every_second_gap():
    truth = truth_of(roof="vee", psi_percent=57, delta_mm=0.1, variation=0, second_start=0.5)
    height = 0.195  # a triangle cut at 5 µm has a mean depth of half of its height plus 5 µm
    small = 0.5 * (1 - 0.005 / (height / 2)) / (1 - 0.005 / height)
    assert truth.psi_percent == pytest.approx(57 * (1 + small) / 2, abs=0.1)


def test_a_lifted_land_joins_two_gaps_and_counts_as_gap():
    shape = Shape(psi_percent=40, variation=0, lifted_lands=(1,))
    profile = make_profile(shape, np.random.default_rng(0))
    lengths = [length / 3.33 for length, _ in whole_gaps(profile.x_mm, profile.y_mm)]
    assert lengths == pytest.approx([0.4, 1.4, 0.4], abs=0.002)
    assert true_values([profile]).psi_percent == pytest.approx(55, abs=0.1)


@pytest.mark.parametrize("wander_mm", [0.1, 0.3])
def test_the_ink_wanders_as_much_as_asked(wander_mm):
    sheet = Sheet(dpi=254, labels=False, noise=0, file_format="PNG", hand=Hand(wander_mm=wander_mm, lifts=0))
    ink = 250.0 - open_page(render_sheet(Shape(psi_percent=0), sheet, seed=2).data).pixels[:, :, 0]
    ink = ink[:, ink.sum(axis=0) > 300]
    assert (np.arange(len(ink)) @ ink / ink.sum(axis=0)).std() / 10 == pytest.approx(wander_mm, rel=0.1)


@pytest.mark.parametrize("kind", HAND_DRAWN)
def test_a_hand_draws_a_chosen_tube_and_leaves_its_truth_alone(kind):
    shape = Shape(psi_percent=15, delta_mm=0.05)
    steady, shaky = (random_sample(kind, 3, wander, dpi=40, shape=shape) for wander in (0.1, 0.3))
    assert steady.data != shaky.data
    assert steady.truth == shaky.truth == render_sheet(shape, Sheet(dpi=40), seed=3).truth
    assert steady.tolerance == Tolerance(4, 0.1, 0.006)


def test_the_tolerance_follows_the_medium():
    for kind in ("plain", "section", "bowed-stylus"):
        assert random_sample(kind, 0, dpi=40).tolerance == Tolerance(1.5, 0.05, 0.003)
    for kind in ("photo", "curled-photo", "bowed-cast", "rough-stylus", "microscope", "projector"):
        assert random_sample(kind, 0, dpi=40).tolerance == Tolerance(2.5, 0.07, 0.004)


def test_a_stylus_trace_has_the_bow_and_roughness_asked_for():
    def heights_um(**options):
        lines = render_points(header=None, **options).data.decode().split()
        return np.array([float(line.split(";")[1]) for line in lines])

    assert (heights_um(bow=0.004) - heights_um()).max() == pytest.approx(4 * 4 * 3.33, abs=0.1)
    assert (heights_um(roughness_um=2) - heights_um()).std() == pytest.approx(2, rel=0.1)


def test_a_cast_has_the_bow_asked_for():
    cast = Cast(bow=0.004, pores=0, dust=0, noise=0)
    rng = np.random.default_rng(0)
    solid = draw_cast(make_profile(Shape(psi_percent=0), rng), cast, rng) > 126
    edge = solid[:, solid.any(axis=0)].argmax(axis=0)[2:-2]
    assert np.ptp(edge) * 25.4 / 2400 == pytest.approx(0.004 * 4 * 3.33, abs=0.011)


def test_an_unknown_kind_is_refused_with_the_known_ones():
    with pytest.raises(ValueError, match=r"no kind 'crayon'.*freehand"):
        random_sample("crayon", 0)
