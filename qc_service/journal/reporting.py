"""Convert an import's plan to the report that the command and the API return."""

from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo

from qc_service.journal.comparing import Difference
from qc_service.journal.model import Remark
from qc_service.journal.plan import Plan
from qc_service.journal.recorded_lots import Conflict, RecordedLot


def report(plan: Plan, zone: ZoneInfo, *, dry_run: bool) -> dict[str, Any]:
    """Return the plan as a dict for JSON. Conflicts are repeated in "warnings", for programs that read only those."""
    journal = plan.journal
    return {
        "lots": [lot.as_read(zone) for lot in plan.lots],
        "errors": [described(error) for error in plan.errors],
        "new": len(plan.new),
        "known": len(plan.known),
        "added": 0 if dry_run or plan.errors else len(plan.new),
        "columns": {column.heading: column.target for table in journal.tables for column in table.columns},
        "skipped": [described(remark) for remark in journal.skipped],
        "warnings": [described(remark) for remark in (*(one.remark for one in plan.conflicts), *journal.warnings)],
        "id": plan.import_id,
        "filled": 0 if dry_run or plan.errors else len(plan.fills),
        "holds": [known.id for known in plan.holds],
        "fills": [fill for known in plan.fills for fill in _described_fills(known)],
        "conflicts": [_described_conflict(conflict) for conflict in plan.conflicts],
    }


def _described_fills(known: RecordedLot) -> Iterator[dict[str, Any]]:
    entry = known.lot.entry
    place = {"sheet": entry.table.sheet.name or None, "row": entry.row}
    return (place | _described_difference(known.id, entry.data.lot_number, fill) for fill in known.fills)


def _described_conflict(conflict: Conflict) -> dict[str, Any]:
    return described(conflict.remark) | _described_difference(conflict.lot_id, conflict.lot_number, conflict.difference)


def _described_difference(lot_id: int, number: str, difference: Difference) -> dict[str, Any]:
    """Return the lot, the field, and the field's recorded value and value in the file."""
    recorded, in_file = (None if value is None else str(value) for value in (difference.theirs, difference.ours))
    return {"lot_id": lot_id, "lot_number": number, "field": difference.name, "recorded": recorded, "in_file": in_file}


def described(remark: Remark) -> dict[str, Any]:
    """Return the remark as a dict for JSON."""
    place = {"sheet": remark.sheet or None, "row": remark.row, "column": remark.column}
    return place | {"cause": str(remark.cause), "choice": remark.choice}
