import numpy as np
import pytest

from qc_service.gauge.geometry import Line, resting_line, shift
from qc_service.gauge.imaging import sample, warp

X = np.linspace(0, 400, 801)


def test_a_refitted_line_ignores_a_blot():
    y = 0.1 * X + 30 * (abs(X - 350) < 20)
    line = Line.fit(X, y).refit(X, y, least_scatter=0.1)
    assert (line.slope, line.offset) == pytest.approx((0.1, 0), abs=1e-6)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_curve_rests_on_its_valleys(side):
    y = 0.05 * X + side * 10 * np.maximum(np.sin(X * np.pi / 50), 0)
    assert resting_line(np.column_stack([X, y]), side).at(X) == pytest.approx(0.05 * X, abs=0.2)


def test_a_picture_too_long_for_opencv_is_sampled_and_warped():
    pixels = np.tile(np.arange(200, dtype=np.uint8), (4, 200))
    x = np.arange(39_990.0)[None]
    assert (sample(pixels, x, np.ones_like(x)) == x % 200).all()
    assert (warp(pixels, shift(5, 0), (39_990, 2)) == (x + 5) % 200).all()
