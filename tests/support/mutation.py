"""A sound file of each kind, seeded damage to it, and a reader that is held to a limit of memory."""

import resource
import warnings
from functools import partial

import numpy as np
import psutil
import sdfio
import x3pio
from PIL import Image

from image_samples.capture import SUFFIXES, encode
from qc_service.errors import InputError
from qc_service.gauge.files import Picture, check_limits, limits, open_scan
from tests.support import scan_files as files
from tests.support.scan_files import drawing, saved, table
from tests.support.workbooks import Page, as_xlsb

_SPARE_BYTES = 400 * 2**20
_PIXELS = np.asarray(drawing())
_ROWS = [("X, mm", "Z, µm"), *np.c_[files.X_MM, files.Y_UM][:60].tolist()]
_RULED = "/Annots[<</Subtype/PolyLine/Rect[0 0 38 23]/Vertices[2 2 20 2 36 2]>>]"

SOUND_FILES = {
    **{kind: partial(encode, _PIXELS, kind, 300) for kind in SUFFIXES},
    **{f"{kind}, 1-bit": partial(encode, _PIXELS, kind, 300, one_bit=True) for kind in ("TIFF", "PDF")},
    "GIF": lambda: saved(drawing(), "GIF"),
    "AVIF": lambda: saved(drawing(), "AVIF"),
    "JPEG, height last": lambda: files.with_height_last(saved(drawing(), "JPEG", dpi=(40, 20))),
    "TIFF, old JPEG": lambda: files.old_jpeg_tiff(drawing().convert("L")),
    "TIFF, old JPEG tables": lambda: files.old_jpeg_tiff(drawing().convert("L"), "tables"),
    "TIFF, duplex": lambda: saved(
        drawing(), "TIFF", save_all=True, append_images=[Image.new("L", (160, 96), 250)], compression="packbits"
    ),
    "PDF, layers": files.layered_pdf,
    "PDF, ruled": lambda: files.pdf(files.pdf_picture(drawing()), page=_RULED),
    "UTF-8": lambda: table("X (mm);Z (µm)").encode(),
    "UTF-16": lambda: table("X (mm);Z (µm)").encode("utf-16"),
    **{page: lambda page=page: table("X, мм;Z, мкм").encode(page) for page in ("cp1251", "cp932")},
    "side by side": lambda: table("X Z Valid X Z", "{x:.3f}mm {y:.2f}um 1 {x:.3f}mm {y:.2f}um").encode(),
    "heights alone": lambda: table("Step: 5 um\nZ, um", "{y:.2f}").encode(),
    "length and count": lambda: table("1.495\n300", "{y:.2f}").encode(),
    "xlsx": lambda: files.workbook(Data=_ROWS),
    "xls": lambda: files.xls(_ROWS),
    "xlsb": lambda: as_xlsb(Page(_ROWS)),
    "ods": lambda: files.ods(_ROWS),
    "SMD": files.smd,
    "SDF": files.sdf,
    "SDF, text": lambda: files.sdf(format=sdfio.FileFormat.ASCII),
    "X3P": files.x3p,
    "X3P, in XML": lambda: files.x3p(files.Y_UM[:60], storage=x3pio.DataStorage.XML),
}


def damage(data, rng):
    if data.startswith(b"PK") and rng.random() < 0.7:  # else the zip's checksums would stop it all at the door
        members = files.unzipped(data)
        members.pop("md5checksum.hex", None)
        sizes = np.array([len(content) for content in members.values()])
        name = rng.choice(list(members), p=sizes / sizes.sum())
        return files.zipped(members | {name: damage(members[name], rng)})
    broken = bytearray(data)
    # Headers and trailers hold the structure, so they get most of the blows.
    at = int(rng.choice([rng.integers(120), len(data) - 1 - rng.integers(120), rng.integers(len(data))])) % len(data)
    length = int(rng.choice([1, 1, 2, 4, 60]))
    match rng.integers(8):
        case 0:
            del broken[at:]
        case 1:
            del broken[at : at + length]
        case 2:
            broken[at:at] = rng.bytes(length)
        case 3:
            broken[at : at + length] = rng.bytes(length)
        case 4:
            broken[at:at] = b"9" * length
        case 5:
            broken[at:at] = data[rng.integers(len(data)) :][: 5 * length]
        case 6:
            broken += rng.bytes(length)
        case _:
            broken[at : at + length] = bytes([rng.choice([0, 255])]) * length
    return bytes(broken)


def read_damaged(kind, seeds):
    """For a child process, which may crash or be stopped. Yields whether each damaged copy was read."""
    warnings.simplefilter("error", RuntimeWarning)
    limits.MAX_PIXELS = 4_000_000  # a damaged header may claim a page that is slow to fill
    data = SOUND_FILES[kind]()
    assert list(open_scan(data, units="mm,um"))
    ceiling = resource.getrlimit(resource.RLIMIT_DATA)[1]
    resource.setrlimit(resource.RLIMIT_DATA, (psutil.Process().memory_info().data + _SPARE_BYTES, ceiling))
    try:
        for seed in seeds:
            yield _is_read(damage(data, np.random.default_rng(seed)))
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, (ceiling, ceiling))


def _is_read(data):
    try:
        check_limits(data)
        pages = list(open_scan(data, units="mm,um"))
    except InputError as error:
        assert str(error)
        return False
    assert pages
    for page in pages:
        if isinstance(page, Picture):
            assert page.pixels.dtype == np.uint8 and page.pixels.size and page.pixels.shape[2:] in ((), (3,))
        else:
            assert (np.diff(page.x_mm) > 0).all() and np.isfinite(page.x_mm + page.y_mm).all()
    return True
