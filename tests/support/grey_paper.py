"""Small grey pictures of paper, for testing the gauge's first stages. Lengths are pixels."""

import cv2
import numpy as np

from qc_service.gauge.geometry import corners

WHITE = 240


def printed(size=(900, 600), cell=10.0, darkness=40, *, aspect=1.0, heavy_every=0, lined=False, width=1.5):
    """Return squared or lined paper without noise, as floats. The level lines stand `aspect` times closer."""

    def lines(count, spacing):
        place = (np.arange(count) - 3) / spacing
        cover = np.exp(-2 * ((place - place.round()) * spacing / width) ** 2)
        return cover * (1 + (place.round() % heavy_every == 0) if heavy_every else 1)

    return WHITE - darkness * np.maximum.outer(lines(size[1], cell / aspect), lines(size[0], cell) * (not lined))


def plain(size=(900, 600), grey=WHITE):
    return np.full(size[::-1], float(grey))


def with_noise(paper, sigma=1.5, seed=0):
    """Return the paper as an 8-bit picture."""
    return (paper + np.random.default_rng(seed).normal(0, sigma, paper.shape)).round().clip(0, 255).astype(np.uint8)


def hatched(paper, degrees, spacing=12, darkness=60):
    y, x = np.indices(paper.shape)
    across = x * np.cos(np.radians(degrees)) + y * np.sin(np.radians(degrees))
    return paper - darkness * np.cos(np.pi * across / spacing) ** 8


def seen_at(paper, places, size=(900, 600), desk=60):
    """Return a photograph in which the paper's corners, clockwise from the top left, lie at these places."""
    view = cv2.getPerspectiveTransform(np.float32(corners(*paper.shape[::-1])), np.float32(places))
    return cv2.warpPerspective(paper, view, size, borderValue=desk)


def photographed_corners(aspect, tilt_deg, pan_deg=0, focal=675, size=(900, 600)):
    """Return where a pinhole camera sees the corners of a sheet that is `aspect` times as wide as high."""
    sheet = np.array([(-aspect, -1, 0), (aspect, -1, 0), (aspect, 1, 0), (-aspect, 1, 0)]) / np.hypot(aspect, 1)
    x, y, z = cv2.Rodrigues(np.radians([tilt_deg, pan_deg, 0]))[0] @ sheet.T
    return np.column_stack([x, y]) * focal / (z[:, None] + focal / 330) + np.array(size) / 2
