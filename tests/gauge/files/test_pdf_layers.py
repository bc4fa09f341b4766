"""What a viewer shows of a PDF is what is measured."""

import numpy as np
import pytest
from PIL import Image, ImageOps

from qc_service.errors import InputError, TooLargeError
from qc_service.gauge.files import check_limits, open_page
from tests.support.scan_files import (
    assert_shows,
    drawing,
    grainy,
    layered_pdf,
    pdf,
    pdf_picture,
    saved,
    stream,
    with_height_last,
)

LOOK = stream("/Subtype/Form/BBox[0 0 38.4 23.04]", b"2 2.4 m 36 2.4 l S")


def annotated(annotation, picture=None):
    page = f"/Annots[<</Type/Annot/Rect[0 0 38.4 23.04]/C[0 0 0]{annotation}>>]"
    return pdf(picture or pdf_picture(drawing()), LOOK, page=page)


@pytest.mark.parametrize(
    "annotation",
    [
        "/Subtype/Line/L[2 2.4 36 2.4]/AP<</N 6 0 R>>",
        "/Subtype/Line/L[2 2.4 36 2.4]",
        "/Subtype/PolyLine/Vertices[2 2.4 20 2.4 36 2.4]",
        "/Subtype/Ink/InkList[[2 2.4 36 2.4]]",
        "/Subtype/Stamp/AP<</N 6 0 R>>",
    ],
)
def test_a_line_ruled_in_a_viewer_is_seen_unless_it_is_hidden(annotation):
    picture = open_page(annotated(annotation))
    assert picture.dpi == (300, 300) and picture.pixels[86, 20:140].max() < 60
    assert open_page(annotated(f"{annotation}/F 2")).pixels[86].min() > 200


def test_a_line_ruled_on_a_coarse_scan_is_drawn_finely():
    assert open_page(annotated("/Subtype/Line/L[2 2 36 2]", pdf_picture(drawing().resize((80, 48))))).dpi == (300, 300)


@pytest.mark.parametrize("key", ["Mask", "SMask"])
def test_a_compact_pdf_is_read_at_the_resolution_of_its_mask(key):
    picture = open_page(layered_pdf(key))
    assert picture.dpi == (300, 300)
    assert_shows(picture, drawing().convert("L").point(lambda grey: 255 * (grey > 50)), tolerance=1)


def test_sharp_ink_in_a_narrow_strip_sets_the_resolution():
    paper, ink = pdf_picture(Image.new("RGB", (100, 100), "white")), pdf_picture(Image.new("1", (250, 4)))
    assert open_page(pdf(paper, ink, size=(72, 72), more="q 60 0 0 0.96 6 30 cm /I6 Do Q")).dpi == (300, 300)


def test_a_mask_over_the_limit_is_refused_on_upload():
    with pytest.raises(TooLargeError, match="300 megapixels"):
        check_limits(layered_pdf().replace(b"/Width 160/Height 96", b"/Width 30000/Height 18000"))


def test_a_lone_picture_is_masked_inverted_or_clipped_as_a_viewer_does():
    assert_shows(open_page(pdf(pdf_picture(ImageOps.invert(drawing().convert("L")), "/Decode[1 0]"))), drawing())
    half = Image.new("L", (160, 96))
    half.paste(255, (80, 0, 160, 96))
    masked = pdf(pdf_picture(drawing(), "/SMask 6 0 R"), pdf_picture(half))
    clipped = pdf(pdf_picture(drawing()), shown=(), more="19.2 0 19.2 23.04 re W n 38.4 0 0 23.04 0 0 cm /I5 Do")
    for data in (masked, clipped):
        pixels = open_page(data).pixels
        assert pixels[:, :76].min() > 240 and pixels[24, 90].max() < 20


@pytest.mark.parametrize("state", ["ON", "OFF"])
def test_a_layer_counts_if_it_is_switched_on(state):
    layers = f"/OCProperties<</OCGs[6 0 R]/D<</{state}[6 0 R]>>>>"
    data = pdf(pdf_picture(drawing(), "/OC 6 0 R"), b"<</Type/OCG/Name(Scan)>>", catalogue=layers)
    assert (open_page(data).pixels.min() < 20) == (state == "ON")


@pytest.mark.parametrize("marker", [True, False])
@pytest.mark.parametrize("stated", [0, 65535])
def test_a_feeders_jpeg_inside_a_pdf_is_read(stated, marker):
    picture = pdf_picture(drawing(), jpeg=with_height_last(saved(drawing(), "JPEG"), stated, marker=marker))
    assert_shows(open_page(pdf(picture)), drawing())
    assert_shows(open_page(annotated("/Subtype/Line/L[0 0 0 0.1]", picture)), drawing())


def test_a_damaged_scan_is_refused_under_an_annotation_too():
    jpeg = saved(grainy(), "JPEG")
    with pytest.raises(InputError, match="damaged"):
        open_page(annotated("/Subtype/Line/L[2 2 36 2]", pdf_picture(grainy(), jpeg=jpeg[:2000] + jpeg[4000:])))


def test_a_pdf_cut_short_in_a_later_change_does_not_pass_for_the_first_version():
    data = pdf(pdf_picture(drawing()))
    assert np.array_equal(open_page(data + bytes(9000)).pixels, open_page(data).pixels)
    with pytest.raises(InputError, match="cut short"):
        open_page(data + b"6 0 obj\n<</Type/Annot/Subtype/Li" + bytes(9000))
