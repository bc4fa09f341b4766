"""Bring open lots over to the model in use: first a preview, then the lots that it showed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from sqlalchemy.orm import aliased
from sqlmodel import Session, col, func, or_, select

from qc_service.calibration.versions import find_model
from qc_service.errors import ConflictError, InputError
from qc_service.language.messages import Message
from qc_service.lots.assess import draft_assessment, gather_evidence, latest_assessment
from qc_service.lots.change import change_lot
from qc_service.lots.contact_models import active_model
from qc_service.lots.labels import model_name
from qc_service.lots.lookup import lock_lot
from qc_service.lots.open_lots import RECENT_DAYS
from qc_service.lots.outbox import gather_alerts
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.spelling.times import now, to_utc
from qc_service.store.tables.lots import Assessment, Lot

BATCH = 300
_OPEN = ("none", "held", "rework")


@dataclass(frozen=True)
class Change:
    """`after` is a draft, and is not stored."""

    lot: Lot
    after: Assessment

    @property
    def changes_verdict(self) -> bool:
        return self.after.status != self.lot.status


@dataclass(frozen=True)
class Preview:
    version: str
    since: date
    lots: list[Change]
    more: bool


@dataclass(frozen=True)
class Outcome:
    """`skipped` lots were decided on, or already brought over, after the preview."""

    reassessed: int
    changed: int
    skipped: int


def preview(plant: Plant, *, version: str | None = None, since: date | None = None) -> Preview:
    """Of the model in use, unless another is named.

    A lot that passed needs no decision, so it stays undecided long after it has left the plant. Such lots count as
    open only if they were rolled on or after `since`; those that are held or in rework always do.
    """
    since = since or now().astimezone(plant.settings.zone).date() - timedelta(days=RECENT_DAYS)
    start = to_utc(since, plant.settings.zone, "since")
    with plant.read() as session:
        model = find_model(session, version) if version else active_model(session)
        lots = _open_lots(session, model.version, start)
        changes = [Change(lot, draft_assessment(lot, gather_evidence(session, lot), model)) for lot in lots[:BATCH]]
    return Preview(model.version, since, changes, len(lots) > BATCH)


def reassess(plant: Plant, actor: Actor, lot_ids: Sequence[int], *, version: str) -> Outcome:
    """`version` is the one that the preview used. A change of verdict holds the lot and alerts, as any other does."""
    actor.require(QC)
    wanted = sorted(set(lot_ids))  # locks are taken in one order
    if len(wanted) > BATCH:
        raise InputError(Message("At most {limit} lots are reassessed at a time.", limit=BATCH), "lot_ids")
    reassessed = changed = 0
    entry = Message("Reassessed with the model “{version}”.", version=model_name(version))
    with plant.write() as session, gather_alerts(session, entry):
        if active_model(session).version != version:
            raise ConflictError(Message("Another version of the model is in use. Look at the preview again."))
        for lot_id in sorted(session.exec(select(Lot.id).where(col(Lot.id).in_(wanted)))):
            lot = lock_lot(session, lot_id)
            is_open = lot.disposition in _OPEN and not lot.has_left
            if is_open and latest_assessment(session, lot_id).contact_model["version"] != version:
                before = lot.status
                with change_lot(plant, session, lot_id, actor) as change:
                    change.occasion.of_limits = True
                    change.note("reassessed", entry)
                changed += lot.status != before
                reassessed += 1
    return Outcome(reassessed, changed, len(wanted) - reassessed)


def _open_lots(session: Session, version: str, start: datetime) -> list[Lot]:
    own = aliased(Assessment)
    latest = select(func.max(own.id)).where(own.lot_id == Lot.id).correlate(Lot).scalar_subquery()
    judged_by = select(col(Assessment.contact_model)["version"].as_string()).where(Assessment.id == latest)
    undecided = (col(Lot.disposition) == "none") & (col(Lot.rolled_at) >= start)
    lots = select(Lot).where(
        or_(undecided, col(Lot.disposition).in_(("held", "rework"))),
        col(Lot.psi_percent).is_not(None),
        ~col(Lot.history),
        ~col(Lot.has_left),
        judged_by.scalar_subquery() != version,
    )
    return list(session.exec(lots.order_by(col(Lot.rolled_at).desc(), col(Lot.id).desc()).limit(BATCH + 1)))
