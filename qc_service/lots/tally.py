"""A running total of the held lots, for the planners' pages. Reading it takes as long at any number of lots."""

from collections.abc import Sequence

from sqlmodel import Session, func, select

from qc_service.store.tables.lots import HeldTally

Lengths = Sequence[float | None]  # in metres, one for each lot

_PARTS = ("lots", "with_length", "millimetres")
_FREE_ROWS = select(HeldTally).with_for_update(skip_locked=True).execution_options(populate_existing=True)


def count_held(session: Session, *, added: Lengths = (), removed: Lengths = ()) -> None:
    """In the transaction that holds the lots or lets them go.

    A row that another transaction is rewriting is left to it, and a new one begun, so nobody waits for the total.
    """
    if list(added) == list(removed):
        return
    rows = session.exec(_FREE_ROWS).all()
    parts = [[getattr(row, name) for name in _PARTS] for row in rows]
    for sign, lengths in ((1, added), (-1, removed)):
        known = [round(1000 * metres) for metres in lengths if metres is not None]
        parts.append([sign * len(lengths), sign * len(known), sign * sum(known)])
    kept = rows[0] if rows else HeldTally()  # type: ignore[call-arg]
    kept.lots, kept.with_length, kept.millimetres = map(sum, zip(*parts, strict=True))
    session.add(kept)
    for row in rows[1:]:
        session.delete(row)


def tally(session: Session) -> tuple[int, float | None, int]:
    """The held lots, their metres, and how many have no length."""
    sums = select(*(func.coalesce(func.sum(getattr(HeldTally, name)), 0) for name in _PARTS))
    lots, with_length, millimetres = map(int, session.exec(sums).one())
    return lots, millimetres / 1000 if with_length else None, lots - with_length
