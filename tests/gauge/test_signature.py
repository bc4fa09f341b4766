"""Recognising a specimen by its gaps."""

import io
from itertools import combinations

import numpy as np
import pytest
from PIL import Image

from image_samples.render import Shape, Sheet, render_sheet
from qc_service.gauge import Setup, measure
from qc_service.gauge.signature import is_same_specimen
from tests.support.scan_files import saved

SHAPE, SHEET = Shape(psi_percent=45, delta_mm=0.09, pitches=5), Sheet(dpi=150, labels=False)


def signature(data):
    return measure(data, Setup(pitch_mm=3.33))[0].signature


def gaps(seed, count=4, second_start=1.0, correlated=False):
    scatter = np.random.default_rng(seed).uniform(0.92, 1.08, (count, 1 if correlated else 2))
    scatter[1::2] *= second_start
    return (scatter * (1250, 100)).tolist()


def test_a_sheet_is_recognised_however_it_is_scanned_and_a_like_sheet_is_not():
    data = render_sheet(SHAPE, SHEET, seed=1).data
    sheet, original = Image.open(io.BytesIO(data)), signature(data)
    for picture, dpi in (
        (sheet.rotate(187, Image.Resampling.BICUBIC, expand=True, fillcolor="white"), 150),
        (sheet.transpose(Image.Transpose.FLIP_LEFT_RIGHT).reduce(2), 75),
        (sheet.crop((sheet.width // 5, 0, *sheet.size)), 150),
    ):
        assert is_same_specimen(signature(saved(picture, "JPEG", quality=60, dpi=(dpi, dpi))), original, among=500)
    assert not is_same_specimen(signature(render_sheet(SHAPE, SHEET, seed=2).data), original)


@pytest.mark.parametrize("shape", [Shape(variation=0, pitches=6), Shape(psi_percent=0), Shape(loose_mm=0.3)])
def test_a_profile_with_nothing_of_its_own_is_not_recognised(shape):
    own = signature(render_sheet(shape, SHEET).data)
    assert not is_same_specimen(own, own)


def test_strips_may_come_in_any_order_and_direction():
    assert is_same_specimen([gaps(1), gaps(2)], [gaps(2)[::-1], gaps(1)])
    assert not is_same_specimen([gaps(1), gaps(2)], [gaps(3), gaps(4)])
    assert not is_same_specimen([gaps(1)], None)


@pytest.mark.parametrize("tube", [{}, {"count": 6, "second_start": 0.7}, {"correlated": True}])
def test_different_specimens_of_like_tubes_do_not_match(tube):
    specimens = [[gaps(seed, **tube)] for seed in range(120)]
    assert not any(is_same_specimen(*pair, among=len(specimens)) for pair in combinations(specimens, 2))
