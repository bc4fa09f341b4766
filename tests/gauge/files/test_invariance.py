"""How a sheet lay in the scanner, and how it was saved, must not change its result."""

import math
from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest

from image_samples import samples
from image_samples.capture import encode, turn
from image_samples.kinds import random_sample
from qc_service.gauge import Setup, measure, measure_page
from qc_service.gauge.files import Picture, open_page

pytestmark = pytest.mark.slow

SHEETS = [("plain", 1), ("grid", 2), ("ruled", 3), ("loose", 4), ("partial", 5), ("stretched", 6), ("cast", 7)]


@cache
def original(kind, seed):
    sample = random_sample(kind, seed, dpi=300)
    page = open_page(sample.data)
    return sample, page, measure_page(page, sample.setup)


def turned(page, degrees):
    return replace(page, pixels=turn(page.pixels, degrees, tuple(np.resize(page.pixels[0, 0], 3).tolist())))


def resampled(page, x, y):
    way = cv2.INTER_AREA if x * y < 1 else cv2.INTER_CUBIC
    pixels = cv2.resize(page.pixels, None, fx=x, fy=y, interpolation=way)
    return Picture(pixels, (page.dpi[0] * x, page.dpi[1] * y))


def saved_as(page, file_format, quality):
    return replace(open_page(encode(page.pixels, file_format, page.dpi[0], quality=quality)), dpi=page.dpi)


CHANGES = {
    "a quarter turn": lambda page, rng: turned(page, rng.choice([90, 270])),
    "upside down": lambda page, rng: turned(page, 180),
    "any turn": lambda page, rng: turned(page, rng.uniform(0, 360)),
    "mirrored": lambda page, rng: replace(page, pixels=np.flip(page.pixels, rng.integers(2)).copy()),
    "reduced": lambda page, rng: resampled(page, *[rng.uniform(0.6, 0.9)] * 2),
    "enlarged": lambda page, rng: resampled(page, *[rng.uniform(1.1, 1.6)] * 2),
    "oblong pixels": lambda page, rng: resampled(page, 1, rng.uniform(0.6, 0.8)),
    "coarse JPEG": lambda page, rng: saved_as(page, "JPEG", int(rng.integers(50, 75))),
    "WebP": lambda page, rng: saved_as(page, "WEBP", 80),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(("kind", "seed"), SHEETS)
def test_a_change_of_the_file_moves_the_result_by_less_than_its_stated_uncertainty(kind, seed, change):
    sample, page, before = original(kind, seed)
    after = measure_page(CHANGES[change](page, np.random.default_rng(seed)), sample.setup)
    assert (before.status, after.status) == ("ok", "ok"), [str(why) for why in before.reasons + after.reasons]
    assert (after.pitches, after.loose) == (sample.truth.pitches, sample.truth.loose)
    assert abs(after.psi_percent - before.psi_percent) <= max(before.psi_u95, after.psi_u95)
    assert abs(after.delta_mm - before.delta_mm) <= max(before.delta_u95_mm, after.delta_u95_mm)


@pytest.mark.parametrize("name", samples())
def test_each_stored_sample_gives_its_true_values_or_asks_as_it_should(name):
    sample = samples()[name]
    (result,) = measure(sample.path.read_bytes(), Setup(pitch_mm=sample.pitch_mm, magnification=sample.magnification))
    assert result.status == ("review" if sample.needs_review else "ok")
    if not sample.needs_review:
        assert (result.pitches, result.loose) == (sample.pitches, sample.loose)
        assert result.psi_percent == pytest.approx(sample.psi_percent, abs=0.5)
        assert math.isclose(result.delta_mm, sample.delta_mm, abs_tol=0.002)
