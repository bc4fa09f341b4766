"""The back of a sheet is no specimen, and a faint specimen is no back."""

from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageChops, ImageDraw, ImageFilter, ImageOps

from image_samples.render import Shape, Sheet, render_sheet
from qc_service.errors import InputError
from qc_service.gauge import Setup, measure
from qc_service.gauge.files import count_pages, open_page, open_scan
from qc_service.inbox.examining import examine
from tests.support.scan_files import saved


@cache
def front(seed=1, **sheet):
    sample = render_sheet(Shape(psi_percent=70), Sheet(dpi=150, noise=0, file_format="PNG", **sheet), seed=seed)
    return Image.fromarray(open_page(sample.data).pixels).convert("RGB").resize((1750, 370))


def faded(page, share):
    return Image.blend(Image.new("RGB", page.size, (250, 249, 245)), page, share)


def blank():
    return faded(front(), 0)


def dirty():
    page = blank()
    draw = ImageDraw.Draw(page)
    draw.line((0, 90, 1750, 90), (225, 225, 225))  # dust on the feeder's glass
    draw.rectangle((0, 0, 1750, 4), "grey")  # the sheet's shadow
    for x, radius in ((200, 18), (700, 2), (1300, 1)):
        draw.circle((x, 250), radius, "black")
    return page


def showing(page, share=0.1, turn=ImageOps.mirror):
    through = turn(faded(page, share)).filter(ImageFilter.GaussianBlur(0.8))
    return through.rotate(0.4, Image.Resampling.BILINEAR, translate=(9, -5), fillcolor=(250, 249, 245))


def scanned(*pages, file_format="PDF"):
    rng = np.random.default_rng(0)
    grain = [np.asarray(page) + rng.normal(0, 1.5, (page.height, page.width, 1)) for page in pages]
    first, *rest = (Image.fromarray(page.round().clip(0, 255).astype(np.uint8)) for page in grain)
    return saved(first, file_format, save_all=True, append_images=rest, dpi=(150, 150))


def specimens(data):
    return [(page.page, *(note.params["back"] for note in page.notes)) for page in open_scan(data)]


@pytest.mark.parametrize(
    "back",
    [blank, dirty, lambda: showing(front()), lambda: showing(front(), 0.25, ImageOps.flip)],
    ids=["blank", "dirty", "showing through", "upside down"],
)
def test_a_back_is_left_out_whether_it_comes_first_or_last(back):
    assert specimens(scanned(front(), back())) == [(1, 2)]
    assert specimens(scanned(back(), front(), file_format="TIFF")) == [(2, 1)]


def test_the_grid_may_show_through_too():
    assert specimens(scanned(front(paper="squared"), showing(front(paper="squared")))) == [(1, 2)]


@pytest.mark.parametrize(
    "page",
    [
        lambda: faded(front(labels=False), 0.1),
        lambda: faded(front(2, labels=False), 0.03),
        lambda: showing(front(2, labels=False)),
        lambda: ImageChops.darker(showing(front(labels=False)), ImageChops.offset(faded(front(2), 0.06), 0, 60)),
        lambda: ImageOps.mirror(front(labels=False)),
        lambda: Image.new("RGB", front().size),
    ],
    ids=["a pale copy", "hard pencil", "a like specimen", "drawn on both sides", "a full mirror image", "black"],
)
def test_a_page_with_anything_of_its_own_is_kept(page):
    assert specimens(scanned(front(labels=False), page())) == [(1,), (2,)]


def test_a_sheet_has_one_back_and_a_blank_page_with_no_front_is_kept():
    data = scanned(front(), blank(), blank(), blank(), front(2), front())
    assert specimens(data) == [(1, 2), (3,), (5, 4), (6,)]
    assert count_pages(data) == 6 and open_page(data, 2).page == 2


def test_the_fronts_result_names_the_back():
    (result,) = measure(scanned(front(), showing(front())), Setup(pitch_mm=3.33))
    assert any("Page 2 only shows this sheet" in str(note) for note in result.notes)


def test_a_page_is_not_lost_to_damage_in_the_next():
    data = scanned(front(), front(2))
    at = data.rindex(b"\xff\xd9")
    pages = open_scan(data[: at - 4000] + b"\xff\xd9" * 2000 + data[at:])
    assert next(pages).page == 1
    with pytest.raises(InputError, match="damaged"):
        next(pages)


def test_the_inbox_shows_the_front_when_the_back_comes_first():
    (seen,) = examine(scanned(blank(), front()))
    assert seen.thumbnail
