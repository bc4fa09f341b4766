"""The force test against the gap test, and crimped lots against uncrimped ones."""

from dataclasses import dataclass
from datetime import datetime
from statistics import median
from typing import Any

from sqlmodel import Session, col, select

from qc_service.control.series import charted
from qc_service.quality.verdict import FLAGGED
from qc_service.store.tables.catalogue import TubeType
from qc_service.store.tables.lots import Lot

MOST_LOTS = 500
_FURTHEST_LOTS = 5000


@dataclass(frozen=True)
class Tested:
    """`missed`: the force test alone would have passed it, and the gap test flagged it."""

    lot_id: int
    lot_number: str
    rolled_at: datetime
    status: str
    crimping_discs: bool
    psi_percent: float
    delta_mm: float | None
    rk: float
    loss_percent: float
    force_kn: float
    force_limit_kn: float

    @property
    def passes_on_force(self) -> bool:
        return self.force_kn > self.force_limit_kn

    @property
    def missed(self) -> bool:
        return self.passes_on_force and self.status in FLAGGED


@dataclass(frozen=True)
class Group:
    """Counts, and medians: one loose shell would swamp a mean."""

    lots: int
    flagged: int
    passed_on_force: int
    missed_by_force: int
    psi_percent: float | None
    delta_mm: float | None
    rk: float | None
    loss_percent: float | None
    force_kn: float | None


@dataclass(frozen=True)
class Comparison:
    lots: list[Tested]
    demo: bool
    together: Group
    crimped: Group
    uncrimped: Group


def compare_tests(session: Session, *, mill_id: int | None = None, tube_type_id: int | None = None) -> Comparison:
    """The latest lots that have a verdict, a ψ and a force. Demo lots stand in only while there is no real one."""
    force_limits = {entry.id: entry.verdict_limits.min_force_kn for entry in session.exec(select(TubeType))}
    found = ("status", "psi_percent", "delta_mm", "rk", "loss_percent", "force_kn")  # at the first inspection
    copied = ("lot_number", "rolled_at", "crimping_discs")
    columns = [getattr(Lot, name) for name in ("id", *copied, "tube_type_id", "demo")]
    columns += [getattr(Lot, f"first_{name}").label(name) for name in found]
    newest = (
        select(*columns).where(*charted()).order_by(col(Lot.rolled_at).desc(), col(Lot.id).desc()).limit(_FURTHEST_LOTS)
    )
    near = (newest.where(Lot.mill_id == mill_id) if mill_id else newest).subquery()
    judged: Any = select(*near.c).where(near.c.psi_percent.is_not(None), near.c.status.in_(("pass", *FLAGGED)))
    if tube_type_id:
        judged = judged.where(near.c.tube_type_id == tube_type_id)
    rows = session.exec(judged.order_by(near.c.rolled_at.desc(), near.c.id.desc()).limit(MOST_LOTS)).all()
    demo = bool(rows) and all(row.demo for row in rows)
    lots = [
        Tested(
            lot_id=row.id,
            **{name: getattr(row, name) for name in (*copied, *found)},
            force_limit_kn=force_limits[row.tube_type_id],
        )
        for row in rows
        if row.force_kn is not None and row.demo == demo
    ]
    crimped, uncrimped = ([lot for lot in lots if lot.crimping_discs == discs] for discs in (True, False))
    return Comparison(lots, demo, _group(lots), _group(crimped), _group(uncrimped))


def _group(lots: list[Tested]) -> Group:
    def middle(name: str) -> float | None:
        values = [value for lot in lots if (value := getattr(lot, name)) is not None]
        return median(values) if values else None

    return Group(
        len(lots),
        sum(lot.status in FLAGGED for lot in lots),
        sum(lot.passes_on_force for lot in lots),
        sum(lot.missed for lot in lots),
        *map(middle, ("psi_percent", "delta_mm", "rk", "loss_percent", "force_kn")),
    )
