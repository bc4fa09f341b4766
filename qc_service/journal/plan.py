"""Plan an import: find which of a journal's lots are new, and which are already recorded."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from zoneinfo import ZoneInfo

from sqlmodel import Session

from qc_service.errors import InputError
from qc_service.journal.catalogue import Catalogue
from qc_service.journal.comparing import Difference, differences, specimen_difference, unmatched_specimens
from qc_service.journal.disputes import Dispute, find_disputes
from qc_service.journal.headings import PSI
from qc_service.journal.model import Remark
from qc_service.journal.planned_lot import Facts, PlannedLot
from qc_service.journal.progress import Progress
from qc_service.journal.reading import BORE, Journal
from qc_service.journal.recorded_lots import Conflict, RecordedLot, find_recorded
from qc_service.language.messages import Message
from qc_service.lots.lookup import twin_keys
from qc_service.lots.record import lot_columns, refuse_retired
from qc_service.quality.evidence import Evidence
from qc_service.spelling.names import twin_key

__all__ = ["Facts", "Plan", "PlannedLot", "make_plan"]

_MAX_LOTS_PER_QUERY = 5000


@dataclass
class Plan:
    """What importing a journal would do. If there are `errors`, only its `holds` are carried out."""

    journal: Journal
    errors: list[Remark]
    lots: list[PlannedLot] = field(default_factory=list)  # all lots in the file, each once
    new: list[PlannedLot] = field(default_factory=list)
    known: dict[str, int] = field(default_factory=dict)  # the ids of the lots that are already recorded, by key
    fills: list[RecordedLot] = field(default_factory=list)  # the recorded lots that have blanks to fill
    holds: list[Dispute] = field(default_factory=list)  # the recorded lots that a row's results hold
    conflicts: list[Conflict] = field(default_factory=list)
    import_id: int | None = None  # set when the plan is carried out, if anything was stored

    @property
    def new_mills(self) -> list[str]:
        """The names of the mills that the import would add."""
        return list(dict.fromkeys(lot.mill.name for lot in self.new if lot.mill.id is None))


def make_plan(
    session: Session, journal: Journal, zone: ZoneInfo, progress: Progress | None = None, *, history: bool = False
) -> Plan:
    """Compare the journal with the database and return the plan. Faults in rows go into its `errors`."""
    plan, progress = Plan(journal, list(journal.errors)), progress or Progress()
    plan.holds = find_disputes(session, journal.findings(), zone, history=history)
    plan.lots = _distinct_lots(plan, Catalogue(session), twin_keys(session), zone)
    valid_bores: set[tuple[int, float | None]] = set()
    for start in range(0, len(plan.lots), _MAX_LOTS_PER_QUERY):
        progress.reach("checking", start, len(plan.lots))
        lots = plan.lots[start : start + _MAX_LOTS_PER_QUERY]
        recorded = find_recorded(session, lots, zone)
        for lot in lots:
            try:
                if known := recorded.get(lot.columns["key"]):
                    _add_known(plan, known, valid_bores)
                else:
                    _add_new(plan, lot, valid_bores)
            except InputError as error:
                plan.errors.append(lot.entry.remark(error.message, error.field))
    held = {dispute.id for dispute in plan.holds}
    plan.conflicts = [replace(conflict, grave=conflict.lot_id in held) for conflict in plan.conflicts]
    plan.conflicts.sort(key=lambda conflict: not conflict.grave)
    sheets = {name: place for place, name in enumerate(journal.sheet_names)}
    plan.errors.sort(key=lambda error: (error.choice is None, sheets.get(error.sheet, 0), error.row or 0))
    return plan


def _distinct_lots(plan: Plan, catalogue: Catalogue, twins: set[str], zone: ZoneInfo) -> list[PlannedLot]:
    """Return one lot for each lot number, merging repeated rows. Faults are added to `plan.errors`."""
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
            lots[lot.columns["key"]] = _merge_rows(plan, first, lot, zone)
    return list(lots.values())


def _merge_rows(plan: Plan, first: PlannedLot, later: PlannedLot, zone: ZoneInfo) -> PlannedLot:
    """Return `first`, with its empty fields filled from a later row of the same lot.

    Any other difference is added to `plan.errors`, because it could be either a correction or a mistake.
    """
    entry, diffs = later.entry, list(_row_differences(later, first, zone))
    if conflict := next((one for one in diffs if one.theirs is not None), None):
        cause = Message(
            "Lot “{number}” is also in row {row}, with “{theirs}” instead of “{ours}”.",
            number=entry.data.lot_number,
            row=first.entry.row,
            **conflict.in_brief(),
        )
        plan.errors.append(entry.remark(cause, conflict.name))
        return first
    if not diffs:
        plan.journal.skipped.append(entry.remark(Message("It repeats row {row}.", row=first.entry.row)))
        return first
    cause = Message("It fills blanks of the same lot in row {row}.", row=first.entry.row)
    plan.journal.warnings.append(entry.remark(cause))
    names = {one.name for one in diffs} - {PSI}
    data = replace(first.entry.data, **{name: getattr(entry.data, name) for name in names})
    specimens, given = first.entry.specimens or entry.specimens, first.entry.given | entry.given
    columns = lot_columns(data, zone) | {"key": first.columns["key"]}
    return replace(first, entry=replace(first.entry, data=data, specimens=specimens, given=given), columns=columns)


def _row_differences(later: PlannedLot, first: PlannedLot, zone: ZoneInfo) -> Iterator[Difference]:
    """Yield what the later row holds that the first does not, including at most one specimen."""
    theirs = first.facts
    yield from differences(later, theirs, zone)
    for figures in unmatched_specimens(later.facts[PSI], theirs[PSI])[0][:1]:
        yield specimen_difference(figures, theirs[PSI], addition=not theirs[PSI])


def _add_new(plan: Plan, lot: PlannedLot, valid_bores: set[tuple[int, float | None]]) -> None:
    refuse_retired(lot.tube_type, "tube_type")
    refuse_retired(lot.medium, "contact_medium")
    refuse_retired(lot.mill, "mill")
    _check_bore(lot, valid_bores)
    plan.new.append(lot)


def _add_known(plan: Plan, known: RecordedLot, valid_bores: set[tuple[int, float | None]]) -> None:
    plan.known[known.lot.columns["key"]] = known.id
    plan.conflicts += known.conflicts
    if any(one.name == BORE for one in (*known.fills, *(conflict.difference for conflict in known.conflicts))):
        _check_bore(known.lot, valid_bores)
    if known.fills:
        plan.fills.append(known)


def _check_bore(lot: PlannedLot, valid_bores: set[tuple[int, float | None]]) -> None:
    """Raise InputError if the shell bore is impossible for the tube type. `valid_bores` caches the accepted pairs."""
    bore_mm = lot.entry.data.shell_bore_mm
    if (lot.tube_type.id, bore_mm) not in valid_bores:
        Evidence(lot.tube_type.tube, lot.medium.conductivity, shell_bore_mm=bore_mm)  # raises if it is impossible
        valid_bores.add((lot.tube_type.id, bore_mm))
