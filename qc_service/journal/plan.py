"""Set a journal's lots against the plant's: which are new, and which are recorded already."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from zoneinfo import ZoneInfo

from sqlmodel import Session

from qc_service.errors import InputError
from qc_service.journal.catalogue import Catalogue
from qc_service.journal.comparing import Difference, differences, pair_off, specimen_difference
from qc_service.journal.headings import PSI
from qc_service.journal.known import Conflict, Known, find_known
from qc_service.journal.model import Remark
from qc_service.journal.planned_lot import Facts, PlannedLot
from qc_service.journal.progress import Progress
from qc_service.journal.reading import Journal
from qc_service.language.messages import Message
from qc_service.lots.lookup import twin_keys
from qc_service.lots.record import lot_columns, refuse_retired
from qc_service.quality.evidence import Evidence
from qc_service.spelling.names import twin_key

__all__ = ["Facts", "Plan", "PlannedLot", "make_plan"]

_AT_ONCE = 5000


@dataclass
class Plan:
    journal: Journal
    errors: list[Remark]
    lots: list[PlannedLot] = field(default_factory=list)  # as read, each once
    new: list[PlannedLot] = field(default_factory=list)
    known: dict[str, int] = field(default_factory=dict)  # the ids of those recorded already, by key
    fills: list[Known] = field(default_factory=list)  # those of them that have blanks to fill
    holds: list[Known] = field(default_factory=list)  # and those that a conflict holds
    conflicts: list[Conflict] = field(default_factory=list)
    import_id: int | None = None  # once it is carried out, if it stored anything

    @property
    def new_mills(self) -> list[str]:
        return list(dict.fromkeys(lot.mill.name for lot in self.new if lot.mill.id is None))


def make_plan(session: Session, journal: Journal, zone: ZoneInfo, progress: Progress | None = None) -> Plan:
    plan, progress = Plan(journal, list(journal.errors)), progress or Progress()
    plan.lots = _distinct_lots(plan, Catalogue(session), twin_keys(session), zone)
    possible: set[tuple[int, float | None]] = set()
    for start in range(0, len(plan.lots), _AT_ONCE):
        progress.reach("checking", start, len(plan.lots))
        lots = plan.lots[start : start + _AT_ONCE]
        recorded = find_known(session, lots, zone)
        for lot in lots:
            try:
                if known := recorded.get(lot.columns["key"]):
                    _add_known(plan, known, possible)
                else:
                    _add_new(plan, lot, possible)
            except InputError as error:
                plan.errors.append(lot.entry.remark(error.message, error.field))
    plan.conflicts.sort(key=lambda conflict: not conflict.grave)
    sheets = {name: place for place, name in enumerate(journal.sheet_names)}
    plan.errors.sort(key=lambda error: (error.choice is None, sheets.get(error.sheet, 0), error.row or 0))
    return plan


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
        if (first := lots.setdefault(lot.columns["key"], lot)) is not lot:
            lots[lot.columns["key"]] = _joined(plan, first, lot, zone)
    return list(lots.values())


def _joined(plan: Plan, first: PlannedLot, again: PlannedLot, zone: ZoneInfo) -> PlannedLot:
    """A later row of the same lot may fill what the first left empty. Anything else may be a correction, or a slip."""
    entry, news = again.entry, list(_news(again, first, zone))
    if clash := next((one for one in news if one.theirs is not None), None):
        cause = Message(
            "Lot “{number}” is also in row {row}, with “{theirs}” instead of “{ours}”.",
            number=entry.data.lot_number,
            row=first.entry.row,
            **clash.in_brief(),
        )
        plan.errors.append(entry.remark(cause, clash.name))
        return first
    if not news:
        plan.journal.skipped.append(entry.remark(Message("It repeats row {row}.", row=first.entry.row)))
        return first
    cause = Message("It fills blanks of the same lot in row {row}.", row=first.entry.row)
    plan.journal.warnings.append(entry.remark(cause))
    names = {one.name for one in news} - {PSI}
    data = replace(first.entry.data, **{name: getattr(entry.data, name) for name in names})
    specimens, given = first.entry.specimens or entry.specimens, first.entry.given | entry.given
    columns = lot_columns(data, zone) | {"key": first.columns["key"]}
    return replace(first, entry=replace(first.entry, data=data, specimens=specimens, given=given), columns=columns)


def _news(again: PlannedLot, first: PlannedLot, zone: ZoneInfo) -> Iterator[Difference]:
    theirs = first.facts
    yield from differences(again, theirs, zone)
    for figures in pair_off(again.facts[PSI], theirs[PSI])[0][:1]:
        yield specimen_difference(figures, theirs[PSI], addition=not theirs[PSI])


def _add_new(plan: Plan, lot: PlannedLot, possible: set[tuple[int, float | None]]) -> None:
    refuse_retired(lot.tube_type, "tube_type")
    refuse_retired(lot.medium, "contact_medium")
    refuse_retired(lot.mill, "mill")
    _check_bore(lot, possible)
    plan.new.append(lot)


def _add_known(plan: Plan, known: Known, possible: set[tuple[int, float | None]]) -> None:
    plan.known[known.lot.columns["key"]] = known.id
    plan.conflicts += known.conflicts
    if known.claims or "shell_bore_mm" in known.changes:
        _check_bore(known.lot, possible)
    if known.claims:
        plan.holds.append(known)
    if known.fills:
        plan.fills.append(known)


def _check_bore(lot: PlannedLot, possible: set[tuple[int, float | None]]) -> None:
    bore_mm = lot.entry.data.shell_bore_mm
    if (lot.tube_type.id, bore_mm) not in possible:
        Evidence(lot.tube_type.tube, lot.medium.conductivity, shell_bore_mm=bore_mm)  # refuses an impossible bore
        possible.add((lot.tube_type.id, bore_mm))
