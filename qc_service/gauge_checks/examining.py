"""Examine a scan of the check sheet. The isolated child runs this, so it loads no database code."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from qc_service import gauge
from qc_service.errors import InputError
from qc_service.gauge.files import Picture, is_point_file, open_scan
from qc_service.gauge_checks import layout
from qc_service.gauge_checks.faults import caveats_of, faults_of
from qc_service.gauge_checks.figures import Direction, Figures, Known, Outcome, ProfileResult
from qc_service.language.messages import Message
from qc_service.measuring.gauge_jobs import as_jpeg

if TYPE_CHECKING:
    from qc_service.gauge_checks.marks import Marks

NOT_SCANNED = Message("This is the check sheet's own file, which says nothing of a scanner. Print it, and scan that.")

_NOT_THE_SHEET = Message(
    "This is not a scan of the check sheet: its nine black discs were not found. Print the check sheet, and scan that."
)
_USUAL_DPI = (72, 96, 240, *range(100, 601, 50), 800, 1200, 2400)
_MM_PER_INCH = 25.4
_OVERLAY_WIDTH_PX = 1600


def examine(data: bytes, known: Known) -> Iterator[Outcome | None]:
    """None for each page that is passed over, so that each has its own time limit, and then the first check sheet's
    outcome. Raises InputError if there is no whole one."""
    import cv2

    from qc_service.gauge_checks.marks import find_marks

    refusal = InputError(_NOT_THE_SHEET, "file")
    for page in () if is_point_file(data) else open_scan(data):
        assert isinstance(page, Picture)
        grey = page.pixels if page.pixels.ndim == 2 else cv2.cvtColor(page.pixels, cv2.COLOR_RGB2GRAY)
        try:
            marks = find_marks(np.asarray(grey, np.uint8))
        except InputError as error:
            marks, refusal = None, error
        if marks:
            yield _outcome(page, marks, known, scanned=not _is_own_file(data))
            return
        yield None
    raise refusal


def _is_own_file(data: bytes) -> bool:
    return data.startswith(b"%PDF") and layout.KEYWORD.encode() in data and not re.search(rb"/Subtype\s*/Image", data)


def _outcome(page: Picture, marks: "Marks", known: Known, *, scanned: bool) -> Outcome:
    places = np.column_stack([layout.MARKS, np.ones(len(layout.MARKS))])
    fit = np.linalg.lstsq(places, marks.centres)[0]
    axes_px = fit[:2]  # a row for each direction of the sheet: the pixels that its millimetre covers
    source, dpi = _resolution(page, known, axes_px)
    axes = axes_px * _MM_PER_INCH / dpi
    scales = np.linalg.norm(axes, axis=1)
    printed = (known.bar_a_mm and known.bar_a_mm / layout.BAR_A_MM, known.bar_b_mm and known.bar_b_mm / layout.BAR_B_MM)
    along, across = (
        Direction(
            dpi=round(float(np.linalg.norm(axes_px[way])) * _MM_PER_INCH, 1),
            scale_error_percent=_percent_off(scales[way]),
            printer_error_percent=_percent_off(by_rule) if by_rule else None,
            scanner_error_percent=_percent_off(scales[way] / by_rule) if by_rule else None,
            edge_mm=round(marks.edges_mm[:, way].max(), 2),
            usual_edge_mm=round(np.median(marks.edges_mm[:, way]), 2),
        )
        for way, by_rule in enumerate(printed)
    )
    read = [_measure(page, marks.to_pixels(profile.field()), known) for profile in layout.PROFILES]
    figures = Figures(
        page=page.page,
        dpi=round(dpi.min(), 1),
        dpi_source=source,
        one_bit=len(np.unique(page.pixels[::7, ::7])) <= 2,
        along=along,
        across=across,
        distortion_mm=round(np.linalg.norm((places @ fit - marks.centres) @ np.linalg.inv(axes_px), axis=1).max(), 2),
        skew_degrees=round(abs(np.degrees(np.arcsin(axes[0] @ axes[1] / scales.prod()))), 2),
        profiles=[_compared(profile, result) for profile, (result, _) in zip(layout.PROFILES, read, strict=True)],
    )
    faults = faults_of(figures)
    doubts = [
        Message("On profile {number} the gauge would ask a person: {doubt}", number=number, doubt=result.reasons[0])
        for number, (result, _) in enumerate(read, 1)
        if result.reasons
    ]
    return Outcome(
        figures=figures,
        causes=tuple(dict.fromkeys(cause for cause, _ in faults)),
        reasons=tuple(reason for _, reason in faults),
        notes=(*caveats_of(figures), *doubts) if scanned else (NOT_SCANNED,),
        overlay=_stacked([overlay for _, overlay in read]),
        scanned=scanned,
    )


def _resolution(
    page: Picture, known: Known, axes_px: NDArray[np.float64]
) -> tuple[Literal["tag", "stated", "assumed"], NDArray[np.float64]]:
    """Along the picture's x and y. A scanner works at a round figure, even when it does not write it down."""
    if known.dpi:
        return "stated", np.full(2, known.dpi)
    if page.dpi:
        return "tag", np.array(page.dpi)
    seen = np.linalg.norm(axes_px, axis=1) * _MM_PER_INCH
    return "assumed", np.full(2, float(min(_USUAL_DPI, key=lambda usual: np.abs(np.log(seen / usual)).min())))


