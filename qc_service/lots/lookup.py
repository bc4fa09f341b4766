"""Find and lock a lot by its id, and find a lot, order, mill, tube type or medium by the name that a person typed."""

from typing import Any, TypeVar

from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, func, select

from qc_service.errors import InputError, NotFoundError
from qc_service.language.i18n import LANGUAGES, use_language
from qc_service.language.messages import Message
from qc_service.lots.labels import BUILT_IN_MEDIA
from qc_service.spelling.names import KEY_MARK, name_key, twin_key
from qc_service.store.tables.catalogue import Medium, Mill, Named, TubeType
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.orders import Order

Entry = TypeVar("Entry", bound=Named)
Keyed = TypeVar("Keyed", bound=Named | Lot | Order)

NOT_VOID = col(Lot.standing) != "void"

_RULES_LOCK = 0x5144  # an arbitrary key for PostgreSQL's advisory lock


def get_lot(session: Session, lot_id: int, *, fresh: bool = False) -> Lot:
    """Return the lot, or raise NotFoundError. With `fresh`, reload it even if the session already holds it."""
    lot = session.exec(select(Lot).where(Lot.id == lot_id).execution_options(populate_existing=fresh)).first()
    if lot is None:
        raise NotFoundError(Message("There is no such lot."))
    return lot


def lock_lot(session: Session, lot_id: int) -> Lot:
    """Lock the lot until the transaction ends, and return it. Every change to a lot or its scans starts here.

    A transaction that locks several lots must do so in the order of their ids, or two could deadlock.
    """
    if session.get_bind().dialect.name != "sqlite":  # on SQLite a writing transaction is already the only writer
        lock_rules(session)
        session.exec(select(Lot.id).where(Lot.id == lot_id).with_for_update(key_share=True)).all()
    return get_lot(session, lot_id, fresh=True)


def lock_rules(session: Session, *, to_change: bool = False) -> None:
    """Lock the rules that lots are judged by: shared, or exclusively with `to_change`. Call this before any other lock.

    Limits can then change only while no lot is being judged, so no lot is left with a verdict by the old limits.
    """
    if session.get_bind().dialect.name != "sqlite":
        lock = func.pg_advisory_xact_lock if to_change else func.pg_advisory_xact_lock_shared
        session.exec(select(lock(_RULES_LOCK))).one()


def in_use(session: Session, table: type[Entry]) -> list[Entry]:
    """Return the catalogue table's entries that are not retired, sorted by key."""
    return list(session.exec(select(table).where(table.active).order_by(col(table.key))))


def by_name(session: Session, table: type[Keyed], name: str) -> Keyed | None:
    """Return the row with this name, or None. A merged mill's name gives the mill that it was merged into.

    Older data may hold "twins": rows whose names differ only in look-alike characters, which now count as equal. Each
    twin is found by its own spelling.
    """
    found = session.exec(select(table).where(col(table.key).in_((name_key(name), twin_key(name))))).all()
    entry: Any = max(found, key=lambda one: len(one.key), default=None)
    return session.get(table, entry.merged_into) if isinstance(entry, Mill) and entry.merged_into else entry


def twin_keys(session: Session) -> set[str]:
    """Return the keys of the lots that are twins (see `by_name`), for a caller that looks up many numbers at once."""
    return set(session.exec(select(Lot.key).where(col(Lot.key).contains(KEY_MARK), NOT_VOID)))


def find_tube_type(session: Session, code: str) -> TubeType:
    """Return the tube type with this code, or raise InputError. The Russian "БРТ" is accepted for "BRT"."""
    in_latin = name_key(code).replace(name_key("БРТ"), "brt")
    found = by_name(session, TubeType, code) or by_name(session, TubeType, in_latin)
    if found is None:
        known = ", ".join(entry.name for entry in in_use(session, TubeType))
        raise InputError(Message("Unknown tube type “{name}”. Known: {known}.", name=code, known=known), "tube_type")
    return found


def find_medium(session: Session, name: str) -> Medium:
    """Return the contact medium, or raise InputError. A built-in medium may be named in any supported language."""
    found = by_name(session, Medium, name) or by_name(session, Medium, _in_english(name))
    if found is None:
        known = ", ".join(entry.name for entry in in_use(session, Medium))
        cause = Message("Unknown contact medium “{name}”. Known: {known}.", name=name, known=known)
        raise InputError(cause, "contact_medium")
    return found


def _in_english(medium: str) -> str:
    """Return the English name of a built-in medium. Any other name is returned unchanged."""
    for language in LANGUAGES:
        with use_language(language):
            for english, label in BUILT_IN_MEDIA.items():
                if name_key(str(label)) == name_key(medium):
                    return english
    return medium


def get_mill(session: Session, name: str) -> Mill:
    """Return the mill with this name, or raise NotFoundError."""
    mill = by_name(session, Mill, name)
    if mill is None:
        raise NotFoundError(Message("There is no mill called “{name}”.", name=name), "mill")
    return mill


def find_or_add_mill(session: Session, name: str) -> Mill:
    """Return the mill with this name, adding it if it is new. A mill therefore needs no set-up before its first lot."""
    if found := by_name(session, Mill, name):
        return found
    try:
        with session.begin_nested():
            session.add(mill := Mill(name=name, key=name_key(name)))
    except IntegrityError:
        return get_mill(session, name)
    return mill
