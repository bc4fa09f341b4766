"""The jobs that the gauge's child process runs. They have their own module so that the child loads no database code."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from qc_service import gauge
from qc_service.gauge.files import Picture, PointProfile, count_pages, open_page, open_scan
from qc_service.gauge.model import Measurement, Setup

if TYPE_CHECKING:
    from PIL.Image import Image


def measure_pages(data: bytes, setup: Setup, first: int = 1) -> Iterator[tuple[Measurement, bytes]]:
    """Yield the measurement and the JPEG overlay of each specimen, from page `first` on."""
    for page in open_scan(data, units=setup.units, first=first):
        yield _measure_with_overlay(page, setup)


def measure_one_page(data: bytes, setup: Setup, number: int) -> Iterator[tuple[Measurement, bytes]]:
    """Yield the measurement and the JPEG overlay of page `number` only."""
    yield _measure_with_overlay(open_page(data, number, units=setup.units), setup)


def _measure_with_overlay(page: Picture | PointProfile, setup: Setup) -> tuple[Measurement, bytes]:
    measurement = gauge.measure_page(page, setup)
    return replace(measurement, drawing=None), as_jpeg(gauge.render_overlay(page, measurement))


def page_count(data: bytes) -> Iterator[int]:
    """Yield the file's number of pages. It is a generator because every job of the child must be one."""
    yield count_pages(data)


def warm_up() -> Iterator[None]:
    """Measure a sample scan, so that OpenCV and the other libraries are loaded before the first real scan arrives."""
    from image_samples import samples

    sample = samples()["crimped"]
    for _ in measure_pages(sample.path.read_bytes(), Setup(pitch_mm=sample.pitch_mm)):
        yield None


def as_jpeg(picture: "Image") -> bytes:
    """Return the picture encoded as a JPEG."""
    buffer = io.BytesIO()
    picture.convert("RGB").save(buffer, "JPEG", quality=85, subsampling=0)
    return buffer.getvalue()
