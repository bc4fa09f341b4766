"""Alert the planners to the flagged lots that an import has added, which may number tens of thousands."""

from collections import Counter

from sqlalchemy import insert, literal
from sqlmodel import Session, col, select

from qc_service.journal.plan import PlannedLot
from qc_service.language.messages import Message
from qc_service.lots.alert_rules import ChangeCause, Transition
from qc_service.lots.assess import latest_assessment
from qc_service.lots.labels import STATUS_NAMES
from qc_service.lots.lookup import get_mill
from qc_service.lots.outbox import MOST_SEPARATE_ALERTS, announce, raise_alert
from qc_service.store.tables.alerts import AlertLot
from qc_service.store.tables.lots import Lot

_MAX_KEYS_PER_QUERY = 5000


def tell_planners(session: Session, flagged: list[tuple[PlannedLot, str]], filename: str) -> None:
    """Queue an alert for each flagged lot, or one summary if there are many. `flagged` holds (lot, status) pairs."""
    keys = [lot.columns["key"] for lot, _status in flagged]
    if len(flagged) <= MOST_SEPARATE_ALERTS:
        for lot in session.exec(select(Lot).where(col(Lot.key).in_(keys)).order_by(col(Lot.id))).all():
            announce(
                session, lot, latest_assessment(session, lot.id), Transition("testing", None, None, None, ChangeCause())
            )
        return
    counts = Counter(status for _lot, status in flagged)
    totals = Message(
        "From {file}. Fail: {fail}. Marginal: {marginal}. Held, where the length is given: {metres:.0f} m.",
        file=filename,
        fail=counts["fail"],
        marginal=len(flagged) - counts["fail"],
        metres=sum(lot.entry.data.metres or 0.0 for lot, _status in flagged),
    )
    latest = sorted(flagged, key=lambda item: item[0].columns["rolled_at"], reverse=True)[:MOST_SEPARATE_ALERTS]
    named = [
        Message(
            "{number} ({mill}): {status}",
            number=lot.entry.data.lot_number,
            mill=lot.mill.name,
            status=STATUS_NAMES[status],
        )
        for lot, status in latest
    ]
    title = Message("Imported lots flagged and held: {count}", count=len(flagged))
    lines = [totals, Message("The latest of them:"), *named]
    concerns = {
        (get_mill(session, name).id, "fail" if status == "fail" else "marginal")
        for name, status in {(lot.mill.name, status) for lot, status in flagged}
    }
    summary = raise_alert(session, "notice", title, lines, path="/lots?standing=held", concerns=concerns)
    for start in range(0, len(keys), _MAX_KEYS_PER_QUERY):
        lots = select(literal(summary.id), Lot.id).where(col(Lot.key).in_(keys[start : start + _MAX_KEYS_PER_QUERY]))
        session.exec(insert(AlertLot).from_select(["alert_id", "lot_id"], lots))