def _percent_off(ratio: float) -> float:
    return round(100 * (ratio - 1), 2) + 0.0  # never −0


def _measure(page: Picture, field: NDArray[np.float64], known: Known) -> tuple[gauge.Measurement, Image.Image]:
    """The gauge gets the profile's own pixels, tilt and resolution tag, with bare paper in place of its neighbours."""
    import cv2

    left, top = np.maximum(field.min(axis=0), 0).astype(int)
    right, bottom = field.max(axis=0).astype(int)
    part = page.pixels[top:bottom, left:right]
    shrink = layout.PITCHES * layout.SETUP.pitch_mm * layout.SETUP.magnification / max(part.shape)  # to about 1 px/mm
    coarse = cv2.resize(part, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    paper = cv2.morphologyEx(coarse, cv2.MORPH_CLOSE, np.ones((15, 15), np.uint8))  # wider than a disc
    pixels = np.asarray(cv2.resize(paper, part.shape[1::-1]), np.uint8)
    inside = cv2.fillConvexPoly(np.zeros(part.shape[:2], np.uint8), (field - (left, top)).astype(np.int32), 1) > 0
    pixels[inside] = part[inside]
    strip = Picture(pixels, page.dpi)
    result = gauge.measure_page(strip, replace(layout.SETUP, dpi=known.dpi))
    return result, gauge.render_overlay(strip, result)


def _compared(profile: layout.Profile, result: gauge.Measurement) -> ProfileResult:
    psi, delta = result.psi_percent, result.delta_mm
    return ProfileResult(
        known_psi_percent=profile.psi_percent,
        known_delta_mm=profile.delta_mm,
        status=result.status,
        psi_percent=None if psi is None else round(psi, 2),
        delta_mm=None if delta is None else round(delta, 5),
        psi_error=None if psi is None else round(psi - profile.psi_percent, 2),
        delta_error_mm=None if delta is None else round(delta - profile.delta_mm, 5),
    )


def _stacked(overlays: list[Image.Image]) -> bytes:
    rows = []
    for overlay in overlays:
        lying = overlay.transpose(Image.Transpose.ROTATE_90) if overlay.height > overlay.width else overlay
        size = _OVERLAY_WIDTH_PX, max(1, round(lying.height * _OVERLAY_WIDTH_PX / lying.width))
        rows.append(np.asarray(lying.convert("RGB").resize(size, Image.Resampling.LANCZOS)))
    return as_jpeg(Image.fromarray(np.vstack(rows)))
