"""A check's figures as lines of a table, for the page and the command alike."""

from collections.abc import Iterator
from dataclasses import dataclass

from qc_service.gauge_checks.figures import Cause, Figures, Limits, ProfileResult
from qc_service.language.digits import rounded
from qc_service.language.i18n import _, number
from qc_service.language.messages import Message

CAUSE_NAMES: dict[Cause, Message] = {
    "scale": Message("wrong scale"),
    "distortion": Message("distortion"),
    "resolution": Message("low resolution"),
    "sharpness": Message("blur"),
    "accuracy": Message("errors of ψ and δ"),
}


@dataclass(frozen=True)
class Line:
    label: str
    value: str
    limit: str
    within: bool


def headline(causes: list[Cause] | tuple[Cause, ...]) -> str:
    if not causes:
        return _("The printer and the scanner are fit")
    return _("Not fit: {causes}", causes=", ".join(str(CAUSE_NAMES[cause]) for cause in causes))


def lines_of(figures: Figures) -> Iterator[Line]:
    limits, along, across = figures.limits, figures.along, figures.across
    scales = (
        (_("Scale error along the sheet (A), %"), along.scale_error_percent),
        (_("Scale error across the sheet (B), %"), across.scale_error_percent),
        (_("Difference between the two, %"), along.scale_error_percent - across.scale_error_percent),
        (_("The printer's error along A, %"), along.printer_error_percent),
        (_("The printer's error along B, %"), across.printer_error_percent),
        (_("The scanner's error along A, %"), along.scanner_error_percent),
        (_("The scanner's error along B, %"), across.scanner_error_percent),
    )
    yield from (_signed(label, error, limits.scale_percent, ".2f") for label, error in scales if error is not None)
    yield _at_most(_("Distortion, mm"), figures.distortion_mm, limits.distortion_mm)
    yield _at_most(_("Skew, degrees"), figures.skew_degrees, limits.skew_degrees)
    enough = round(figures.dpi) >= limits.least_dpi
    yield Line(
        _("Resolution, dpi"),
        number(figures.dpi, ".0f", [] if enough else [limits.least_dpi]),
        f"≥ {number(limits.least_dpi)}",
        enough,
    )
    if not figures.one_bit:
        yield _at_most(_("Width of a sharp edge along A, mm"), along.edge_mm, limits.edge_mm)
        yield _at_most(_("Width of a sharp edge along B, mm"), across.edge_mm, limits.edge_mm)
    for place, profile in enumerate(figures.profiles, 1):
        yield from _profile_lines(place, profile, limits)


def _profile_lines(place: int, profile: ProfileResult, limits: Limits) -> Iterator[Line]:
    delta_error_um = None if profile.delta_error_mm is None else 1000 * profile.delta_error_mm
    psi = _("Profile {number} (ψ {psi:g} %): error of ψ, points", number=place, psi=profile.known_psi_percent)
    delta = _("Profile {number} (δ {delta:g} µm): error of δ, µm", number=place, delta=1000 * profile.known_delta_mm)
    sure = profile.status == "ok"
    yield _signed(psi, profile.psi_error if sure else None, limits.psi_points, ".1f")
    yield _signed(delta, delta_error_um if sure else None, 1000 * profile.delta_limit_mm(limits), ".1f")


def signed(value: float | None, spec: str, limits: tuple[float, ...] = ()) -> str:
    text = number(value, spec, limits).replace("-", "−")
    return f"+{text}" if value and rounded(value, spec, limits) > 0 else text


def _signed(label: str, value: float | None, limit: float, spec: str) -> Line:
    return Line(
        label, signed(value, spec, (-limit, limit)), f"± {number(limit)}", value is not None and abs(value) <= limit
    )


def _at_most(label: str, value: float, limit: float) -> Line:
    return Line(label, number(value, ".2f", [limit]), f"≤ {number(limit)}", value <= limit)
