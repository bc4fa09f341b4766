"""Add and change mills, media and tube types. No verdict changes with them: each has its own copy of the limits."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, select

from qc_service.errors import ConflictError, InputError, NotFoundError
from qc_service.lots.labels import BUILT_IN_MEDIA
from qc_service.lots.lookup import Entry, find_medium, find_tube_type, get_mill
from qc_service.messages import Message
from qc_service.physics.contact import MEDIUM_CONDUCTIVITY
from qc_service.physics.tubes import TubeGeometry
from qc_service.plant import Plant
from qc_service.quality.verdict import Limits
from qc_service.roles import ADMIN, Actor
from qc_service.store.tables.catalogue import Medium, Mill, Named, TubeType
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Scan
from qc_service.text import name_key, tidy_text

# These know a built-in entry by its Russian name too, which no other entry may then take.
_FINDERS: dict[type, Callable[[Session, str], Named]] = {Mill: get_mill, Medium: find_medium, TubeType: find_tube_type}


def all_entries(session: Session, table: type[Entry]) -> list[Entry]:
    """Those in use come first."""
    return list(session.exec(select(table).order_by(col(table.active).desc(), col(table.key))))


def get_entry(session: Session, table: type[Entry], entry_id: int) -> Entry:
    entry = session.get(table, entry_id)
    if entry is None:
        raise NotFoundError(Message("There is no such entry."))
    return entry


def save_mill(
    plant: Plant, actor: Actor, mill_id: int | None, *, name: str | None = None, active: bool | None = None
) -> Mill:
    """Here and below, no id adds an entry, and a value that is left out stays as it is."""
    with _editing(plant, actor, Mill, mill_id, name, active) as (_session, mill):
        return mill


def save_medium(
    plant: Plant,
    actor: Actor,
    medium_id: int | None,
    *,
    name: str | None = None,
    active: bool | None = None,
    conductivity: float | None = None,
) -> Medium:
    with _editing(plant, actor, Medium, medium_id, name, active) as (_session, medium):
        if conductivity is not None:
            medium.conductivity = conductivity
        MEDIUM_CONDUCTIVITY.check(medium.conductivity, "conductivity")
        return medium


def save_tube_type(
    plant: Plant,
    actor: Actor,
    tube_type_id: int | None,
    *,
    name: str | None = None,
    active: bool | None = None,
    geometry: Mapping[str, Any] | None = None,
    limits: Mapping[str, Any] | None = None,
) -> TubeType:
    with _editing(plant, actor, TubeType, tube_type_id, name, active) as (session, entry):
        tube = TubeGeometry(**{**(entry.geometry or {}), **(geometry or {})})
        if tube_type_id and tube.fin_pitch_mm != entry.tube.fin_pitch_mm and _has_scans(session, tube_type_id):
            cause = Message("Scans have been measured with this fin pitch. For another pitch, add a new tube type.")
            raise ConflictError(cause, "fin_pitch_mm")
        entry.geometry = asdict(tube)
        entry.limits = asdict(Limits(**{**(entry.limits or {}), **(limits or {})}))
        return entry


@contextmanager
def _editing(
    plant: Plant, actor: Actor, table: type[Entry], entry_id: int | None, name: str | None, active: bool | None
) -> Iterator[tuple[Session, Entry]]:
    actor.require(ADMIN)
    try:
        with plant.write() as session:
            entry = get_entry(session, table, entry_id) if entry_id is not None else table()  # type: ignore[call-arg]
            if entry_id is None or name not in (None, entry.name):
                _rename(session, entry, tidy_text(name or "", "name", longest=64, required=True))
            if active is not None:
                entry.active = active
            with session.no_autoflush:
                yield session, entry
            session.add(entry)
    except IntegrityError:
        raise _taken(name or "") from None


def _rename(session: Session, entry: Named, name: str) -> None:
    if isinstance(entry, Medium) and entry.name in BUILT_IN_MEDIA and name != entry.name:
        raise ConflictError(Message("A built-in medium keeps its name, since journals and programs use it."), "name")
    holder = entry
    with suppress(InputError):
        holder = _FINDERS[type(entry)](session, name)
    if holder is not entry:
        raise _taken(holder.name)
    entry.name, entry.key = name, name_key(name)


def _taken(name: str) -> ConflictError:
    return ConflictError(Message("“{name}” is already in the list.", name=name), "name")


def _has_scans(session: Session, tube_type_id: int) -> bool:
    return session.exec(select(Scan.id).join(Lot).where(Lot.tube_type_id == tube_type_id).limit(1)).first() is not None
