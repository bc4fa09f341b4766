"""Alert the planners to the flagged lots that an import has added, which may number tens of thousands."""

from sqlmodel import Session, col, select

from qc_service.journal.plan import PlannedLot
from qc_service.language.messages import Message
from qc_service.lots.alert_rules import ChangeCause, Transition
from qc_service.lots.alert_summary import WITHDRAWN_KEY
from qc_service.lots.assess import latest_assessment
from qc_service.lots.outbox import MOST_SEPARATE_ALERTS, announce, queue_summary, subscribers
from qc_service.store.tables.lots import Lot

_MAX_KEYS_PER_QUERY = 5000


def tell_planners(session: Session, flagged: list[tuple[PlannedLot, str]], filename: str) -> None:
    """Queue an alert for each flagged lot, or a summary if there are many. `flagged` holds (lot, status) pairs."""
    keys = [lot.columns["key"] for lot, _status in flagged]
    if len(flagged) <= MOST_SEPARATE_ALERTS:
        for lot in session.exec(select(Lot).where(col(Lot.key).in_(keys)).order_by(col(Lot.id))).all():
            announce(
                session, lot, latest_assessment(session, lot.id), Transition("testing", None, None, None, ChangeCause())
            )
        return
    columns = {name: getattr(Lot, name) for name in ("lot_number", "standing", "status", "order", "metres")}
    query = select(Lot.id, Lot.mill_id, *columns.values()).order_by(col(Lot.id))
    lots, concerns = [], set[tuple[int | None, str]]({(None, "notice")})
    for start in range(0, len(keys), _MAX_KEYS_PER_QUERY):
        some = col(Lot.key).in_(keys[start : start + _MAX_KEYS_PER_QUERY])
        for lot_id, mill_id, *values in session.exec(query.where(some)):
            facts = dict(zip(columns, values, strict=True), lot_id=lot_id, may_ship=False)
            severity = "fail" if facts["status"] == "fail" else "marginal"
            lots.append(facts | {"severity": severity, WITHDRAWN_KEY: "", "shipped_metres": 0.0, "shipments": ""})
            concerns.add((mill_id, severity))
    cause = Message("The journal {file} was imported.", file=filename)
    queue_summary(session, cause, lots, subscribers(session, concerns), {lot["lot_id"] for lot in lots})
