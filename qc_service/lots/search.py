"""Find lots by filters, and by the beginning of any part of their number, order or heat numbers."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import ColumnElement, bindparam, case, exists, false
from sqlmodel import Session, col, delete, func, select
from sqlmodel.sql.expression import SelectOfScalar

from qc_service.lots.customers import is_for_customer
from qc_service.lots.lookup import NOT_VOID, by_name
from qc_service.lots.outcomes import Outcome, outcomes
from qc_service.lots.review_queue import WAITS_FOR_REVIEW
from qc_service.spelling.names import bare_key, heats_in, name_key, search_terms
from qc_service.spelling.times import to_utc
from qc_service.store.sorting import alphabetical, lowest_in, ranked, sort_order
from qc_service.store.tables.catalogue import Mill, TubeType
from qc_service.store.tables.lots import Assessment, Lot, SearchTerm

# Up to this many matches are fetched by id. With more, scanning the lots by date fills a page sooner.
_MAX_MATCHES_BY_ID = 500

_LATEST_MEASURED = (
    select(Assessment.measured_loss_percent)
    .where(Assessment.lot_id == Lot.id)
    .order_by(col(Assessment.id).desc())
    .limit(1)
)
# An SQL column with the loss from the lot's worst calorimeter result. Lot.loss_percent is only the estimate.
MEASURED_LOSS = _LATEST_MEASURED.scalar_subquery()

_MEASURED_PERCENT = col(Assessment.measured_loss_percent)
_WORSE_LOSS = case(
    (Lot.loss_percent < _MEASURED_PERCENT, _MEASURED_PERCENT), else_=func.coalesce(Lot.loss_percent, _MEASURED_PERCENT)
)
# What a list of lots can be sorted by. Each sorts by the value that the list shows.
LOT_COLUMNS = {
    "lot_number": alphabetical(Lot.lot_number),
    "standing": ranked(Lot.standing, ("held", "rework", "testing", "cleared", "scrapped", "void")),
    "status": ranked(Lot.status, ("fail", "marginal", "review", "pending", "pass")),
    "rolled_at": (Lot.rolled_at, Lot.id),
    "mill": alphabetical(select(Mill.name).where(Mill.id == Lot.mill_id).scalar_subquery()),
    "tube_type": alphabetical(select(TubeType.name).where(TubeType.id == Lot.tube_type_id).scalar_subquery()),
    "order": alphabetical(Lot.order),
    "metres": Lot.metres,
    "force": lowest_in(Lot.push_out_force_kn),
    "psi": Lot.psi_percent,
    "delta": Lot.delta_mm,
    "loss": _LATEST_MEASURED.with_only_columns(_WORSE_LOSS).scalar_subquery(),
}
NEWEST_FIRST = (col(Lot.rolled_at).desc(), col(Lot.id).desc())


@dataclass(frozen=True, kw_only=True)
class LotFilter:
    """The conditions of a search for lots. A field that is left at its default is not checked."""

    search: str = ""
    status: str | None = None  # a status, "flagged", or "waiting" for a review that still matters
    disposition: str | None = None
    standing: str | None = None  # void lots are found only by asking for them
    mill: str | None = None
    tube_type: str | None = None
    rolled_from: date | None = None
    rolled_to: date | None = None  # inclusive, in the plant's zone
    demo: bool | None = None
    customer: str = ""  # the whole name; a lot that names none has its order's
    sort: str = ""  # not a condition: a key of LOT_COLUMNS, see store.sorting.sort_order
    # These are checked in Python on every lot that meets the other conditions, so combine them with a date range.
    shift: str = ""
    no_shift: bool = False
    figure: str | None = None  # one of lots.outcomes.FIGURES


def index_lot(session: Session, lot: Lot) -> None:
    """Replace the lot's stored search terms."""
    session.exec(delete(SearchTerm).where(col(SearchTerm.lot_id) == lot.id))
    terms = search_terms(lot.lot_number, lot.order, lot.tube_heat, lot.sleeve_heat)
    session.add_all(SearchTerm(lot_id=lot.id, term=term) for term in terms)


def select_lots(session: Session, wanted: LotFilter, zone: ZoneInfo) -> SelectOfScalar[Lot]:
    """Return the query for the lots that match the filter, in its order and otherwise newest first."""
    order = (*sort_order(wanted.sort, LOT_COLUMNS), *NEWEST_FIRST)
    return select(Lot).where(*_conditions(session, wanted, zone)).order_by(*order)


def page_of_lots(
    session: Session, wanted: LotFilter, zone: ZoneInfo, *, page: int = 1, per_page: int = 50
) -> tuple[list[Lot], bool]:
    """Return one page of the lots that match the filter, and whether more follow."""
    query = select_lots(session, wanted, zone).offset((page - 1) * per_page).limit(per_page + 1)
    # Only the ids are sorted: in an order that has no index, whole rows would take much longer.
    ids = session.scalars(query.with_only_columns(col(Lot.id))).all()
    lots = {lot.id: lot for lot in session.exec(select(Lot).where(col(Lot.id).in_(ids)))}
    return [lots[lot_id] for lot_id in ids[:per_page]], len(ids) > per_page


