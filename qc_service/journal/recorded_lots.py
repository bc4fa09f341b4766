"""Compare a journal's lots with those already recorded, to find the blanks that it fills and the conflicts."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

from sqlmodel import Session, col, select

from qc_service.journal.comparing import (
    Difference,
    Figures,
    differences,
    parts,
    shown,
    specimen_difference,
    unmatched_specimens,
)
from qc_service.journal.headings import FORCE, PSI
from qc_service.journal.model import Remark
from qc_service.journal.planned_lot import Facts, PlannedLot
from qc_service.journal.reading import BORE
from qc_service.language.messages import Message
from qc_service.lots.labels import FIELD_NAMES
from qc_service.quality.verdict import Specimen
from qc_service.store.tables.catalogue import Medium, Mill, TubeType
from qc_service.store.tables.journal import ImportedLot
from qc_service.store.tables.lots import Lot, LotEvent, PastRound
from qc_service.store.tables.scans import Reading

_INSPECTION_FIELDS = (FORCE, BORE, PSI)
_FIELD_BY_LABEL = {label.text: name for name, label in FIELD_NAMES.items()}

_CONTRADICTED = Message(
    "Lot “{number}” is already recorded with “{theirs}”, but the file says “{ours}”. Correct one of them."
)
_ANOTHER_LOT = Message(
    "Lot “{number}” is already recorded with “{theirs}”, but the file says “{ours}”. "
    "It may be another lot, so nothing is taken from this row."
)
_REMOVED = Message(
    "Lot “{number}”: the file says “{ours}”, but someone removed that from the lot. Correct one of them."
)
_REINSPECTED = Message(
    "Lot “{number}” has been reworked, and the file does not say which inspection gave “{ours}”. "
    "Enter it on the lot's page."
)


@dataclass(frozen=True, slots=True)
class Conflict:
    """A value in the file that cannot be applied to the recorded lot. The recorded value is kept."""

    lot_id: int
    lot_number: str
    difference: Difference
    remark: Remark
    grave: bool = False  # the file holds the lot


@dataclass(slots=True)
class RecordedLot:
    """A journal's lot that is already recorded under `id`, and what the import would do to it."""

    lot: PlannedLot
    id: int
    fills: list[Difference] = field(default_factory=list)
    specimens: list[Specimen] = field(default_factory=list)  # the specimens to add
    conflicts: list[Conflict] = field(default_factory=list)

    @property
    def changes(self) -> dict[str, Any]:
        """The values to fill in, by the field names of LotData. Specimens are not included."""
        return {fill.name: getattr(self.lot.entry.data, fill.name) for fill in self.fills if fill.name != PSI}

    def clash(self, difference: Difference, cause: Message) -> None:
        """Add a conflict, with `cause` as the template of its message."""
        number = self.lot.entry.data.lot_number
        remark = self.lot.entry.remark(Message(cause.text, number=number, **difference.in_brief()), difference.name)
        self.conflicts.append(Conflict(self.id, number, difference, remark))


def find_recorded(session: Session, lots: Sequence[PlannedLot], zone: ZoneInfo) -> dict[str, RecordedLot]:
    """Return those of `lots` that are already recorded, by key, each with its fills and conflicts.

    Pass at most a few thousand lots, because their keys go into one query.
    """
    stored = stored_facts(session, [lot.columns["key"] for lot in lots])
    found, differing = {}, []
    for lot in lots:
        if facts := stored.get(key := lot.columns["key"]):
            found[key] = RecordedLot(lot, facts["id"])
            if diffs := [*differences(lot, facts, zone), *_specimen_differences(found[key], facts)]:
                differing.append((found[key], facts, diffs))
    ids = [known.id for known, _facts, _diffs in differing]
    removed, past = removed_by_hand(session, ids), past_inspection_values(session, ids, zone)
    for known, facts, diffs in differing:
        _classify_differences(known, diffs, removed, past if facts["round"] > 1 else None)
    return found


Parts = dict[tuple[int, str], Counter[str]]  # the parts of values, by lot id and field name


def _classify_differences(known: RecordedLot, diffs: list[Difference], removed: Parts, past: Parts | None) -> None:
    """Classify each difference as a fill or a conflict, in `known`.

    A value that a person removed (`removed`), or that was measured before a rework (`past`), is never a fill. Otherwise
    it would come back with the next import. `past` is None for a lot that has not been reworked.
    """
    if mismatches := [one for one in diffs if _is_of_another_lot(one)]:
        for one in mismatches:
            known.clash(one, _ANOTHER_LOT)
        diffs = []
    for one in diffs:
        extra = parts(one.name, one.ours) - parts(one.name, one.theirs)
        if past is not None and one.name in _INSPECTION_FIELDS:
            if one.name == PSI or extra - past[known.id, one.name]:
                known.clash(one, _REINSPECTED)
        elif not one.addition:
            known.clash(one, _CONTRADICTED)
        elif extra & removed[known.id, one.name]:
            known.clash(one, _REMOVED)
        else:
            known.fills.append(one)
    if not any(fill.name == PSI for fill in known.fills):
        known.specimens = []


