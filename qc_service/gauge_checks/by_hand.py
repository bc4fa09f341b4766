"""ψ and δ that an inspector measured on a scanned specimen. They are compared with the gauge's, and judge nothing."""

from dataclasses import dataclass
from datetime import datetime

from sqlmodel import Session, and_, col, select

from qc_service.errors import InputError, NotFoundError
from qc_service.language.messages import Message
from qc_service.lots.history import note_event
from qc_service.lots.lookup import NOT_VOID, lock_lot
from qc_service.lots.readings import get_reading, specimen_name
from qc_service.plant import Plant
from qc_service.quality.evidence import Specimen, typed_psi_warning
from qc_service.roles import QC, Actor
from qc_service.spelling.times import now
from qc_service.store.tables.checks import HandMeasurement
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan
from qc_service.store.versions import refuse_stale, version_of

REAL_LOT = and_(NOT_VOID, ~col(Lot.demo))
_NEXT_TO_NO_GAP_PERCENT = 5  # of the gauge's ψ: up to here, a hand's 1 % or less may be meant as typed


@dataclass(frozen=True)
class Pair:
    """A hand measurement beside the present reading of its page. Differences are the gauge's less the hand's."""

    lot_id: int
    lot_number: str
    reading: Reading
    hand: HandMeasurement

    @property
    def psi_difference(self) -> float | None:
        return None if self.reading.psi_percent is None else self.reading.psi_percent - self.hand.psi_percent

    @property
    def delta_difference_mm(self) -> float | None:
        """Without a gap there is no δ to compare."""
        gauge, hand = self.reading.delta_mm, self.hand.delta_mm
        return None if gauge is None or hand is None else gauge - hand


def enter_by_hand(
    plant: Plant, actor: Actor, reading_id: int, specimen: Specimen, *, version: str | None = None
) -> HandMeasurement:
    """It replaces an earlier one of the same specimen. The lot's history keeps both."""
    actor.require(QC)
    with plant.write() as session:
        lot, reading, hand = _locked(session, reading_id, version)
        if (doubt := typed_psi_warning(specimen)) and (reading.psi_percent or 0) > _NEXT_TO_NO_GAP_PERCENT:
            raise InputError(doubt, "psi_percent")
        hand = hand or HandMeasurement(**reading.model_dump(include={"scan_id", "page"}))
        hand.psi_percent, hand.delta_mm = specimen.psi_percent, specimen.delta_mm
        hand.entered_by, hand.entered_at = actor.name, now()
        session.add(hand)
        entry = Message(
            "Measured by hand, for comparison only ({specimen}): ψ {psi} %, δ {delta} mm.",
            specimen=specimen_name(session, reading),
            psi=specimen.psi_percent,
            delta=specimen.delta_mm,
        )
        note_event(session, lot, actor, "comparison", entry)
    return hand


def remove_by_hand(plant: Plant, actor: Actor, reading_id: int, *, version: str | None = None) -> HandMeasurement:
    actor.require(QC)
    with plant.write() as session:
        lot, reading, hand = _locked(session, reading_id, version)
        if hand is None:
            raise NotFoundError(Message("This specimen has no hand measurement."))
        session.delete(hand)
        entry = Message("A hand measurement was removed ({specimen}).", specimen=specimen_name(session, reading))
        note_event(session, lot, actor, "comparison", entry)
    return hand


def _locked(session: Session, reading_id: int, version: str | None) -> tuple[Lot, Reading, HandMeasurement | None]:
    reading = get_reading(session, reading_id)
    if reading.scan_id is None:
        raise InputError(Message("This specimen was entered by hand, and has no scan to compare with."))
    lot, hand = lock_lot(session, reading.lot_id), hand_measurement_of(session, reading)
    refuse_stale(version, hand_version(hand))
    return lot, reading, hand


def hand_version(hand: HandMeasurement | None) -> str:
    """Return a digest of a hand measurement's figures, or of there being none. See store.versions."""
    return version_of(hand and (hand.psi_percent, hand.delta_mm))


def hand_measurement_of(session: Session, reading: Reading) -> HandMeasurement | None:
    same_page = (HandMeasurement.scan_id == reading.scan_id, HandMeasurement.page == reading.page)
    return session.exec(select(HandMeasurement).where(*same_page)).first()


def pairs_since(session: Session, since: datetime | None = None) -> list[Pair]:
    """The newest scan first. A specimen that is rejected or waits for a person has no figures to compare."""
    same_page = and_(Reading.scan_id == HandMeasurement.scan_id, Reading.page == HandMeasurement.page)
    query = (
        select(Lot.id, Lot.lot_number, Reading, HandMeasurement)
        .select_from(HandMeasurement)
        .join(Reading, same_page)
        .join(Scan, col(Scan.id) == HandMeasurement.scan_id)
        .join(Lot, col(Lot.id) == Scan.lot_id)
        .where(Reading.current, Reading.status == "ok", REAL_LOT)
        .order_by(col(Scan.id).desc(), col(Reading.page))
    )
    return [Pair(*row) for row in session.exec(query.where(Scan.uploaded_at >= since) if since else query)]
