"""Why a page needs a person, and what that person should do; and notes that need nobody.

Each function returns one message, whose text is its description. Stored readings are translated by that text.
"""

from qc_service.gauge.model import Setup
from qc_service.language.messages import Message


def no_trace() -> Message:
    return Message(
        "No profile line was found. Check that this is the right page, or scan it again darker. "
        "For a cast laid on the scanner, set the magnification to 1."
    )


def straight() -> Message:
    return Message(
        "The line has no gaps: it is either a perfect joint or a loose shell, or only the tube line was drawn. "
        "Check the push-out force and the shell's bore before accepting it."
    )


def too_few_pitches(count: int) -> Message:
    return Message(
        "Whole pitches on the trace: {count}. At least 3 are needed: "
        "draw a longer stretch, or check the magnification.",
        count=count,
    )


def other_pitch(found_mm: float, stated_mm: float) -> Message:
    return Message(
        "The gaps repeat every {found:.2f} mm, but the fin pitch is {stated:.2f} mm. The sheet may belong to another "
        "tube: check the tube type and the magnification, or set the scale from two points.",
        found=found_mm,
        stated=stated_mm,
    )


def other_magnification(found_mm: float, pitch_mm: float, stated: float, suggested: float) -> Message:
    return Message(
        "The magnification seems to be {suggested_magnification:g}, not {stated:g}: at {stated:g} the gaps repeat "
        "every {found:.2f} mm, but the fin pitch is {pitch:.2f} mm. If that is so, measure at "
        "{suggested_magnification:g}. Otherwise check the tube type.",
        suggested_magnification=suggested,
        stated=stated,
        found=found_mm,
        pitch=pitch_mm,
    )


def no_scale() -> Message:
    return Message(
        "The scale cannot be established from the file, a grid or the gaps. "
        "Set it from two points, or scan the sheet again with its resolution recorded."
    )


def slanted() -> Message:
    return Message(
        "The sheet seems to be photographed at a slant, with no grid or edges to correct it by. "
        "Scan it, or photograph the whole sheet from straight above on a dark table."
    )


def side_unknown() -> Message:
    return Message(
        "It is not clear which side of the line the gaps are on. Look at the overlay, and flip the side if it is wrong."
    )


def side_along_trace() -> Message:
    return Message("The stated gap side points along the trace, not across it. Check the overlay, or leave it to auto.")


def uneven_lands() -> Message:
    return Message(
        "The lands do not lie on one straight line. Place the tube line by hand or leave out the damaged pitch; "
        "if the sheet is creased or curled, flatten it and scan it again."
    )


def too_bowed(percent: float) -> Message:
    return Message(
        "The profile is bent by {percent:.1f} % of its length, which is more than a cut shell springs. "
        "Check the overlay; flatten the sheet, or make another cast.",
        percent=percent,
    )


def lifted_land() -> Message:
    return Message(
        "One land may stand off the tube and join two gaps into one, or may only be drawn unevenly. "
        "Look at the overlay, and drag the gap's ends if it is wrong."
    )


def not_a_tube() -> Message:
    return Message(
        "The line that was found is too deep or too steep for gaps under fins. "
        "Check the vertical magnification; if it is the outline of the fins, redraw the trace."
    )


def irregular() -> Message:
    return Message(
        "The gaps do not repeat at a steady pitch. Check that this is a tube's profile, and crop away other marks."
    )


def broken() -> Message:
    return Message("Part of the trace is missing or hidden under a mark. Leave out that pitch, or redraw the line.")


def crossed() -> Message:
    return Message(
        "Another mark crosses the trace, and may have been taken for it. "
        "Check that every gap is marked, and redraw any stretch where the overlay strays from the drawn line."
    )


def flat_gap() -> Message:
    return Message(
        "The trace lies flat in a gap that was set by hand, which makes δ too small. Redraw the trace there."
    )


def end_unknown() -> Message:
    return Message("It is not clear where the trace ends and the ruled line goes on. Crop to the ends of the trace.")


def end_unread() -> Message:
    return Message("The trace goes on beyond the part that could be measured. Redraw its end, or crop that end off.")


def other_line() -> Message:
    return Message("The sheet has another long line that is not a profile of this pitch. Crop to the right trace.")


def line_through() -> Message:
    return Message(
        "A straight line runs through the gaps, above the lands, and may have been taken for them. "
        "Check the trace, and set the tube line along the lands."
    )


def line_beside(distance_mm: float) -> Message:
    return Message(
        "A straight line runs {distance:.2f} mm from the lands. If it is the tube line, the shell is loose: "
        "drag the tube line onto it. If it is not, crop it away.",
        distance=distance_mm,
    )


def line_nearly_touches(distance_mm: float) -> Message:
    return Message(
        "The ruled line misses the lands by only {distance:.0f} µm. "
        "If it was meant to touch them, drag the tube line onto the lands.",
        distance=1000 * distance_mm,
    )


def partly_loose() -> Message:
    return Message("One strip shows a loose shell and another does not. Check the tube lines, or crop to one strip.")


def too_uncertain(psi_u95: float, delta_u95_um: float) -> Message:
    return Message(
        "The result is too uncertain (ψ ±{psi:.1f} points, δ ±{delta:.0f} µm). "
        "Check the overlay, and scan again at a higher resolution or redraw with a finer pen.",
        psi=psi_u95,
        delta=delta_u95_um,
    )


def resolution_outvoted() -> Message:
    return Message("The resolution was not used: the grid and the fin pitch agree on another scale.")


def bow_removed(height_mm: float) -> Message:
    return Message("The lands lie on a gentle curve {height:.0f} µm high. It was taken out.", height=1000 * height_mm)


def heights_stretched(setup: Setup) -> Message:
    return Message(
        "δ rests on a vertical magnification of {vertical:g}, against {horizontal:g} along the tube.",
        vertical=setup.vertical_magnification,
        horizontal=setup.magnification,
    )


def lands_scatter(scatter_mm: float) -> Message:
    return Message(
        "The lands scatter by {scatter:.0f} µm about the tube line, so each gap's ends were found from its flanks.",
        scatter=1000 * scatter_mm,
    )


def chipped(count: int) -> Message:
    return Message("Pitches left out because the cast's edge is chipped or hidden there: {count}.", count=count)


def gaps_joined(count: int) -> Message:
    return Message("Lands that stand off the tube and join two gaps into one: {count}.", count=count)


def strips_pooled(count: int) -> Message:
    return Message("Strips measured together: {count}.", count=count)
