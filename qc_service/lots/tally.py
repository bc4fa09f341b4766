"""A running total of the held lots, for the planners' pages. Reading it does not get slower as lots are added."""

from collections.abc import Sequence

from sqlmodel import Session, func, select

from qc_service.store.tables.lots import HeldTally

Lengths = Sequence[float | None]  # in metres, one for each lot

_COLUMNS = ("lots", "with_length", "millimetres")
_UNLOCKED_ROWS = select(HeldTally).with_for_update(skip_locked=True).execution_options(populate_existing=True)


def update_held_total(session: Session, *, added: Lengths = (), removed: Lengths = ()) -> None:
    """Add lots to the total and remove others from it. Call this in the transaction that changes their standing.

    Rows that another transaction has locked are skipped, and a new row is added if none is free, so nobody waits.
    """
    if list(added) == list(removed):
        return
    rows = session.exec(_UNLOCKED_ROWS).all()
    parts = [[getattr(row, name) for name in _COLUMNS] for row in rows]
    for sign, lengths in ((1, added), (-1, removed)):
        known = [round(1000 * metres) for metres in lengths if metres is not None]
        parts.append([sign * len(lengths), sign * len(known), sign * sum(known)])
    kept = rows[0] if rows else HeldTally()  # type: ignore[call-arg]
    kept.lots, kept.with_length, kept.millimetres = map(sum, zip(*parts, strict=True))
    session.add(kept)
    for row in rows[1:]:
        session.delete(row)


def held_total(session: Session) -> tuple[int, float | None, int]:
    """Return the number of held lots, their total metres (None if none has a length), and how many have no length."""
    sums = select(*(func.coalesce(func.sum(getattr(HeldTally, name)), 0) for name in _COLUMNS))
    lots, with_length, millimetres = map(int, session.exec(sums).one())
    return lots, millimetres / 1000 if with_length else None, lots - with_length
