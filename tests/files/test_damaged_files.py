"""Whatever happens to a file's bytes, a reader gives sound pages or names a cause."""

import io

import numpy as np
import pytest
import xlsxwriter

from image_samples.capture import SUFFIXES, encode
from image_samples.render import Shape, Sheet, render_points, render_sheet
from qc_service.errors import InputError
from qc_service.gauge.files import Picture, check_limits, limits, open_page, open_scan


def sound_file(kind):
    text = render_points(step_um=100).data
    if kind in ("utf-8", "utf-16"):
        return text.decode().encode(kind)
    if kind == "xlsx":
        file = io.BytesIO()
        with xlsxwriter.Workbook(file) as book:
            sheet = book.add_worksheet()
            for number, line in enumerate(text.decode().splitlines()):
                sheet.write_row(number, 0, line.split(";"))
        return file.getvalue()
    pixels = open_page(render_sheet(Shape(pitches=1), Sheet(dpi=40)).data).pixels
    return encode(pixels, kind.removesuffix(" 1-bit"), 300, one_bit=kind.endswith("1-bit"))


def damage(data, rng):
    broken = bytearray(data)
    # Headers and trailers hold the structure, so they get most of the blows.
    at = int(rng.choice([rng.integers(120), len(data) - 1 - rng.integers(120), rng.integers(len(data))]))
    length = int(rng.choice([1, 1, 2, 4, 60]))
    match rng.integers(5):
        case 0:
            del broken[at:]
        case 1:
            del broken[at : at + length]
        case 2:
            broken[at:at] = rng.bytes(length)
        case 3:
            broken[at : at + length] = rng.bytes(length)
        case _:
            broken[at : at + length] = bytes([rng.choice([0, 255])]) * length
    return bytes(broken)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", [*SUFFIXES, "TIFF 1-bit", "PDF 1-bit", "utf-8", "utf-16", "xlsx"])
def test_damaged_files_never_crash_the_readers(kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PIXELS", 4_000_000)  # a damaged header may claim a page that is slow to fill
    data, rng, refused = sound_file(kind), np.random.default_rng(1), 0
    for _ in range(150):
        broken = damage(data, rng)
        try:
            check_limits(broken)
            pages = list(open_scan(broken))
        except InputError as error:
            assert str(error)
            refused += 1
            continue
        assert pages
        for page in pages:
            if isinstance(page, Picture):
                assert page.pixels.dtype == np.uint8 and page.pixels.size and page.pixels.shape[2:] in ((), (3,))
            else:
                assert (np.diff(page.x_mm) > 0).all() and np.isfinite(page.y_mm).all()
    assert 0 < refused < 150
