"""Compare two versions of one lot, and find where one adds to the other or contradicts it.

"Ours" is the journal row being checked. "Theirs" is the recorded lot, or an earlier row of the same lot.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from qc_service.journal.headings import FORCE, PSI
from qc_service.journal.planned_lot import Facts, PlannedLot
from qc_service.language.digits import rounded_forces
from qc_service.language.messages import Message
from qc_service.lots.labels import FIELD_NAMES, medium_name, yes_or_no
from qc_service.spelling.names import name_key
from qc_service.workbooks.cells import clean

Figures = tuple[float, float | None]  # ψ and δ

_SEPARATOR_PATTERNS = {FORCE: ";", "rolled_at": " ", "note": "\n", "tube_heat": "[,;]", "sleeve_heat": "[,;]"}


@dataclass(frozen=True, slots=True)
class Difference:
    """A field in which our version holds something that theirs does not.

    It is an `addition` if ours also holds everything that theirs does.
    """

    name: str
    ours: Any  # both values are in the form shown to users
    theirs: Any
    addition: bool

    def in_brief(self) -> dict[str, Any]:
        """Return both values for a message. Long text is cut; forces are rounded, but stay distinguishable."""
        sides = {"ours": self.ours, "theirs": self.theirs}
        if self.name != FORCE:
            return {side: value[:80] if isinstance(value, str) else value for side, value in sides.items()}
        ours, theirs = ([float(force) for force in text.split(";")] if text else [] for text in sides.values())
        ours = rounded_forces(ours, theirs)
        return {"ours": ours or None, "theirs": rounded_forces(theirs, ours) or None}


def differences(lot: PlannedLot, theirs: Facts, zone: ZoneInfo) -> Iterator[Difference]:
    """Yield each field in which the lot holds something that `theirs` does not. Specimens are not compared.

    Empty cells are ignored, and a date without a time is compared by its day only.
    """
    ours = lot.facts
    for name in FIELD_NAMES:
        if name == "lot_number" or name not in lot.entry.given or ours[name] == theirs[name]:
            continue
        mine, other = shown(name, ours[name], zone), shown(name, theirs[name], zone)
        if isinstance(ours[name], str) and name_key(clean(ours[name])) == name_key(clean(theirs[name])):
            continue
        if parts(name, mine) - parts(name, other):
            yield Difference(name, mine, other, addition=not parts(name, other) - parts(name, mine))


def shown(name: str, value: Any, zone: ZoneInfo) -> Any:
    """Return the value of the field `name` as it is shown to users, or None if it is empty."""
    if isinstance(value, list):
        return "; ".join(f"{force:g}" for force in value) or None
    if isinstance(value, datetime):
        return f"{value.astimezone(zone):%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    if isinstance(value, bool):
        return yes_or_no(value)
    return medium_name(value) if name == "contact_medium" else None if value == "" else value


def parts(name: str, value: Any) -> Counter[str]:
    """Split a shown value into normalised parts, and count them: each force or heat, day and time, a note's lines."""
    if value is None:
        return Counter()
    if isinstance(value, list):  # a lot's history stores forces as a list
        return Counter(name_key(f"{force:g}") for force in value)
    if isinstance(value, Message) and name in value.params:  # the history stores a length with its unit
        value = value.params[name]
    text = f"{value:.9g}" if isinstance(value, float | int) else value.text if isinstance(value, Message) else value
    pieces = re.split(_SEPARATOR_PATTERNS[name], text) if name in _SEPARATOR_PATTERNS else [text]
    return Counter(filter(None, (name_key(clean(piece)) for piece in pieces)))


def unmatched_specimens(ours: Sequence[Figures], theirs: Sequence[Figures]) -> tuple[list[Figures], list[Figures]]:
    """Match our (ψ, δ) pairs with theirs, and return the unmatched ones of ours and of theirs.

    Pairs match within the rounding of the lot's page (0.05 points of ψ, 0.0005 mm of δ), since people copy from it.
    """
    extra, missing = [], list(theirs)
    for psi, delta in sorted(ours, key=lambda one: one not in theirs):  # exact matches are paired first
        near = [one for one in missing if abs(psi - one[0]) <= 0.0501 and abs((delta or 0) - (one[1] or 0)) <= 0.000501]
        if near:
            missing.remove((psi, delta) if (psi, delta) in near else near[0])
        else:
            extra.append((psi, delta))
    return extra, missing


def specimen_difference(ours: Figures, theirs: Sequence[Figures], *, addition: bool) -> Difference:
    """Return a Difference between our specimen and the first of theirs, if they have one."""
    return Difference(PSI, describe_specimen(ours), describe_specimen(theirs[0]) if theirs else None, addition)


def describe_specimen(figures: Figures) -> Message:
    """Return ψ and δ as they are shown to users."""
    return Message("ψ {psi:.1f} %, δ {delta:.3f} mm", psi=figures[0], delta=figures[1])
