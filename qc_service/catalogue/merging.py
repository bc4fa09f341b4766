"""Two entries that are one mill: an admin merges them, and the name that goes keeps leading to the one that stays."""

from sqlalchemy import insert, literal
from sqlmodel import Session, SQLModel, col, delete, select, update

from qc_service.catalogue.entries import get_entry
from qc_service.control.series import lock_mill
from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.lots.labels import FIELD_NAMES
from qc_service.lots.lookup import lock_rules
from qc_service.plant import Plant
from qc_service.roles import ADMIN, Actor
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Alert, ChannelMill, WallLink
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.control import Baseline, DiscChange, Drift
from qc_service.store.tables.lots import Lot, LotEvent


def merge_mills(plant: Plant, actor: Actor, mill_id: int, into_id: int) -> Mill:
    """Lots, alerts, channels, wall links and disc changes go over. No verdict or decision changes."""
    actor.require(ADMIN)
    if mill_id == into_id:
        raise InputError(Message("Choose another mill."), "into")
    with plant.write() as session:
        lock_rules(session, to_change=True)  # no lot changes meanwhile
        for one in sorted((mill_id, into_id)):
            lock_mill(session, one)
        gone, kept = get_entry(session, Mill, mill_id), get_entry(session, Mill, into_id)
        _note_in_histories(session, actor, gone, kept)
        _join_charts(session, gone, kept)
        follows_kept = select(ChannelMill.channel_id).where(ChannelMill.mill_id == kept.id).correlate(None)
        session.exec(
            delete(ChannelMill).where(
                col(ChannelMill.mill_id) == gone.id, col(ChannelMill.channel_id).in_(follows_kept)
            )
        )
        session.exec(update(Lot).where(col(Lot.mill_id) == gone.id).values(mill_id=kept.id, version=Lot.version + 1))
        for table in (Alert, ChannelMill, WallLink, DiscChange, Baseline):
            session.exec(update(table).where(col(table.mill_id) == gone.id).values(mill_id=kept.id))
        session.exec(update(Mill).where(col(Mill.merged_into) == gone.id).values(merged_into=kept.id))
        kept.active, gone.active, gone.merged_into = kept.active or gone.active, False, kept.id
    return kept


def _note_in_histories(session: Session, actor: Actor, gone: Mill, kept: Mill) -> None:
    entry = Message("{field}: “{old}” changed to “{new}”.", field=FIELD_NAMES["mill"], old=gone.name, new=kept.name)
    events = SQLModel.metadata.tables[str(LotEvent.__tablename__)]
    same = {"at": now(), "actor": actor.name, "kind": "corrected", "message": entry.to_json()}
    values = [literal(value, events.c[name].type) for name, value in same.items()]
    rows = select(Lot.id).add_columns(*values).where(col(Lot.mill_id) == gone.id)
    session.connection().execute(insert(events).from_select(["lot_id", *same], rows))


def _join_charts(session: Session, gone: Mill, kept: Mill) -> None:
    """Where both mills chart the same series, the baselines of the one that stays go on. Drift is looked for afresh."""
    series = (Baseline.tube_type_id, Baseline.crimping_discs, Baseline.demo)
    charted = {tuple(row) for row in session.exec(select(*series).where(Baseline.mill_id == kept.id))}
    for baseline in session.exec(select(Baseline).where(Baseline.mill_id == gone.id)).all():
        if (baseline.tube_type_id, baseline.crimping_discs, baseline.demo) in charted:
            session.delete(baseline)
    session.exec(delete(Drift).where(col(Drift.mill_id) == gone.id))
    drifts = update(Alert).where(col(Alert.mill_id) == gone.id, col(Alert.kind) == "drift")
    session.exec(drifts.values(superseded=True, is_open=False))
