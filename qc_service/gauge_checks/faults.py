"""From a check's figures to what is wrong, and what to change."""

from collections.abc import Iterator

from qc_service.gauge_checks.figures import Cause, Direction, Figures
from qc_service.language.messages import Message

_ALONG, _ACROSS = Message("along the sheet (bar A)"), Message("across the sheet (bar B)")


def faults_of(figures: Figures) -> list[tuple[Cause, Message]]:
    found: dict[Cause, list[Message]] = {
        "scale": list(_scale(figures)),
        "distortion": list(_distortion(figures)),
        "resolution": list(_resolution(figures)),
        "sharpness": list(_sharpness(figures)),
    }
    found["accuracy"] = list(_accuracy(figures, explained=any(found.values())))
    return [(cause, reason) for cause, reasons in found.items() for reason in reasons]


def caveats_of(figures: Figures) -> Iterator[Message]:
    if figures.dpi_source == "assumed":
        yield Message(
            "The file does not record its resolution, so the nearest usual one was assumed: {dpi:g} dpi. "
            "Have the scanner record it, or the gauge cannot notice a wrong fin pitch on plain paper.",
            dpi=figures.dpi,
        )
    if figures.one_bit:
        yield Message("The scan is pure black and white, so its sharpness cannot be judged. Scan in grey if you can.")
    if figures.along.printer_error_percent is None:
        yield Message("The bars' lengths were not given, so the printer and the scanner are judged as a pair.")


def _scale(figures: Figures) -> Iterator[Message]:
    def misfit(part: str) -> Message | None:
        return _misfit(getattr(figures.along, part), getattr(figures.across, part), figures.limits.scale_percent)

    if figures.along.printer_error_percent is None:
        if both := misfit("scale_error_percent"):
            yield Message(
                "The scale is wrong: the picture is {misfit}. Measure both bars with a steel rule and give their "
                "lengths: that shows whether the printer or the scanner is at fault.",
                misfit=both,
            )
    else:
        printer, scanner, both = map(misfit, ("printer_error_percent", "scanner_error_percent", "scale_error_percent"))
        if printer:
            yield Message(
                "The printer's scale is wrong: the print is {misfit}. "
                "Print at actual size (100 %), with “fit to page” off, or use another printer.",
                misfit=printer,
            )
        if scanner:
            yield Message(
                "The scanner's scale is wrong: the scan is {misfit}. Scan at 100 % with no fitting to a paper size, "
                "and from the glass, not the feeder. If that does not help, have the scanner serviced.",
                misfit=scanner,
            )
        if both and not (printer or scanner):
            yield Message(
                "Small errors of the printer's and the scanner's scale add up: the picture is {misfit}. "
                "Print on another printer, or scan from the glass.",
                misfit=both,
            )
    if both and figures.dpi_source == "assumed":
        yield Message(
            "If the scanner was not set to {dpi:g} dpi, give its resolution and check again.", dpi=figures.dpi
        )


def _misfit(along: float, across: float, limit: float) -> Message | None:
    unequal = abs(along - across) > limit
    parts = [
        Message("stretched by {size:.1f} % {direction}", size=error, direction=direction)
        if error > 0
        else Message("shrunk by {size:.1f} % {direction}", size=-error, direction=direction)
        for error, direction in ((along, _ALONG), (across, _ACROSS))
        if abs(error) > (limit / 4 if unequal else limit)
    ]
    if len(parts) == 2:
        return Message("{first} and {second}", first=parts[0], second=parts[1])
    return parts[0] if parts else None


def _distortion(figures: Figures) -> Iterator[Message]:
    if figures.distortion_mm > figures.limits.distortion_mm:
        yield Message(
            "The picture is distorted: a disc is {distance:.1f} mm out of place. "
            "Scan a flat sheet from the glass. A feeder may slip, and a photo cannot be checked.",
            distance=figures.distortion_mm,
        )
    elif figures.skew_degrees > figures.limits.skew_degrees:
        yield Message(
            "The picture is skewed: its right angles are {angle:.1f}° off. "
            "Set the printer's paper guides to the sheet, and scan from the glass.",
            angle=figures.skew_degrees,
        )


def _resolution(figures: Figures) -> Iterator[Message]:
    if round(figures.dpi) < figures.limits.least_dpi:
        yield Message("A resolution of {dpi:.0f} dpi is too low. Scan at 300 dpi.", dpi=figures.dpi)


def _sharpness(figures: Figures) -> Iterator[Message]:
    limit = figures.limits.edge_mm
    directions: tuple[Direction, ...] = (figures.along, figures.across)
    worst, usual = max(one.edge_mm for one in directions), max(one.usual_edge_mm for one in directions)
    if worst <= limit:
        return
    if usual > 0.8 * limit:
        yield Message(
            "The scan is blurred: a sharp edge spreads over {width:.2f} mm, and {limit:g} mm is allowed. Close the "
            "lid, clean the glass, turn off smoothing and descreening, and scan at 300 dpi or more. "
            "If the print itself is not sharp, use a laser printer.",
            width=worst,
            limit=limit,
        )
    else:
        yield Message(
            "Part of the scan is blurred: there a sharp edge spreads over {width:.2f} mm, and {limit:g} mm is "
            "allowed. Lay the sheet flat on clean glass, and close the lid.",
            width=worst,
            limit=limit,
        )


def _accuracy(figures: Figures, *, explained: bool) -> Iterator[Message]:
    wrong = [str(number) for number, one in enumerate(figures.profiles, 1) if not one.is_right(figures.limits)]
    if wrong and explained:
        yield Message(
            "Profiles whose ψ and δ were not read rightly: {numbers}. Mend the faults above first.",
            numbers=", ".join(wrong),
        )
    elif wrong:
        yield Message(
            "Profiles whose ψ and δ were not read rightly: {numbers}. Use a clean print with unbroken lines, "
            "and scan it in grey or colour, with text enhancement off and little compression.",
            numbers=", ".join(wrong),
        )
