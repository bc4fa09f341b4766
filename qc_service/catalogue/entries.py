"""Add and change mills, media and tube types. New limits, sizes and conductivities reach the open lots."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, delete, false, select

from qc_service.catalogue.drawing import tube_from
from qc_service.errors import ConflictError, InputError, NotFoundError
from qc_service.language.messages import Message
from qc_service.lots.change import change_lot
from qc_service.lots.labels import BUILT_IN_MEDIA
from qc_service.lots.lookup import Entry, find_medium, find_tube_type, get_mill, lock_rules
from qc_service.lots.open_lots import Effect, apply_new_limits, forecast, reassess_outdated_lots
from qc_service.lots.rechecking import recheck_entry
from qc_service.lots.scans import requeue_lot
from qc_service.physics.contact import MEDIUM_CONDUCTIVITY
from qc_service.plant import Plant
from qc_service.quality.verdict import Limits
from qc_service.roles import ADMIN, Actor
from qc_service.spelling.names import name_key
from qc_service.spelling.text import tidy_text
from qc_service.store.tables.catalogue import Medium, Mill, Named, TubeType
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan
from qc_service.store.versions import refuse_stale

# These know a built-in entry by its Russian name too, which no other entry may then take.
_FINDERS: dict[type, Callable[[Session, str], Named]] = {Mill: get_mill, Medium: find_medium, TubeType: find_tube_type}


def all_entries(session: Session, table: type[Entry]) -> list[Entry]:
    """Those in use come first."""
    entries = session.exec(select(table).order_by(col(table.active).desc(), col(table.key)))
    return [entry for entry in entries if not getattr(entry, "merged_into", None)]


def get_entry(session: Session, table: type[Entry], entry_id: int) -> Entry:
    entry = session.get(table, entry_id)
    if entry is None or getattr(entry, "merged_into", None):
        raise NotFoundError(Message("There is no such entry."))
    return entry


def save_mill(
    plant: Plant,
    actor: Actor,
    mill_id: int | None,
    *,
    name: str | None = None,
    active: bool | None = None,
    version: str | None = None,
) -> Mill:
    """Here and below, no id adds an entry, and a value that is left out stays as it is.

    `version` is the entry's version that the editor saw; None skips that check.
    """
    with _editing(plant, actor, Mill, mill_id, name, active, version) as (_session, mill):
        return mill


def save_medium(
    plant: Plant,
    actor: Actor,
    medium_id: int | None,
    *,
    name: str | None = None,
    active: bool | None = None,
    conductivity: float | None = None,
    version: str | None = None,
) -> Medium:
    with _editing(plant, actor, Medium, medium_id, name, active, version) as (_session, medium):
        _set_conductivity(medium, conductivity)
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
    version: str | None = None,
) -> TubeType:
    with _editing(plant, actor, TubeType, tube_type_id, name, active, version) as (session, entry):
        pitch_mm = entry.tube.fin_pitch_mm if entry.id else None
        _set_limits(session, entry, geometry, limits)
        requeued = 0 if pitch_mm in (None, entry.tube.fin_pitch_mm) else _measure_again(plant, session, actor, entry)
    if requeued:
        plant.waker.wake(requeued)
    return entry


def preview_medium(
    plant: Plant, actor: Actor, medium_id: int, conductivity: float, *, version: str | None = None
) -> Effect:
    """Here and below: which open lots the change would reach. Nothing is stored."""
    actor.require(ADMIN)
    with plant.read() as session:
        before = _rules(medium := get_entry(session, Medium, medium_id))
        refuse_stale(version, medium.version)
        _set_conductivity(medium, conductivity)
        return forecast(session, _lots_reached(medium, before))


def preview_tube_type(
    plant: Plant,
    actor: Actor,
    tube_type_id: int,
    *,
    geometry: Mapping[str, Any] | None = None,
    limits: Mapping[str, Any] | None = None,
    version: str | None = None,
) -> Effect:
    actor.require(ADMIN)
    with plant.read() as session:
        before = _rules(entry := get_entry(session, TubeType, tube_type_id))
        refuse_stale(version, entry.version)
        _set_limits(session, entry, geometry, limits)
        return forecast(session, _lots_reached(entry, before))


def _set_conductivity(medium: Medium, conductivity: float | None) -> None:
    if conductivity is not None:
        medium.conductivity = conductivity
    MEDIUM_CONDUCTIVITY.check(medium.conductivity, "conductivity")


def _set_limits(
    session: Session, entry: TubeType, geometry: Mapping[str, Any] | None, limits: Mapping[str, Any] | None
) -> None:
    tube = tube_from(geometry or {}, entry.geometry)
    if entry.id and tube.fin_pitch_mm != entry.tube.fin_pitch_mm and _has_measured_scans(session, entry.id):
        cause = Message("Scans have been measured with this fin pitch. For another pitch, add a new tube type.")
        raise ConflictError(cause, "fin_pitch_mm")
    bores = select(Lot.lot_number, Lot.shell_bore_mm).where(Lot.tube_type_id == entry.id)
    fitting = (col(Lot.shell_bore_mm) > tube.tube_inner_mm) & (col(Lot.shell_bore_mm) < tube.root_diameter_mm)
    if entry.id and tube != entry.tube and (misfit := session.exec(bores.where(~fitting).limit(1)).first()):
        cause = Message(
            "Lot {number} has a shell bore of {bore:g} mm, which these sizes rule out. Add a new tube type.",
            number=misfit[0],
            bore=misfit[1],
        )
        raise ConflictError(cause, "root_diameter_mm")
    entry.geometry = asdict(tube)
    entry.limits = asdict(Limits(**{**(entry.limits or {}), **(limits or {})}))


def _rules(entry: Named) -> object:
    """All that verdicts take from the entry."""
    if isinstance(entry, TubeType):
        return entry.tube, entry.verdict_limits
    return entry.conductivity if isinstance(entry, Medium) else None


def _lots_reached(entry: Named, rules_before: object) -> Any:
    if _rules(entry) == rules_before:
        return false()
    return (Lot.tube_type_id if isinstance(entry, TubeType) else Lot.medium_id) == entry.id


@contextmanager
def _editing(
    plant: Plant,
    actor: Actor,
    table: type[Entry],
    entry_id: int | None,
    name: str | None,
    active: bool | None,
    version: str | None,
) -> Iterator[tuple[Session, Entry]]:
    actor.require(ADMIN)
    try:
        with plant.write() as session:
            lock_rules(session, to_change=True)
            entry = get_entry(session, table, entry_id) if entry_id is not None else table()  # type: ignore[call-arg]
            before = None
            if entry_id:
                refuse_stale(version, entry.version)
                before = _rules(entry)
            columns = entry.model_dump()
            if entry_id is None or name not in (None, entry.name):
                _rename(session, entry, tidy_text(name or "", "name", longest=64, required=True))
            if active is not None:
                entry.active = active
            with session.no_autoflush:
                yield session, entry
            session.add(entry)
            if before is not None:
                apply_new_limits(plant, session, _lots_reached(entry, before))
                recheck_entry(plant, session, entry, columns)
    except IntegrityError:
        raise _taken(name or "") from None
    reassess_outdated_lots(plant)


def _rename(session: Session, entry: Named, name: str) -> None:
    if isinstance(entry, Medium) and entry.name in BUILT_IN_MEDIA and name != entry.name:
        raise ConflictError(Message("A built-in medium keeps its name, since journals and programs use it."), "name")
    holder = entry
    with suppress(InputError):
        holder = _FINDERS[type(entry)](session, name)
    if holder is not entry:
        raise _taken(holder.name)
    if isinstance(entry, Mill) and entry.id:  # it takes back a name that was merged into it
        session.exec(delete(Mill).where(col(Mill.merged_into) == entry.id, col(Mill.key) == name_key(name)))
    entry.name, entry.key = name, name_key(name)


def _taken(name: str) -> ConflictError:
    return ConflictError(Message("“{name}” is already in the list.", name=name), "name")


def _has_measured_scans(session: Session, tube_type_id: int) -> bool:
    """A mistyped pitch sends every scan to review, and those must not stand in the way of correcting it."""
    accepted = select(Reading.id).join(Lot).where(col(Reading.scan_id).is_not(None), Reading.status == "ok")
    return session.exec(accepted.where(Lot.tube_type_id == tube_type_id).limit(1)).first() is not None


def _measure_again(plant: Plant, session: Session, actor: Actor, entry: TubeType) -> int:
    """Returns the number of scans that were queued."""
    scanned = select(Scan.lot_id).join(Lot).where(Lot.tube_type_id == entry.id).distinct()
    requeued = 0
    session.autoflush = True  # the entry is checked by now, and a change to a lot reads what it has just written
    for lot_id in sorted(session.exec(scanned)):  # locks are taken in one order
        with change_lot(plant, session, lot_id, actor, even_if_void=True) as change:
            requeued += requeue_lot(session, change.lot)
            change.note("scan", Message("The tube type's fin pitch was corrected, so the scans are measured again."))
    return requeued
