"""Find a lot by its id, and a mill, tube type or medium by what a person typed."""

from typing import TypeVar

from sqlalchemy import bindparam
from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, select

from qc_service.errors import InputError, NotFoundError
from qc_service.i18n import LANGUAGES, use_language
from qc_service.lots.labels import BUILT_IN_MEDIA
from qc_service.messages import Message
from qc_service.store.tables.catalogue import Medium, Mill, Named, TubeType
from qc_service.store.tables.lots import Lot
from qc_service.text import name_key

Entry = TypeVar("Entry", bound=Named)

# Built once, for each upload and each result runs them: building a statement takes about as long as running it.
_LOT = select(Lot).where(Lot.id == bindparam("lot"))
_FRESH_LOT = _LOT.execution_options(populate_existing=True)
_LOCK = select(Lot.id).where(Lot.id == bindparam("lot")).with_for_update(key_share=True)


def get_lot(session: Session, lot_id: int, *, fresh: bool = False) -> Lot:
    lot = session.exec(_FRESH_LOT if fresh else _LOT, params={"lot": lot_id}).first()
    if lot is None:
        raise NotFoundError(Message("There is no such lot."))
    return lot


def lock_lot(session: Session, lot_id: int) -> Lot:
    """Every change to a lot or its scans starts here, so that changes to one lot take turns."""
    if session.get_bind().dialect.name != "sqlite":  # there the transaction is the only writer already
        session.exec(_LOCK, params={"lot": lot_id}).first()
    return get_lot(session, lot_id, fresh=True)


def in_use(session: Session, table: type[Entry]) -> list[Entry]:
    return list(session.exec(select(table).where(table.active).order_by(col(table.key))))


def by_name(session: Session, table: type[Entry], name: str) -> Entry | None:
    return session.exec(select(table).where(table.key == name_key(name))).first()


def find_tube_type(session: Session, code: str) -> TubeType:
    found = by_name(session, TubeType, code) or by_name(session, TubeType, name_key(code).replace("брт", "brt"))
    if found is None:
        known = ", ".join(entry.name for entry in in_use(session, TubeType))
        raise InputError(Message("Unknown tube type “{name}”. Known: {known}.", name=code, known=known), "tube_type")
    return found


def find_medium(session: Session, name: str) -> Medium:
    found = by_name(session, Medium, name) or by_name(session, Medium, _in_english(name))
    if found is None:
        known = ", ".join(entry.name for entry in in_use(session, Medium))
        cause = Message("Unknown contact medium “{name}”. Known: {known}.", name=name, known=known)
        raise InputError(cause, "contact_medium")
    return found


def _in_english(medium: str) -> str:
    for language in LANGUAGES:
        with use_language(language):
            for english, label in BUILT_IN_MEDIA.items():
                if name_key(str(label)) == name_key(medium):
                    return english
    return medium


def get_mill(session: Session, name: str) -> Mill:
    mill = by_name(session, Mill, name)
    if mill is None:
        raise NotFoundError(Message("There is no mill called “{name}”.", name=name), "mill")
    return mill


def find_or_add_mill(session: Session, name: str) -> Mill:
    """A mill needs no set-up: the first lot that names it adds it."""
    if found := by_name(session, Mill, name):
        return found
    try:
        with session.begin_nested():
            session.add(mill := Mill(name=name, key=name_key(name)))
    except IntegrityError:
        return get_mill(session, name)
    return mill
