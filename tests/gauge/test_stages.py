"""Each stage by itself, on input made for it."""

import numpy as np
import pytest

from image_samples.profiles import Shape, make_profile, true_values
from qc_service.gauge import Corrections
from qc_service.gauge.candidate import Candidate, Reading
from qc_service.gauge.choice import choose
from qc_service.gauge.geometry import carry
from qc_service.gauge.scale import Sizes
from qc_service.gauge.sources import read_drawing
from qc_service.gauge.tube.fit import Marks, fit_tube
from qc_service.gauge.tube.outline import find_outline
from tests.support.sheets import LANDS, LEFT, RIGHT, SETUP, Drawn, assert_asks

PROFILE = make_profile(Shape(psi_percent=40, delta_mm=0.1, pitch_mm=3, pitches=6), np.random.default_rng(1))
X, Y = 20 * PROFILE.x_mm[::5], 20 * PROFILE.y_mm[::5]  # mm of paper


def curve(height):
    return Candidate(points=np.column_stack([X, height]), to_picture=np.eye(3), pixel=0.1, pen=0.4, blur=0.1)


def chosen(*heights):
    return choose(Reading(candidates=tuple(map(curve, heights)), units_per_mm=1.0), SETUP, Corrections())


def test_the_first_stage_finds_the_strokes_centre_and_leaves_a_break_unread():
    drawn = Drawn()
    drawn.line((LEFT - 4, LANDS + 6), (RIGHT + 4, LANDS + 6))
    drawn.canvas.pixels[: round(drawn.px(0, LANDS + 2)[1]), 420:440] = drawn.canvas.pixels[0, 0]
    reading = next(read_drawing(drawn.page(), None, None))
    (found,), (rule,) = reading.candidates, reading.rules
    x, y = carry(found.to_picture, found.points).T
    assert np.abs(y - np.interp(x, *(drawn.trace * drawn.canvas.px_per_mm).T)).mean() < 0.2
    assert not ((x > 422) & (x < 438)).any()
    assert np.ptp(x) > 0.98 * drawn.px(RIGHT - LEFT, 0)[0]
    assert rule.kind == "ruled"


def test_the_second_stage_tells_form_from_wander_from_gaps():
    bow, wander = 0.8 * (2 * X / X[-1] - 1) ** 2, 0.1 * 2**0.5 * np.sin(X / 2.7)
    sizes, marks = Sizes.of(SETUP, 1.0), Marks(left_out=np.empty(0), gap_ends=[])
    fit = fit_tube(find_outline(curve(Y + bow + wander), 1), None, sizes, marks, photographed=False)
    length, _, count = fit.totals
    assert fit.surface.bow == pytest.approx(0.8, rel=0.2)
    assert fit.surface.scatter == pytest.approx(0.1, rel=0.5)
    assert (count, 100 * length / count / sizes.pitch) == (
        6,
        pytest.approx(true_values([PROFILE]).psi_percent, abs=1.5),
    )


def test_the_third_stage_prefers_what_a_tube_can_be_to_the_fins_above_it():
    fins = 20 + 60 * np.clip(3 * np.cos(2 * np.pi * (X - 30) / 60) - 1.8, 0, 1)
    result = chosen(fins, Y).measurement
    assert (result.status, result.delta_mm) == ("ok", pytest.approx(true_values([PROFILE]).delta_mm, rel=0.02))
    assert chosen(fins).measurement.status == "review"


def test_the_third_stage_asks_when_two_tubes_disagree():
    assert_asks(chosen(Y, 30 + 2.6 * Y).measurement, "another long line")
