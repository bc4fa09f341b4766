"""What a hand draws, what is added to it, and what a real cast or stylus does."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

from image_samples.canvas import PAPERS, PENS, Canvas, smooth_noise
from image_samples.hand import wandering
from image_samples.kinds import OFFICE_KINDS, WORKSHOP_KINDS, random_sample
from image_samples.render import Hand, Shape, Sheet, render_points, render_sheet
from image_samples.workshop import workshop_recipe
from qc_service.gauge import measure, measure_page
from qc_service.gauge.curve import trace_page
from qc_service.gauge.files import Picture
from tests.support.known_errors import KNOWN_ERRORS
from tests.support.sheets import LANDS, LEFT, RIGHT, SETUP, Drawn, assert_asks, assert_right, misses_by

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("kind", WORKSHOP_KINDS)
def test_each_kind_that_a_workshop_hands_in_is_read_within_its_tolerance(kind):
    for seed in (4, 5):  # one sheet in twelve rightly goes to a person, but seldom two running
        sample = random_sample(kind, seed)
        (result,) = measure(sample.data, sample.setup)
        if result.status == "ok":
            break
    assert result.status == "ok", [str(reason) for reason in result.reasons]
    assert misses_by(result, sample) <= 1


@pytest.mark.parametrize("kind", [kind for kind in OFFICE_KINDS if kind != "office-loose"])
def test_each_kind_that_an_office_makes_is_read_within_its_tolerance(kind):
    sample = random_sample(kind, 3)
    (result,) = measure(sample.data, sample.setup)
    assert result.status == "ok", [str(reason) for reason in result.reasons]
    assert misses_by(result, sample) <= 1


@pytest.mark.parametrize(("kind", "seed"), KNOWN_ERRORS, ids=list(KNOWN_ERRORS.values()))
def test_a_sheet_that_invites_a_misreading_is_read_rightly_or_goes_to_a_person(kind, seed):
    sample = random_sample(kind, seed)
    (result,) = measure(sample.data, sample.setup)
    assert result.status == "review" or misses_by(result, sample) <= 1


@pytest.mark.parametrize(("marks", "seed"), [("dots", 1027), ("crosses", 1087), ("circles", 1020)])
def test_the_interval_allows_for_feet_that_lie_between_plotted_points(marks, seed):
    assert workshop_recipe("plotted", seed)[1].hand.points == marks
    sample = random_sample("plotted", seed)
    (result,) = measure(sample.data, sample.setup)
    assert result.status == "ok"
    assert abs(result.psi_percent - sample.truth.psi_percent) <= result.psi_u95 < 4.5


def test_a_shakier_hand_widens_the_interval_until_a_person_is_asked():
    def read(wander_mm):
        sheet = Sheet(dpi=150, hand=Hand(wander_mm=wander_mm))
        samples = [render_sheet(Shape(psi_percent=25, delta_mm=0.05), sheet, seed=seed) for seed in range(3)]
        results = [measure(sample.data, sample.setup)[0] for sample in samples]
        assert all(misses_by(r, s) <= 2 for r, s in zip(results, samples, strict=True) if r.status == "ok")
        return np.median([result.psi_u95 or 100 for result in results]), {result.status for result in results}

    (steady, accepted), (usual, _), (shaky, asked) = map(read, (0.03, 0.12, 0.3))
    assert steady < usual < shaky
    assert accepted == {"ok"}
    assert "review" in asked


def test_a_shaky_hand_that_hides_fading_feet_is_not_read_with_confidence():
    sample = random_sample("freehand-ruled", 11002, wander_mm=0.3)
    assert_asks(measure(sample.data, sample.setup)[0], "too uncertain")


def test_a_gentle_bow_is_removed_and_reported_and_a_strong_one_needs_a_person():
    gentle, strong = (render_points(Shape(pitches=6), bow=bow) for bow in (0.003, 0.008))
    (result,) = measure(gentle.data, gentle.setup)
    assert_right(result, gentle.truth)
    (height_um,) = (value for note in result.notes for value in note.params.values())
    assert height_um == pytest.approx(0.003 * 6 * 3330, rel=0.1)
    assert_asks(measure(strong.data, strong.setup)[0], "bent")


def test_a_lifted_land_joins_two_gaps_and_is_not_taken_for_form():
    tight, lifted = Drawn(), Drawn(lifted_lands=(1,))
    assert lifted.truth.psi_percent > tight.truth.psi_percent + 10
    assert_right(lifted.measure(), lifted.truth)


def test_a_negative_is_read():
    drawn = Drawn()
    assert_right(measure_page(replace(drawn.page(), pixels=255 - drawn.page().pixels), SETUP), drawn.truth)


def test_a_line_along_the_summits_does_not_hide_a_gap():
    drawn = Drawn(psi_percent=75, delta_mm=0.13)
    for height in (LANDS, drawn.trace[:, 1].min()):
        drawn.line((LEFT - 4, height), (RIGHT + 4, height))
    assert_right(drawn.measure(), drawn.truth)


@pytest.mark.parametrize("above_mm", [1.2, 1.6])
@pytest.mark.parametrize("ruled", [False, True])
def test_a_mean_line_is_not_taken_for_the_lands(above_mm, ruled):
    drawn = Drawn().line((LEFT - 4, LANDS - above_mm), (RIGHT + 4, LANDS - above_mm))
    result = (drawn.line((LEFT - 4, LANDS), (RIGHT + 4, LANDS)) if ruled else drawn).measure()
    assert result.status == "review" or result.psi_percent == pytest.approx(drawn.truth.psi_percent, abs=1.5)


@pytest.mark.parametrize("seed", range(4))
def test_a_steep_grainy_wave_that_fills_the_picture_is_followed_from_end_to_end(seed):
    rng, x = np.random.default_rng(seed), np.linspace(0, 120, 3000)
    wave = wandering(np.column_stack([x, 20 * np.sin(x / 2.4 + seed)]), 0.25, rng)
    wave -= wave.min(axis=0)
    canvas = Canvas(tuple(wave.max(axis=0)), 150, PAPERS["plain"])
    canvas.stroke(wave, PENS["pencil"], 0.7, 0.8, np.clip(0.7 + 0.4 * smooth_noise(rng, (256, 256), (128, 128)), 0, 1))
    (curve,) = trace_page(Picture(canvas.pixels, None))
    distance_px, _ = KDTree(np.column_stack([curve.x, curve.y])).query(wave * canvas.px_per_mm)
    assert (distance_px < canvas.px_per_mm).mean() > 0.95
