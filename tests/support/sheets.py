"""Simulated sheets whose trace lies at a known place, so that a test can put marks on it."""

import numpy as np

from image_samples import capture
from image_samples.canvas import PAPERS, PENS, Canvas
from image_samples.profiles import Shape, make_profile, true_values
from qc_service.gauge import Setup, measure_page
from qc_service.gauge.files import Picture

LEFT, LANDS, PITCH = 25.0, 55.0, 60.0  # mm of paper
RIGHT = LEFT + 4 * PITCH
SETUP = Setup(pitch_mm=3.0)


class Drawn:
    """Four pitches at 20:1, with the gaps upwards."""

    def __init__(self, *, paper="plain", pen="black", dpi=200, width_mm=290, lands_mm=LANDS, **shape):
        shape = Shape(**{"psi_percent": 50, "delta_mm": 0.1, "pitch_mm": 3.0} | shape)
        profile = make_profile(shape, np.random.default_rng(1))
        self.truth, self.dpi = true_values([profile]), dpi
        self.canvas = Canvas((width_mm, 100), dpi, PAPERS[paper])
        self.trace = np.column_stack([LEFT + 20 * profile.x_mm, lands_mm - 20 * profile.y_mm])
        self.canvas.stroke(self.trace, PENS[pen], 0.45)

    def line(self, *points, colour=PENS["black"], width=0.25):
        self.canvas.stroke(points, colour, width)
        return self

    def px(self, x_mm, y_mm):
        return x_mm * self.canvas.px_per_mm, y_mm * self.canvas.px_per_mm

    def page(self, tag=True):
        pixels = capture.add_noise(self.canvas.pixels.copy(), 2, np.random.default_rng(2))
        return Picture(pixels, (self.dpi, self.dpi) if tag is True else (tag, tag) if tag else None)

    def measure(self, setup=SETUP, corrections=None, tag=True):
        return measure_page(self.page(tag), setup, corrections)


def assert_right(result, truth):
    assert result.status == "ok", [str(reason) for reason in result.reasons]
    chipped = sum(note.params["count"] for note in result.notes if "chipped" in note.text)
    assert (result.pitches + chipped, result.loose) == (truth.pitches, truth.loose)
    assert abs(result.psi_percent - truth.psi_percent) < 0.8
    assert abs(result.delta_mm - truth.delta_mm) < max(0.002, 0.03 * truth.delta_mm)


def misses_by(result, sample):
    """The worse of the two errors, in the sample's tolerances."""
    truth, allowed = sample.truth, sample.tolerance
    delta_allowed = max(allowed.delta_floor_mm, allowed.delta_share * truth.delta_mm)
    psi, delta = result.psi_percent - truth.psi_percent, result.delta_mm - truth.delta_mm
    return max(abs(psi) / allowed.psi_points, abs(delta) / delta_allowed)


def assert_asks(result, words):
    assert result.status == "review"
    assert any(words in str(reason) for reason in result.reasons), [str(reason) for reason in result.reasons]