def _is_of_another_lot(one: Difference) -> bool:
    """Return whether the tube type, the mill or the day differs, which suggests another lot with the same number.

    Plants reuse lot numbers each year, or number each mill's lots separately.
    """
    return one.name in ("tube_type", "mill") or (one.name == "rolled_at" and one.ours[:10] != one.theirs[:10])


def _specimen_differences(known: RecordedLot, facts: Facts) -> Iterator[Difference]:
    """Yield differences for the file's specimens that the lot never had, and put those in `known.specimens`.

    They are additions only if the file also has every specimen that counts now. Otherwise they may be miscopied values
    of those specimens.
    """
    if not (specimens := known.lot.entry.specimens):
        return
    by_figures: dict[Figures, Specimen] = {(one.psi_percent, one.delta_mm): one for one in specimens}
    extra, missing = new_specimens([(one.psi_percent, one.delta_mm) for one in specimens], facts)
    known.specimens = [by_figures[figures] for figures in extra]
    for figures in extra[:1] if missing else extra:
        yield specimen_difference(figures, missing, addition=not missing)


def new_specimens(ours: Sequence[Figures], facts: Facts) -> tuple[list[Figures], list[Figures]]:
    """Return those of our (ψ, δ) pairs that the lot never had, and the lot's counted ones that ours lack."""
    extra, missing = unmatched_specimens(ours, facts["counted"])
    pooled = [(facts[PSI], facts["delta_mm"])] if missing and facts[PSI] is not None else []
    return unmatched_specimens(extra, facts["earlier"] + pooled)[0], missing


def stored_facts(session: Session, keys: Sequence[str]) -> dict[str, Facts]:
    """Return the fields of the recorded lots with these keys, by key.

    Each lot also gets two lists of (ψ, δ): "counted" for the current readings of its current inspection, and "earlier"
    for the others. Readings from an import that was undone are in neither.
    """
    names = {"tube_type": TubeType.name, "mill": Mill.name, "contact_medium": Medium.name}
    own = (
        "id",
        "key",
        "round",
        "standing",
        "history",
        PSI,
        "delta_mm",
        *(name for name in FIELD_NAMES if name not in names),
    )
    columns = {name: getattr(Lot, name) for name in own} | names
    query = select(*columns.values()).join(TubeType).join(Mill).join(Medium).where(col(Lot.key).in_(keys))
    lots = {row[0]: dict(zip(columns, row, strict=True), counted=[], earlier=[]) for row in session.exec(query)}
    emptied = select(ImportedLot.reading_ids).where(col(ImportedLot.lot_id).in_(lots), ImportedLot.fate == "emptied")
    undone = {reading_id for ids in session.exec(emptied) for reading_id in ids or ()}
    fields = (Reading.id, Reading.lot_id, Reading.round, Reading.current, Reading.psi_percent, Reading.delta_mm)
    measured = select(*fields).where(col(Reading.lot_id).in_(lots), col(Reading.psi_percent) >= 0)  # type: ignore[call-overload]
    for reading_id, lot_id, its_round, current, *figures in session.exec(measured):
        if reading_id not in undone:
            lots[lot_id]["counted" if current and its_round == lots[lot_id]["round"] else "earlier"].append((*figures,))
    return {lot["key"]: lot for lot in lots.values()}


def removed_by_hand(session: Session, lot_ids: list[int]) -> Parts:
    """Return the values that people's corrections removed from these lots."""
    removed: Parts = defaultdict(Counter)
    corrections = select(LotEvent.lot_id, LotEvent.message).where(LotEvent.kind == "corrected")
    for lot_id, stored in session.exec(corrections.where(col(LotEvent.lot_id).in_(lot_ids))):
        params = Message.from_json(dict(stored)).params
        if "old" in params and (name := _FIELD_BY_LABEL.get(params["field"].text)):
            removed[lot_id, name] += parts(name, params["old"]) - parts(name, params["new"])
    return removed


def past_inspection_values(session: Session, lot_ids: list[int], zone: ZoneInfo) -> Parts:
    """Return the forces and bores that these lots had in inspections before a rework."""
    past: Parts = defaultdict(Counter)
    for one in session.exec(select(PastRound).where(col(PastRound.lot_id).in_(lot_ids))):
        for name in (FORCE, BORE):
            past[one.lot_id, name] += parts(name, shown(name, getattr(one, name), zone))
    return past
