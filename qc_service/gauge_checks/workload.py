"""What share of scanned specimens needed a person, and why."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy.orm import aliased
from sqlmodel import Session, col, exists, func, or_, select

from qc_service.gauge_checks.by_hand import REAL_LOT
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan

_SHARED = Message("The gauge had no doubt, but the file or its form may have been another lot's.")
_REVIEWED = Message("The gauge had no doubt, but a person reviewed the scan.")
_REJECTED = Message("The gauge had no doubt, but a person left the specimen out.")


@dataclass(frozen=True)
class Need:
    template: str  # a message's English, without its values
    specimens: int
    latest_lot_id: int

    @property
    def reason(self) -> str:
        return re.sub(r"\{[^}]*\}\.?", "…", _(self.template))


@dataclass(frozen=True)
class Workload:
    specimens: int
    needed_person: int
    needs: list[Need]  # the commonest first. A specimen may have several

    def percent(self, count: int) -> float | None:
        return 100 * count / self.specimens if self.specimens else None


def workload_since(session: Session, since: datetime | None = None) -> Workload:
    """A specimen counts once, by its first reading: one that a person has since put right still needed that person.

    A form that was moved to its own lot counts where it first arrived.
    """
    other = aliased(Reading)
    same_page = (col(other.scan_id) == Reading.scan_id, col(other.page) == Reading.page)
    counted = [REAL_LOT, ~exists().where(*same_page, col(other.id) < Reading.id)]
    source = aliased(Scan)
    moved_here = exists().where(
        col(source.sha256) == Scan.sha256,
        col(source.id) < Scan.id,
        col(other.scan_id) == source.id,
        col(other.page) == Reading.page,
        col(other.status) == "rejected",
    )
    counted.append(or_(col(Reading.form_code).is_(None), ~moved_here))
    counted += [col(Scan.uploaded_at) >= since] if since else []
    reviewed = exists().where(*same_page, col(other.source) == "corrected")
    rejected = exists().where(*same_page, col(other.status) == "rejected")
    readings = select(Reading).join(Scan, col(Scan.id) == Reading.scan_id).join(Lot, col(Lot.id) == Scan.lot_id)
    readings = readings.where(*counted)
    total = session.scalar(readings.with_only_columns(func.count(col(Reading.id)))) or 0
    shared = or_(Reading.unconfirmed, Scan.confirmed)
    rows = session.connection().execute(
        readings.with_only_columns(
            col(Reading.lot_id), col(Reading.reasons), col(Reading.unconfirmed), shared, reviewed
        )
        .where(or_(Reading.status == "review", shared, reviewed, rejected))
        .order_by(col(Reading.id))
    )
    counts: Counter[str] = Counter()
    latest, needed = {}, 0
    for lot_id, reasons, unconfirmed, was_shared, was_reviewed in rows:
        doubts = [] if unconfirmed else [reason["text"] for reason in reasons]
        for template in dict.fromkeys(
            doubts or [(_SHARED if was_shared else _REVIEWED if was_reviewed else _REJECTED).text]
        ):
            counts[template] += 1
            latest[template] = lot_id
        needed += 1
    return Workload(total, needed, [Need(text, count, latest[text]) for text, count in counts.most_common()])
