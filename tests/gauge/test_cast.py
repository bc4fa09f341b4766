"""Casts of a simple shape. Whole simulated scans are in `files/test_cast_edges.py`."""

import numpy as np
import pytest

from qc_service.gauge.cast import cast_edges
from tests.support.grey_paper import plain, with_noise

AIR, GYPSUM = 30, 220


def scan():
    """Return a cast whose upper edge lies at y = 99.5."""
    picture = plain((800, 320), AIR)
    picture[100:220, 50:-50] = GYPSUM
    return picture


def upper_edge(picture):
    return next((edge.points for edge in cast_edges(with_noise(picture)) if edge.air[1] < 0), None)


def test_a_faint_stain_has_no_edges():
    assert upper_edge(scan().clip(max=AIR + 20)) is None


def test_loose_dust_beside_the_edge_is_not_read():
    picture = scan()
    picture[95:97, 300:400] = GYPSUM
    x, y = upper_edge(picture).T
    assert y == pytest.approx(99.5, abs=0.1)
    assert np.diff(x).max() < 1.5


def test_an_edge_is_not_read_on_or_beyond_the_pictures_border():
    rows, columns = np.indices((400, 800))
    x, y = upper_edge(np.where(abs(rows - 120 - 0.2 * columns) < 80, GYPSUM, AIR)).T
    assert 3 < x.min() < x.max() < 796
    assert y == pytest.approx(40 + 0.2 * x, abs=0.6)


def test_an_edge_that_is_mostly_pores_is_dropped():
    picture = scan()
    picture[100:106, (np.arange(800) % 12 < 5) & (np.arange(800) < 600)] = AIR
    assert upper_edge(picture) is None


def test_a_broken_corner_is_not_read_as_the_profile():
    rows, columns = np.indices((320, 800))
    _, y = upper_edge(np.where(rows > 100 + 0.8 * (80 - columns), scan(), AIR)).T
    assert y == pytest.approx(99.5, abs=1)


def test_a_cast_that_fills_the_picture_is_read_to_its_ends():
    rows, columns = np.indices((200, 800))
    x, _ = upper_edge(np.where(rows > 100 + 0.4 * np.maximum(60 - columns, 0), GYPSUM, AIR)).T
    assert x.min() < 6


def test_a_cast_too_long_for_opencv_is_read():
    picture = np.full((600, 34_000), AIR, np.uint8)
    picture[200:400, 500:-500] = GYPSUM
    (points,) = (edge.points for edge in cast_edges(picture) if edge.air[1] < 0)
    assert len(points) > 32_800
    assert points[:, 1] == pytest.approx(199.5, abs=0.1)