def heats_like(session: Session, text: str) -> list[str]:
    """Return the heat numbers that have a part beginning with the text, sorted, in one spelling each.

    Only the lots with the closest search terms are read, so a short text may not give every such heat.
    """
    key = name_key(text)
    lots = select(Lot.tube_heat, Lot.sleeve_heat).where(col(Lot.id).in_(_first_matches(session, key)), NOT_VOID)
    heats = {heat for both in session.exec(lots) for heat in heats_in(",".join(both))}
    fitting = sorted(heat for heat in heats if any(term.startswith(key) for term in search_terms("", "", heat)))
    return list({bare_key(heat): heat for heat in fitting}.values())


def measured_losses(session: Session, lots: list[Lot]) -> dict[int, float | None]:
    """Return, by lot id, the loss in percent from the lot's worst calorimeter result, or None if there is none."""
    return dict(session.exec(select(Lot.id, MEASURED_LOSS).where(col(Lot.id).in_([lot.id for lot in lots]))).all())


def count_lots(session: Session, wanted: LotFilter, zone: ZoneInfo) -> int:
    """Return the number of lots that match the filter."""
    return session.exec(select(func.count()).select_from(Lot).where(*_conditions(session, wanted, zone))).one()


def outcomes_of(session: Session, wanted: LotFilter, zone: ZoneInfo) -> list[Outcome]:
    """Return the outcomes of the lots that match the filter."""
    shift = name_key(wanted.shift)
    return [
        lot
        for lot in outcomes(session, _column_conditions(session, wanted, zone), zone)
        if (not wanted.figure or wanted.figure in lot.figures)
        and (not (shift or wanted.no_shift) or name_key(lot.shift) == shift)
    ]


def _conditions(session: Session, wanted: LotFilter, zone: ZoneInfo) -> list[Any]:
    """Return the SQL conditions for the whole filter."""
    if not (wanted.figure or wanted.shift or wanted.no_shift):
        return _column_conditions(session, wanted, zone)
    ids = [lot.lot_id for lot in outcomes_of(session, wanted, zone)]
    # The ids are written into the SQL text, because there may be more of them than a statement can have parameters.
    return [col(Lot.id).in_(bindparam("ids", ids, expanding=True, literal_execute=True))]


def _column_conditions(session: Session, wanted: LotFilter, zone: ZoneInfo) -> list[Any]:
    """Return the SQL conditions for all of the filter except `shift`, `no_shift` and `figure`."""
    conditions: list[Any] = []
    if key := name_key(wanted.search):
        conditions.append(_matches(session, key))
    if wanted.status == "waiting":
        conditions.append(WAITS_FOR_REVIEW)
    elif wanted.status:
        conditions.append(col(Lot.status).in_(("marginal", "fail") if wanted.status == "flagged" else (wanted.status,)))
    if wanted.disposition:
        conditions.append(Lot.disposition == wanted.disposition)
    if wanted.standing:
        conditions.append(Lot.standing == wanted.standing)
    elif wanted.disposition != "void":
        conditions.append(NOT_VOID)
    if wanted.mill:
        mill = by_name(session, Mill, wanted.mill)
        conditions.append(Lot.mill_id == mill.id if mill else false())
    if wanted.tube_type:
        tube_type = by_name(session, TubeType, wanted.tube_type)
        conditions.append(Lot.tube_type_id == tube_type.id if tube_type else false())
    if wanted.rolled_from:
        conditions.append(Lot.rolled_at >= to_utc(wanted.rolled_from, zone, "rolled_from"))
    if wanted.rolled_to:
        to_utc(wanted.rolled_to, zone, "rolled_to")  # refuses a year that a day cannot be added to
        conditions.append(Lot.rolled_at < datetime.combine(wanted.rolled_to + timedelta(days=1), time(), zone))
    if wanted.customer:
        conditions.append(is_for_customer(session, wanted.customer))
    if wanted.demo is not None:
        conditions.append(Lot.demo == wanted.demo)
    return conditions


def _matches(session: Session, key: str) -> ColumnElement[bool]:
    """Return the SQL condition for lots that have a search term beginning with `key`."""
    ids = _first_matches(session, key)
    if len(ids) <= _MAX_MATCHES_BY_ID:
        return col(Lot.id).in_(set(ids))
    return exists().where(col(SearchTerm.lot_id) == Lot.id, _term_begins(key))


def _first_matches(session: Session, key: str) -> list[int]:
    """Return the lot ids of the first search terms that begin with `key`: at most one more than are fetched by id."""
    matches = select(SearchTerm.lot_id).where(_term_begins(key)).order_by(SearchTerm.term)
    return list(session.exec(matches.limit(_MAX_MATCHES_BY_ID + 1)))


def _term_begins(key: str) -> ColumnElement[bool]:
    return (col(SearchTerm.term) >= key) & (col(SearchTerm.term) < key + "\U0010ffff")
