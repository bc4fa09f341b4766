"""The jobs that the gauge's child process runs for the review page. It caches the last page for the next correction."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from PIL import Image

from qc_service import gauge
from qc_service.errors import InputError
from qc_service.gauge.files import Picture, PointProfile, open_page
from qc_service.gauge.model import Corrections, Measurement, Setup
from qc_service.language.messages import Message
from qc_service.measuring.gauge_jobs import as_jpeg

Page = Picture | PointProfile
Region = tuple[int, int, int, int]  # left, top, right, bottom

LONGEST_SIDE = 4000
_MAX_PIXELS = 6_000_000


@dataclass(frozen=True)
class PageKey:
    """Identifies a decoded page: the file's hash, the page's number, and the units given for a point file."""

    sha256: str
    page: int
    units: str | None


_page_cache: dict[PageKey, Page] = {}


def on_page(key: PageKey, data: bytes | None, work: Callable[..., Any], *args: Any) -> Iterator[Any]:
    """Yield the result of `work(page, *args)`. Yield nothing if the page is not cached and `data` is None."""
    if key not in _page_cache:
        if data is None:
            return
        _page_cache.clear()
        _page_cache[key] = open_page(data, key.page, units=key.units)
    yield work(_page_cache[key], *args)


def measure(page: Page, setup: Setup, corrections: Corrections) -> tuple[Measurement, bool]:
    """Return the page's measurement, and whether the page comes from a point file."""
    return gauge.measure_page(page, setup, corrections), isinstance(page, PointProfile)


def measure_for_record(page: Page, setup: Setup, corrections: Corrections) -> tuple[Measurement, bytes]:
    """Return the page's measurement and its JPEG overlay."""
    measurement = gauge.measure_page(page, setup, corrections)
    return measurement, as_jpeg(gauge.render_overlay(page, measurement))


def picture(page: Page, region: Region | None) -> bytes:
    """Return the page, or a region of it, as a JPEG that is small enough for any browser."""
    whole = gauge.page_picture(page)
    left, top, right, bottom = region or (0, 0, *whole.size)
    if not (0 <= left < right <= whole.width and 0 <= top < bottom <= whole.height):
        raise InputError(Message("That part lies outside the picture."))
    width, height = right - left, bottom - top
    scale = min(1, LONGEST_SIDE / max(width, height), (_MAX_PIXELS / (width * height)) ** 0.5)
    size = max(1, round(width * scale)), max(1, round(height * scale))
    return as_jpeg(whole.resize(size, Image.Resampling.HAMMING, (left, top, right, bottom)))
