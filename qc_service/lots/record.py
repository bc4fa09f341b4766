"""Record a lot, and correct its data."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy.exc import IntegrityError
from sqlmodel import Session

from qc_service.errors import ConflictError, InputError, RepeatedLotError
from qc_service.language.messages import Message
from qc_service.lots.assess import assess
from qc_service.lots.change import Change, change_lot
from qc_service.lots.data import CERTIFICATE_FIELDS, LotData
from qc_service.lots.departures import count_shipped
from qc_service.lots.evidence import doubted_forces_of
from qc_service.lots.history import note_event
from qc_service.lots.labels import FIELD_NAMES, medium_name, yes_or_no
from qc_service.lots.lookup import by_name, find_medium, find_or_add_mill, find_tube_type, lock_rules
from qc_service.lots.scans import requeue_lot
from qc_service.lots.search import index_lot
from qc_service.lots.waiting_files import sort_files_naming
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.spelling.names import name_key
from qc_service.spelling.text import tidy_text
from qc_service.spelling.times import now, to_utc
from qc_service.store.tables.catalogue import Medium, Mill, TubeType
from qc_service.store.tables.lots import Lot

_COPIED_FIELDS = (
    "lot_number",
    "shift",
    "crimping_discs",
    "metres",
    "order",
    "shell_bore_mm",
    "note",
    *CERTIFICATE_FIELDS,
)
_VERDICT_FIELDS = ("tube_type", "contact_medium", "push_out_force_kn", "crimping_discs", "shell_bore_mm")


def record_lot(plant: Plant, actor: Actor, data: LotData, *, demo: bool = False) -> Lot:
    """Store a new lot with its first assessment, and return it. Raise RepeatedLotError if its number is taken."""
    actor.require(QC)
    with plant.write() as session:
        lock_rules(session)
        lot = Lot(demo=demo)  # type: ignore[call-arg]  # _store fills in the rest
        _store(plant, session, lot, data)
        note_event(session, lot, actor, "recorded", Message("The lot was recorded."))
        assess(plant, session, lot, first=True)
        sort_files_naming(plant, session, lot)
    return lot


def correct_lot(
    plant: Plant,
    actor: Actor,
    lot_id: int,
    changes: dict[str, Any],
    *,
    version: int | None,
    reason: str = "",
    require_reason: bool = False,
) -> Lot:
    """Apply `changes`, which holds fields of LotData, and return the lot. A new fin pitch queues its scans again.

    `version` is the one that the editor saw; None skips that check. With `require_reason`, a change that improves the
    verdict is refused unless it has a `reason`.
    """
    actor.require(QC)
    reason = tidy_text(reason, "reason", longest=500)
    with plant.write() as session:
        with change_lot(plant, session, lot_id, actor) as change:
            lot = change.lot
            _refuse_if_changed(lot, version)
            pitch_mm = lot.tube_type.tube.fin_pitch_mm
            if not (changed := change_data(plant, change, changes)):
                change.dropped = True
                return lot
            change.explain(reason, required=require_reason)
            requeued = requeue_lot(session, lot) if lot.tube_type.tube.fin_pitch_mm != pitch_mm else 0
        if "lot_number" in changed:
            sort_files_naming(plant, session, lot)
    if requeued:
        plant.waker.wake(requeued)
    return lot


def confirm_forces(plant: Plant, actor: Actor, lot_id: int, *, version: int | None = None) -> Lot:
    """Let the lot's implausibly high forces count, and return the lot. `version` is as in `correct_lot`."""
    actor.require(QC)
    with plant.write() as session, change_lot(plant, session, lot_id, actor) as change:
        lot = change.lot
        _refuse_if_changed(lot, version)
        if not (forces_kn := doubted_forces_of(lot)):
            raise ConflictError(Message("No push-out force of this lot waits to be confirmed."))
        lot.confirmed_forces_kn = [*(lot.confirmed_forces_kn or ()), *forces_kn]
        change.note("confirmed", Message("A push-out force of {forces} kN was confirmed.", forces=forces_kn))
    return lot


def _refuse_if_changed(lot: Lot, version: int | None) -> None:
    if version is not None and version != lot.version:
        cause = Message("Someone else has just changed this lot. Open it again, then repeat your change.")
        raise ConflictError(cause, "version")


