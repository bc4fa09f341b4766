"""The gauge: from a scan's bytes to ψ and δ.

The web process imports this package for its types, so OpenCV and SciPy are imported only when something is measured.
"""

from typing import TYPE_CHECKING

from qc_service.gauge.checks import check_corrections, check_setup
from qc_service.gauge.model import Corrections, Drawing, Measurement, Setup

if TYPE_CHECKING:
    from PIL.Image import Image

    from qc_service.gauge.files import Picture, PointProfile

__all__ = [
    "Corrections",
    "Drawing",
    "Measurement",
    "Setup",
    "check_setup",
    "explain_page",
    "measure",
    "measure_page",
    "page_picture",
    "render_overlay",
]


def measure(data: bytes, setup: Setup) -> list[Measurement]:
    """Return a measurement for each page. Raise InputError for an unusable file or setup; any doubt is `review`."""
    from qc_service.gauge.files import open_scan

    check_setup(setup)
    return [measure_page(page, setup) for page in open_scan(data, units=setup.units)]


def measure_page(page: "Picture | PointProfile", setup: Setup, corrections: Corrections | None = None) -> Measurement:
    """Measure one page, with an inspector's corrections if there are any."""
    from qc_service.gauge.pipeline import run

    corrections = corrections or Corrections()
    check_setup(setup)
    check_corrections(corrections)
    return run(page, setup, corrections).measurement


def explain_page(page: "Picture | PointProfile", setup: Setup) -> tuple[Measurement, dict[str, "Image"]]:
    """Measure one page, and draw what each stage made of it. The pictures' names sort in the order of the stages."""
    from qc_service.gauge.explain import stage_pictures
    from qc_service.gauge.pipeline import run

    check_setup(setup)
    choice = run(page, setup, Corrections())
    return choice.measurement, stage_pictures(page, choice)


def render_overlay(page: "Picture | PointProfile", measurement: Measurement) -> "Image":
    """Return a picture of what was measured, or of the whole page if nothing was found."""
    from qc_service.gauge import overlay

    return overlay.render_overlay(page, measurement)


def page_picture(page: "Picture | PointProfile") -> "Image":
    """Return the picture that a drawing's coordinates refer to: the page itself, or the plot of a point file."""
    from qc_service.gauge import plot

    return plot.page_picture(page)
