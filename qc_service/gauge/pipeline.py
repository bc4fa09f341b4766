"""A page is read in each way that it may be meant, until one gives a sure result."""

from collections.abc import Iterator
from dataclasses import replace

from qc_service.gauge.assess import Assessed, assess
from qc_service.gauge.drawing import draw_up
from qc_service.gauge.files import Picture, PointProfile
from qc_service.gauge.model import Corrections, Measurement, Setup
from qc_service.gauge.plot import page_size
from qc_service.gauge.sources import read_cast, read_drawing, read_points
from qc_service.gauge.strip import Reading

_DRAWN_FROM = 4  # below this magnification a pen's line is wider than a gap is deep, so the picture is of a cast


def run(page: Picture | PointProfile, setup: Setup, corrections: Corrections) -> Measurement:
    if isinstance(page, PointProfile):
        setup = replace(setup, magnification=1, vertical_magnification=None)
        corrections = replace(corrections, scale_points=None)
    best = assess(Reading(), setup, corrections)
    for reading in _readings(page, setup, corrections):
        result = assess(reading, setup, corrections)
        unexpected_cast = setup.magnification >= _DRAWN_FROM and any(s.rival_of is not None for s in reading.strips)
        if unexpected_cast and not result.is_profile:
            continue  # the edge of the sheet
        best = max(best, result, key=_rank)
        if best.measurement.status == "ok" or best.is_profile:
            break
    notes = (*page.notes, *best.measurement.notes)
    return replace(best.measurement, page=page.page, notes=notes, drawing=draw_up(best, *page_size(page)))


def _rank(result: Assessed) -> tuple[bool, float]:
    return result.measurement.status == "ok", result.merit


def _readings(page: Picture | PointProfile, setup: Setup, corrections: Corrections) -> Iterator[Reading]:
    if isinstance(page, PointProfile):
        yield from read_points(page, corrections.crop)
        return
    for read in (read_cast, read_drawing) if setup.magnification < _DRAWN_FROM else (read_drawing, read_cast):
        yield from read(page, setup.dpi, corrections.crop)
