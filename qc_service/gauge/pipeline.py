"""Run the stages on one page. Each source that may apply is tried in turn, until one gives a profile.

A new kind of picture needs a function in `sources` that turns it into a `Reading`, and a place in `_readings`.
"""

from collections.abc import Iterator
from dataclasses import replace

from qc_service.gauge import reasons
from qc_service.gauge.by_hand import with_redrawn
from qc_service.gauge.candidate import Reading
from qc_service.gauge.choice import Choice, choose
from qc_service.gauge.drawing import draw_up
from qc_service.gauge.files import Picture, PointProfile
from qc_service.gauge.form.finding import Form, find_form
from qc_service.gauge.form.magnification import read_page
from qc_service.gauge.form.marks import Placing
from qc_service.gauge.model import Corrections, Setup
from qc_service.gauge.placing import MAX_FLANK_SLOPE
from qc_service.gauge.plot import page_size
from qc_service.gauge.sources import read_cast, read_drawing, read_form, read_points, read_screen

# Below this, a pen's line is wider than a gap is deep, so the page is expected to show a cast: a cast is tried first, a
# form's field is not used, and an inspector's clicks are joined along an edge instead of a stroke.
MIN_DRAWING_MAGNIFICATION = 4


def run(page: Picture | PointProfile, setup: Setup, corrections: Corrections) -> Choice:
    """Return the page's measurement, with the stages' results. A lot's printed form brings its own magnification."""
    form = find_form(page.pixels) if isinstance(page, Picture) else Form()
    return read_page(form, setup, lambda printed: _read(page, printed, corrections, form.placing))


def _read(page: Picture | PointProfile, setup: Setup, corrections: Corrections, form: Placing | None) -> Choice:
    if isinstance(page, PointProfile):
        setup = replace(setup, magnification=1, vertical_magnification=None)
        corrections = replace(corrections, scale_points=None)
    drawn, best = setup.magnification >= MIN_DRAWING_MAGNIFICATION, None
    for reading in _readings(page, setup, corrections, form):
        result = choose(reading, setup, corrections)
        if reading.of_cast == drawn and isinstance(page, Picture) and best and not result.is_profile:
            continue  # the unexpected source has found only the edge of a sheet, or the grain of a cast
        best = max(best, result, key=_rank) if best else result
        if best.measurement.status == "ok" or best.is_profile:
            break
    best = best or choose(Reading(), setup, corrections)
    if corrections.redrawn:
        profiles = [fit.level.candidate for fit in best.fits] or [each.candidate for each in best.placed[:1]]
        best = choose(with_redrawn(page, best.reading, profiles, corrections.redrawn, drawn=drawn), setup, corrections)
    stretched = [] if setup.stretch == 1 else [reasons.heights_stretched(setup)]  # nothing on the page can check it
    notes, drawing = (*page.notes, *stretched, *best.measurement.notes), draw_up(best, *page_size(page))
    return replace(best, measurement=replace(best.measurement, page=page.page, notes=notes, drawing=drawing))


def _rank(result: Choice) -> tuple[bool, bool, float]:
    return result.measurement.status == "ok", result.is_profile, result.merit


def _readings(
    page: Picture | PointProfile, setup: Setup, corrections: Corrections, form: Placing | None
) -> Iterator[Reading]:
    """Yield the readings of the page, the likeliest first. Each is made only when it is asked for."""
    if isinstance(page, PointProfile):
        yield from read_points(page, corrections.crop)
        return
    steepest = MAX_FLANK_SLOPE * setup.stretch
    if form and setup.magnification >= MIN_DRAWING_MAGNIFICATION:
        yield from read_form(page, form, setup.dpi, corrections.crop, steepest)
        return
    if screen := read_screen(page, corrections.crop):
        yield screen  # and nothing else, since the other sources would not correct the slant
        return
    drawings = read_drawing(page, setup.dpi, corrections.crop, steepest)
    casts = read_cast(page, setup.dpi, corrections.crop)
    for readings in (drawings, casts) if setup.magnification >= MIN_DRAWING_MAGNIFICATION else (casts, drawings):
        yield from readings
