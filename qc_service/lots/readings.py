"""Readings of ψ and δ: from the gauge, entered by hand, or rejected."""

from dataclasses import asdict

from sqlmodel import Session, col, select

from qc_service.errors import ConflictError, InputError, NotFoundError
from qc_service.gauge.model import Measurement, Setup
from qc_service.lots.assess import assess
from qc_service.lots.history import note_event
from qc_service.lots.lookup import lock_lot
from qc_service.messages import Message
from qc_service.plant import Plant
from qc_service.quality.verdict import Specimen
from qc_service.roles import QC, Actor
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan
from qc_service.text import tidy_text

_FIGURES = ("page", "status", "psi_percent", "psi_u95", "delta_mm", "delta_u95_mm", "pitches", "loose")


def reading_from(measurement: Measurement, scan: Scan, setup: Setup, overlay_sha256: str | None) -> Reading:
    return Reading(
        lot_id=scan.lot_id,
        scan_id=scan.id,
        source="automatic",
        **{name: getattr(measurement, name) for name in _FIGURES},
        reasons=[reason.to_json() for reason in measurement.reasons],
        notes=[note.to_json() for note in measurement.notes],
        scale_witnesses=list(measurement.scale_witnesses),
        setup=asdict(setup),
        overlay_sha256=overlay_sha256,
    )


def enter_reading(plant: Plant, actor: Actor, lot_id: int, specimen: Specimen) -> Reading:
    """ψ and δ that a person measured. They count as one more specimen."""
    actor.require(QC)
    if not specimen.is_long_enough:
        raise InputError(Message("Fewer than three pitches is too few for a verdict."), "pitches")
    with plant.write() as session:
        lot = lock_lot(session, lot_id)
        reading = Reading(lot_id=lot_id, source="manual", status="ok", created_by=actor.name, **asdict(specimen))
        session.add(reading)
        entry = Message("Entered by hand: ψ {psi} %, δ {delta} mm.", psi=specimen.psi_percent, delta=specimen.delta_mm)
        note_event(session, lot, actor, "reading", entry)
        assess(plant, session, lot)
    return reading


def reject_reading(plant: Plant, actor: Actor, reading_id: int, reason: str) -> Reading:
    """The specimen no longer counts. Its file and its readings are kept."""
    actor.require(QC)
    reason = tidy_text(reason, "reason", longest=500, required=True)
    with plant.write() as session:
        lot, old = take_over(session, reading_id)
        if old.status == "rejected":
            raise ConflictError(Message("This specimen is already rejected."))
        rejection = Reading(
            **old.model_dump(include={"lot_id", "scan_id", "page", "source", "overlay_sha256", "setup"}),
            status="rejected",
            created_by=actor.name,
            reasons=[Message("Rejected: {reason}", reason=reason).to_json()],
        )
        session.add(rejection)
        entry = Message("A specimen was rejected ({specimen}): {reason}", specimen=title(session, old), reason=reason)
        note_event(session, lot, actor, "reading", entry)
        assess(plant, session, lot)
    return rejection


def take_over(session: Session, reading_id: int) -> tuple[Lot, Reading]:
    """Lock the lot and retire the reading, for the caller to add its successor."""
    reading = get_reading(session, reading_id)
    lot = lock_lot(session, reading.lot_id)
    session.refresh(reading)
    if not reading.current:
        raise ConflictError(Message("This specimen has a newer result. Open the lot again to see it."))
    reading.current = False
    return lot, reading


def get_reading(session: Session, reading_id: int) -> Reading:
    reading = session.get(Reading, reading_id)
    if reading is None:
        raise NotFoundError(Message("There is no such specimen."))
    return reading


def readings_of(session: Session, lot_id: int) -> list[Reading]:
    """Oldest first, with those that are no longer current."""
    return list(session.exec(select(Reading).where(Reading.lot_id == lot_id).order_by(col(Reading.id))))


def title(session: Session, reading: Reading) -> Message | str:
    if reading.scan_id is None:
        return Message("Entered by hand")
    filename = session.get_one(Scan, reading.scan_id).filename
    return filename if reading.page == 1 else Message("{file}, page {page}", file=filename, page=reading.page)
