"""A plan as the command and the API give it."""

from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo

from qc_service.journal.comparing import Difference
from qc_service.journal.known import Conflict, Known
from qc_service.journal.model import Remark
from qc_service.journal.plan import Plan


def report(plan: Plan, zone: ZoneInfo, *, dry_run: bool) -> dict[str, Any]:
    """Conflicts are among the warnings too, for a program that reads only those."""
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


def _described_fills(known: Known) -> Iterator[dict[str, Any]]:
    entry = known.lot.entry
    place = {"sheet": entry.table.sheet.name or None, "row": entry.row}
    return (place | _two_values(known.id, entry.data.lot_number, fill) for fill in known.fills)


def _described_conflict(conflict: Conflict) -> dict[str, Any]:
    return described(conflict.remark) | _two_values(conflict.lot_id, conflict.lot_number, conflict.difference)


def _two_values(lot_id: int, number: str, difference: Difference) -> dict[str, Any]:
    recorded, in_file = (None if value is None else str(value) for value in (difference.theirs, difference.ours))
    return {"lot_id": lot_id, "lot_number": number, "field": difference.name, "recorded": recorded, "in_file": in_file}


def described(remark: Remark) -> dict[str, Any]:
    place = {"sheet": remark.sheet or None, "row": remark.row, "column": remark.column}
    return place | {"cause": str(remark.cause), "choice": remark.choice}
