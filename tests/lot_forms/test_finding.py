from dataclasses import replace

import cv2
import numpy as np
import pytest

from image_samples import capture, samples
from image_samples.forms import print_form
from qc_service.gauge.files import open_page
from qc_service.gauge.form.code import parse_code
from qc_service.gauge.form.finding import find_form
from qc_service.gauge.form.layout import CODE, FIELD, MARKS
from qc_service.gauge.form.marks import has_black_patches
from qc_service.gauge.geometry import carry
from tests.support.forms import STRANGER, form_with

DPI = 150
PER_MM = DPI / 25.4


def blank_form(*hidden):
    pixels = print_form(form_with(), DPI)
    for box in hidden:
        (left, top), _, (right, bottom), _ = (np.array(box.corners) * PER_MM).astype(int)
        pixels[top - 2 : bottom + 2, left - 2 : right + 2] = 255
    return pixels


def test_the_field_covers_what_is_promised():
    (left, top), _, (right, bottom), _ = FIELD.corners
    assert (left < 12, right > 285, top < 80, bottom > 150) == (True,) * 4


@pytest.mark.parametrize("hidden", [(), *((mark.box,) for mark in MARKS)])
def test_any_three_marks_place_the_field_in_a_slanted_picture(hidden):
    slant = np.array([[-0.2, 0.9, 500], [-0.85, -0.15, 1750], [4e-5, -3e-5, 1]])
    form = find_form(cv2.warpPerspective(blank_form(*hidden), slant, (1800, 1900), borderValue=capture.DESK))
    expected = carry(slant, np.array(FIELD.corners) * PER_MM - 0.5)
    assert np.abs(carry(form.placing.to_picture, FIELD.corners) - expected).max() < 0.004 * FIELD.height * PER_MM
    assert form.code == STRANGER


def test_the_code_and_the_marks_each_serve_without_the_other():
    smudged, cut = find_form(blank_form(CODE)), find_form(blank_form(*(mark.box for mark in MARKS)))
    assert (smudged.code, bool(smudged.placing)) == (None, True)
    assert (cut.code, cut.placing) == (STRANGER, None)


def test_a_form_that_shows_through_the_back_of_its_sheet_has_no_marks():
    assert find_form(np.ascontiguousarray(blank_form()[:, ::-1])).placing is None


def test_two_forms_in_one_picture_are_neither():
    other = print_form(form_with(replace(STRANGER, lot_id=2)), DPI)
    form = find_form(np.vstack([blank_form(), other]))
    assert (form.placing, form.code, len(form.codes)) == (None, None, 2)


@pytest.mark.parametrize("name", ["crimped", "long-gaps", "loose"])
def test_an_ordinary_sheet_is_not_searched(name):
    assert not has_black_patches(open_page(samples()[name].path.read_bytes()).pixels)


def test_a_code_is_read_from_any_address_and_nothing_else_is():
    stretched = replace(STRANGER, magnification=12.5, vertical_magnification=100)
    assert parse_code(f"https://moved.example/qc/q/{stretched}") == parse_code(str(stretched)) == stretched
    for text in ("", "https://example.org/", f"{STRANGER}/..", "0A1B2C3D-1-1-AB3D-0", f"0A1B2C3D-{10**30}-1-AB3D-20"):
        assert parse_code(text) is None
