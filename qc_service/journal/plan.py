"""Set a journal's lots against the plant's: which are new, which are recorded already, and which clash."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from sqlmodel import Session, col, select

from qc_service.errors import InputError
from qc_service.journal.catalogue import Catalogue
from qc_service.journal.cells import clean
from qc_service.journal.headings import FORCE, PSI
from qc_service.journal.model import Remark
from qc_service.journal.reading import Entry, Journal
from qc_service.lots.data import PARTICULARS
from qc_service.lots.labels import FIELD_NAMES, yes_or_no
from qc_service.lots.lookup import twin_keys
from qc_service.lots.record import lot_columns, refuse_retired
from qc_service.messages import Message
from qc_service.names import name_key, twin_key
from qc_service.quality.evidence import Evidence, pool
from qc_service.store.tables.catalogue import Medium, Mill, TubeType
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading

_AT_ONCE = 5000
_COMPARED = ("rolled_at", "shift", "crimping_discs", FORCE, "metres", "order", "shell_bore_mm", "note", *PARTICULARS)

Facts = dict[str, Any]  # by the API's names; under PSI, a list of (ψ, δ)


@dataclass(frozen=True, slots=True)
class PlannedLot:
    entry: Entry
    columns: dict[str, Any]  # of the lot's row
    tube_type: TubeType
    mill: Mill
    medium: Medium

    @property
    def facts(self) -> Facts:
        names = {"tube_type": self.tube_type.name, "mill": self.mill.name, "contact_medium": self.medium.name}
        return self.columns | names | {PSI: [(one.psi_percent, one.delta_mm) for one in self.entry.specimens]}

    def as_read(self, zone: ZoneInfo) -> dict[str, Any]:
        facts = self.facts
        psi_percent, delta_mm = pool(self.entry.specimens) if self.entry.specimens else (None, None)
        lot = {name: facts[name] for name in FIELD_NAMES} | {"psi_percent": psi_percent, "delta_mm": delta_mm}
        return lot | {"rolled_at": facts["rolled_at"].astimezone(zone).isoformat()}


@dataclass
class Plan:
    journal: Journal
    errors: list[Remark]
    lots: list[PlannedLot] = field(default_factory=list)  # as read, each once
    new: list[PlannedLot] = field(default_factory=list)
    known: dict[str, int] = field(default_factory=dict)  # the ids of those recorded already, by key

    @property
    def new_mills(self) -> list[str]:
        return list(dict.fromkeys(lot.mill.name for lot in self.new if lot.mill.id is None))


def make_plan(session: Session, journal: Journal, zone: ZoneInfo) -> Plan:
    plan = Plan(journal, list(journal.errors))
    plan.lots = _distinct_lots(plan, Catalogue(session), twin_keys(session), zone)
    possible: set[tuple[int, float | None]] = set()
    unstored: dict[str, Remark] = {}
    for start in range(0, len(plan.lots), _AT_ONCE):
        lots = plan.lots[start : start + _AT_ONCE]
        stored = _stored_facts(session, [lot.columns["key"] for lot in lots])
        for lot in lots:
            if facts := stored.get(lot.columns["key"]):
                clashes = []
                for name, ours, theirs in _differences(lot, facts, zone):
                    # The lot may have come from this very file, under a release that did not read these columns.
                    if name in PARTICULARS and not facts[name]:
                        unstored.setdefault(name, lot.entry.remark(_not_added(ours), name))
                    else:
                        clashes.append(lot.entry.remark(_recorded_otherwise(lot, ours, theirs), name))
                plan.errors += clashes
                if not clashes:
                    plan.known[lot.columns["key"]] = facts["id"]
                continue
            try:
                _check_new(lot, possible)
                plan.new.append(lot)
            except InputError as error:
                plan.errors.append(lot.entry.remark(error.message, error.field))
    journal.warnings += unstored.values()
    sheets = {name: place for place, name in enumerate(journal.sheet_names)}
    plan.errors.sort(key=lambda error: (error.choice is None, sheets.get(error.sheet, 0), error.row or 0))
    return plan


def _not_added(value: Any) -> Message:
    return Message("“{value}” is not added: an import changes no lot that is already recorded.", value=value)


def _distinct_lots(plan: Plan, catalogue: Catalogue, twins: set[str], zone: ZoneInfo) -> list[PlannedLot]:
    lots: dict[str, PlannedLot] = {}
    for entry in plan.journal.entries:
        data = entry.data
        try:
            tube_type, medium = catalogue.tube_type(data.tube_type), catalogue.medium(data.contact_medium)
            lot = PlannedLot(entry, lot_columns(data, zone), tube_type, catalogue.mill(data.mill), medium)
        except InputError as error:
            plan.errors.append(entry.remark(error.message, error.field))
            continue
        if twins and twin_key(data.lot_number) in twins:
            lot.columns["key"] = twin_key(data.lot_number)
        first = lots.setdefault(lot.columns["key"], lot)
        if first is lot:
            continue
        if differences := list(_differences(lot, first.facts, zone)):
            name, ours, theirs = differences[0]
            cause = Message(
                "Lot “{number}” is also in row {row}, with “{theirs}” instead of “{ours}”.",
                number=data.lot_number,
                row=first.entry.row,
                theirs=theirs,
                ours=ours,
            )
            plan.errors.append(entry.remark(cause, name))
        else:
            cause = Message("It repeats row {row}.", row=first.entry.row)
            plan.journal.skipped.append(entry.remark(cause))
    return list(lots.values())


def _check_new(lot: PlannedLot, possible: set[tuple[int, float | None]]) -> None:
    refuse_retired(lot.tube_type, "tube_type")
    refuse_retired(lot.medium, "contact_medium")
    refuse_retired(lot.mill, "mill")
    bore_mm = lot.entry.data.shell_bore_mm
    if (lot.tube_type.id, bore_mm) not in possible:
        Evidence(lot.tube_type.tube, lot.medium.conductivity, shell_bore_mm=bore_mm)  # refuses an impossible bore
        possible.add((lot.tube_type.id, bore_mm))


def _stored_facts(session: Session, keys: Sequence[str]) -> dict[str, Facts]:
    names = {"tube_type": TubeType.name, "mill": Mill.name, "contact_medium": Medium.name}
    own = {name: getattr(Lot, name) for name in ("id", "key", "psi_percent", "delta_mm", *_COMPARED)}
    wanted = select(*(own | names).values()).join(TubeType).join(Mill).join(Medium).where(col(Lot.key).in_(keys))
    lots = [dict(zip(own | names, row, strict=True)) for row in session.exec(wanted)]
    readings = defaultdict(list)
    measured = select(Reading.lot_id, Reading.psi_percent, Reading.delta_mm).where(col(Reading.psi_percent) >= 0)
    for lot_id, *figures in session.exec(measured.where(col(Reading.lot_id).in_([lot["id"] for lot in lots]))):
        readings[lot_id].append(tuple(figures))
    for lot in lots:
        pooled = [] if lot[PSI] is None else [(lot[PSI], lot["delta_mm"])]
        lot[PSI] = pooled + readings[lot["id"]]
    return {lot["key"]: lot for lot in lots}


def _differences(lot: PlannedLot, theirs: Facts, zone: ZoneInfo) -> Iterator[tuple[str, Any, Any]]:
    """An empty cell says nothing, and a date without a time says only the day."""
    ours = lot.facts
    for name in (*FIELD_NAMES, PSI):
        if name == "lot_number" or name not in lot.entry.given or ours[name] == theirs[name]:
            continue
        mine, other = ours[name], theirs[name]
        if name == "rolled_at":
            form = "%Y-%m-%d" + (" %H:%M" if isinstance(lot.entry.data.rolled_at, datetime) else "")
            mine, other = (moment.astimezone(zone).strftime(form) for moment in (mine, other))
        if name == PSI:
            if unmatched := [one for one in mine if not any(_same_reading(one, known) for known in other)]:
                yield name, _reading(unmatched[0]), _reading(other[0]) if other else None
        elif not _same(mine, other):
            yield name, _shown(mine), _shown(other)


def _same(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, list):
        return len(ours) == len(theirs) and all(map(_same, sorted(ours), sorted(theirs)))
    if isinstance(ours, float):
        return theirs is not None and math.isclose(ours, theirs, rel_tol=1e-9)
    return name_key(clean(ours)) == name_key(clean(theirs)) if isinstance(ours, str) else ours == theirs


def _same_reading(ours: tuple[float, float | None], theirs: tuple[float, float | None]) -> bool:
    """To the figures that the lot's page shows, which are what gets copied into a journal."""
    return abs(ours[0] - theirs[0]) <= 0.0501 and abs((ours[1] or 0) - (theirs[1] or 0)) <= 0.000501


def _reading(figures: tuple[float, float | None]) -> Message:
    return Message("ψ {psi:.1f} %, δ {delta:.3f} mm", psi=figures[0], delta=figures[1])


def _shown(value: Any) -> Any:
    if isinstance(value, list):
        return "; ".join(f"{force:g}" for force in value) or None
    return yes_or_no(value) if isinstance(value, bool) else value[:80] or None if isinstance(value, str) else value


def _recorded_otherwise(lot: PlannedLot, ours: Any, theirs: Any) -> Message:
    return Message(
        "Lot “{number}” is already recorded with “{theirs}”, but the file says “{ours}”. Correct one of them.",
        number=lot.entry.data.lot_number,
        theirs=theirs,
        ours=ours,
    )
