from dataclasses import replace

import numpy as np
import pytest

from image_samples.capture import encode
from image_samples.forms import Handling, fill_form, print_form
from image_samples.profiles import Shape
from qc_service.gauge import Corrections, Setup, measure_page
from qc_service.gauge.curve import trace_page
from qc_service.gauge.files import Picture
from qc_service.gauge.form.code import UNREAD_CODE
from tests.support.command import run_qc
from tests.support.forms import STRANGER, form_with

pytestmark = pytest.mark.slow

SHAPE = Shape(psi_percent=70, delta_mm=0.12)
SETUP = Setup(pitch_mm=3.33)


def drawn(pdf=None, shape=SHAPE, **handling):
    form = fill_form(pdf or form_with(), shape, Handling(**{"dpi": 150, "hand": None, **handling}))
    return Picture(form.pixels, form.dpi and (form.dpi, form.dpi)), form.truth


def assert_true(result, truth):
    assert (result.status, result.reasons) == ("ok", ())
    assert result.psi_percent == pytest.approx(truth.psi_percent, abs=1.2)
    assert result.delta_mm == pytest.approx(truth.delta_mm, rel=0.025)


@pytest.mark.parametrize(
    "handling",
    [
        {"rotation_deg": 181.5, "origin_mm": (12, 150)},
        {"capture": "photo", "rotation_deg": 55, "origin_mm": (18, 85)},
        {"capture": "photocopy", "rotation_deg": 90, "pen": "blue"},
        {"capture": "one-bit", "rotation_deg": -2, "dpi": 200, "ruled": True},
    ],
    ids=str,
)
def test_a_form_is_measured_by_its_marks_however_it_was_captured(handling):
    page, truth = drawn(**handling)
    result = measure_page(page, SETUP)
    assert_true(result, truth)
    assert (result.scale_witnesses, result.form_code) == (("marks", "pitch"), str(STRANGER))


@pytest.mark.parametrize(
    ("printed_at", "by_grid", "capture"),
    [(0.93, True, "scan"), (0.93, False, "scan"), (0.93, True, "photo"), (0.93, False, "photo")],
)
def test_fit_to_page_does_not_change_the_result(printed_at, by_grid, capture):
    page, truth = drawn(printed_at=printed_at, by_grid=by_grid, capture=capture, shape=replace(SHAPE, pitches=3))
    assert_true(measure_page(page, SETUP), truth)


@pytest.mark.parametrize(("pitch_mm", "capture"), [(3.0, "scan"), (3.6, "photo")])
def test_the_profile_of_a_tube_with_another_pitch_still_needs_a_person(pitch_mm, capture):
    result = measure_page(drawn(shape=replace(SHAPE, pitch_mm=pitch_mm, pitches=3), capture=capture)[0], SETUP)
    assert result.status == "review"
    assert f"repeat every {pitch_mm:.2f} mm" in str(result.reasons[0])


def test_a_loose_shell_is_seen_on_a_form():
    result = measure_page(drawn(shape=replace(SHAPE, loose_mm=0.5), ruled=True, origin_mm=(15, 125))[0], SETUP)
    assert (result.status, result.loose, result.psi_percent) == ("ok", True, 100)


@pytest.mark.parametrize("darkness", [1, 3])
def test_nothing_that_is_printed_is_taken_for_a_trace(darkness):
    blank = (255 - darkness * (255 - print_form(form_with(), 150).astype(int))).clip(0).astype(np.uint8)
    result = measure_page(Picture(blank, (150, 150)), SETUP)
    assert (result.status, result.psi_percent, result.drawing.traces) == ("review", None, ())


def test_the_form_gives_the_magnification_unless_the_pitch_outvotes_it():
    tenfold = form_with(replace(STRANGER, magnification=10))
    for magnification, note in ((10, "is the form's: 10"), (20, "the fin pitch shows 20")):
        page, truth = drawn(tenfold, magnification=magnification, dpi=200)
        result = measure_page(page, SETUP)
        assert_true(result, truth)
        assert note in str(result.notes[-1])


def test_the_form_gives_the_vertical_magnification_and_another_one_needs_a_person():
    page, truth = drawn(form_with(replace(STRANGER, vertical_magnification=40)))
    assert measure_page(page, SETUP).delta_mm == pytest.approx(truth.delta_mm / 2, rel=0.05)
    result = measure_page(page, replace(SETUP, vertical_magnification=20))
    assert (result.status, result.delta_mm) == ("review", pytest.approx(truth.delta_mm, rel=0.025))
    assert "vertical magnification of 40, but 20" in str(result.reasons[0])


def test_the_drawing_and_an_inspectors_corrections_are_in_the_pages_own_pixels():
    page, _truth = drawn(rotation_deg=90, capture="photo")
    whole = measure_page(page, SETUP)
    x, y = np.rint(whole.drawing.traces[0]).astype(int).T
    assert np.median(page.pixels[y, x]) < 0.6 * np.median(page.pixels[y, x + 10])
    gap = np.array(whole.drawing.gaps[0])
    left_out = measure_page(page, SETUP, Corrections(left_out=(tuple(gap.mean(axis=0)),)))
    cropped = measure_page(page, SETUP, Corrections(crop=(x.min() - 40, 0, x.max() + 40, gap[:, 1].mean())))
    assert (whole.pitches, left_out.pitches, cropped.pitches) == (4, 3, 3)
    assert cropped.scale_witnesses == ("marks", "pitch")
    assert measure_page(page, SETUP, Corrections(crop=(0, 0, 100, 100))).psi_percent is None


def test_a_form_with_a_spoilt_code_counts_only_at_a_stated_vertical_magnification():
    page, truth = drawn(form_with(replace(STRANGER, vertical_magnification=40)))
    page.pixels[80:240, 1400:1500] = 255
    guessed = measure_page(page, SETUP)
    assert (guessed.status, guessed.reasons) == ("review", (UNREAD_CODE,))
    result = measure_page(page, replace(SETUP, vertical_magnification=20))
    assert_true(result, truth)
    assert result.form_code is None


def test_the_bare_curve_of_a_form_is_the_drawn_one_alone():
    (curve,) = trace_page(drawn()[0])
    assert (curve.y.max() * 25.4 / 150, curve.grid_px) == pytest.approx((120, 150 / 25.4), rel=0.005)


def test_qc_measure_names_the_marks(tmp_path, capsys):
    (tmp_path / "photo.jpg").write_bytes(encode(drawn(capture="photo")[0].pixels, "JPEG", None))
    assert (
        "Scale from: the form's marks, the fin pitch."
        in run_qc(f"measure {tmp_path}/photo.jpg --pitch 3.33", capsys).out
    )
