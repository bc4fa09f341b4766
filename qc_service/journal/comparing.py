"""Two accounts of one lot: where one says more than the other, and where they contradict each other."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from qc_service.journal.cells import clean
from qc_service.journal.headings import FORCE, PSI
from qc_service.journal.planned_lot import Facts, PlannedLot
from qc_service.language.digits import rounded_forces
from qc_service.language.messages import Message
from qc_service.lots.labels import FIELD_NAMES, medium_name, yes_or_no
from qc_service.spelling.names import name_key

Figures = tuple[float, float | None]  # ψ and δ

_PARTED_BY = {FORCE: ";", "rolled_at": " ", "note": "\n", "tube_heat": "[,;]", "sleeve_heat": "[,;]"}


@dataclass(frozen=True, slots=True)
class Difference:
    """Our account holds something that theirs does not. It is an `addition` if it also holds all that theirs does."""

    name: str
    ours: Any  # as people are shown them
    theirs: Any
    addition: bool

    def in_brief(self) -> dict[str, Any]:
        """Both sides for a message: long text is cut, and forces are rounded no further than tells them apart."""
        sides = {"ours": self.ours, "theirs": self.theirs}
        if self.name != FORCE:
            return {side: value[:80] if isinstance(value, str) else value for side, value in sides.items()}
        ours, theirs = ([float(force) for force in text.split(";")] if text else [] for text in sides.values())
        ours = rounded_forces(ours, theirs)
        return {"ours": ours or None, "theirs": rounded_forces(theirs, ours) or None}


def differences(lot: PlannedLot, theirs: Facts, zone: ZoneInfo) -> Iterator[Difference]:
    """Of all but the specimens. An empty cell says nothing, and a date without a time says only the day."""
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
    if isinstance(value, list):
        return "; ".join(f"{force:g}" for force in value) or None
    if isinstance(value, datetime):
        return f"{value.astimezone(zone):%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    if isinstance(value, bool):
        return yes_or_no(value)
    return medium_name(value) if name == "contact_medium" else None if value == "" else value


def parts(name: str, value: Any) -> Counter[str]:
    """What a shown value is made of: each force, the day and the time, each line of a note."""
    if value is None:
        return Counter()
    if isinstance(value, list):  # forces, as a lot's history holds them
        return Counter(name_key(f"{force:g}") for force in value)
    if isinstance(value, Message) and name in value.params:  # a length, which its history holds with the unit
        value = value.params[name]
    text = f"{value:.9g}" if isinstance(value, float | int) else value.text if isinstance(value, Message) else value
    pieces = re.split(_PARTED_BY[name], text) if name in _PARTED_BY else [text]
    return Counter(filter(None, (name_key(clean(piece)) for piece in pieces)))


def pair_off(ours: Sequence[Figures], theirs: Sequence[Figures]) -> tuple[list[Figures], list[Figures]]:
    """Those of each side that have no match. They match to the figures on a lot's page, which get copied down."""
    extra, missing = [], list(theirs)
    for psi, delta in sorted(ours, key=lambda one: one not in theirs):  # exact matches choose first
        near = [one for one in missing if abs(psi - one[0]) <= 0.0501 and abs((delta or 0) - (one[1] or 0)) <= 0.000501]
        if near:
            missing.remove((psi, delta) if (psi, delta) in near else near[0])
        else:
            extra.append((psi, delta))
    return extra, missing


def specimen_difference(ours: Figures, theirs: Sequence[Figures], *, addition: bool) -> Difference:
    return Difference(PSI, _reading(ours), _reading(theirs[0]) if theirs else None, addition)


def _reading(figures: Figures) -> Message:
    return Message("ψ {psi:.1f} %, δ {delta:.3f} mm", psi=figures[0], delta=figures[1])