def change_data(plant: Plant, change: Change, changes: dict[str, Any], kind: str = "corrected") -> list[str]:
    """Apply `changes` to the lot, and return the names of the changed fields. Each gets a history entry of `kind`."""
    lot = change.lot
    before, metres_left, had_left = data_of(lot, plant.settings.zone), lot.metres_left, lot.has_left
    _store(plant, change.session, lot, replace(before, **changes))
    after = data_of(lot, plant.settings.zone)
    changed = [name for name in FIELD_NAMES if getattr(before, name) != getattr(after, name)]
    if "metres" in changed and lot.has_shipped:
        count_shipped(change.session, lot)
    lot.version += bool(changed)
    lot.revision += bool(changed)  # even if the verdict stays, a decision must not cover data that nobody saw
    lot.confirmed_forces_kn = [one for one in lot.confirmed_forces_kn or () if one in after.push_out_force_kn] or None
    for name in changed:
        field, old, new = FIELD_NAMES[name], _display_value(before, name), _display_value(after, name)
        limits = {"limits": [lot.limits_as(lot.tube_type).min_force_kn]} if name == "push_out_force_kn" else {}
        change.note(kind, Message("{field}: “{old}” changed to “{new}”.", field=field, old=old, new=new, **limits))
    is_back = had_left and not lot.has_left  # its further metres are in the plant, and may have missed new limits
    change.occasion.clerical = not (is_back or set(changed) & set(_VERDICT_FIELDS))
    change.occasion.moved_from = before.mill if "mill" in changed else None
    change.occasion.length_was = (metres_left,) if "metres" in changed else None
    return changed


def data_of(lot: Lot, zone: ZoneInfo) -> LotData:
    """Return the stored lot as LotData, with its rolling time in `zone`."""
    return LotData(
        tube_type=lot.tube_type.name,
        mill=lot.mill.name,
        contact_medium=lot.medium.name,
        rolled_at=lot.rolled_at.astimezone(zone),
        push_out_force_kn=tuple(lot.push_out_force_kn),
        **{name: getattr(lot, name) for name in _COPIED_FIELDS},
    )


def lot_columns(data: LotData, zone: ZoneInfo) -> dict[str, Any]:
    """Return the lot's column values, except foreign keys. Raise InputError for a rolling date over a year ahead."""
    rolled_at = to_utc(data.rolled_at, zone, "rolled_at")
    if rolled_at > now() + timedelta(days=366):
        raise InputError(Message("The rolling date is more than a year ahead."), "rolled_at")
    return {
        "key": name_key(data.lot_number),
        "order_key": name_key(data.order),
        "rolled_at": rolled_at,
        "push_out_force_kn": list(data.push_out_force_kn),
        **{name: getattr(data, name) for name in _COPIED_FIELDS},
    }


def refuse_retired(entry: Mill | TubeType | Medium, field: str) -> None:
    """Raise InputError for `field` if the catalogue entry is no longer in use."""
    if not entry.active:
        cause = Message("“{name}” is no longer in use. An administrator can bring it back.", name=entry.name)
        raise InputError(cause, field)


def _store(plant: Plant, session: Session, lot: Lot, data: LotData) -> None:
    """Check the data against the database, copy it to the lot, flush, and update the search index."""
    tube_type = find_tube_type(session, data.tube_type)
    medium = find_medium(session, data.contact_medium)
    columns = lot_columns(data, plant.settings.zone)
    taken = RepeatedLotError(Message("Lot “{number}” is already recorded.", number=data.lot_number), "lot_number")
    if (existing := by_name(session, Lot, data.lot_number)) is lot:
        del columns["key"]  # keep the stored key, which is a special one for a twin (see by_name)
    elif existing:
        taken.lot_id = existing.id
        raise taken
    mill = find_or_add_mill(session, data.mill)
    if tube_type is not lot.tube_type:
        refuse_retired(tube_type, "tube_type")
    if medium is not lot.medium:
        refuse_retired(medium, "contact_medium")
    if mill is not lot.mill:
        refuse_retired(mill, "mill")
    lot.tube_type, lot.medium, lot.mill = tube_type, medium, mill
    lot.tube_type_id, lot.medium_id, lot.mill_id = tube_type.id, medium.id, mill.id
    lot.sqlmodel_update(columns)
    session.add(lot)
    try:
        session.flush()
    except IntegrityError:
        raise taken from None
    index_lot(session, lot)


def _display_value(data: LotData, name: str) -> Message | str | float | list[float] | None:
    """Return a field's value as the history shows it, or None if it is empty."""
    value = getattr(data, name)
    if name == "contact_medium":
        return medium_name(value)
    if name == "metres" and value:
        return Message("{metres:.10g} m", metres=value)
    if isinstance(value, bool):
        return yes_or_no(value)
    if isinstance(value, tuple):
        return list(value) or None
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    return None if value == "" else value
