"""Collect the stored data of a lot's current inspection round, as input for its verdict."""

from collections.abc import Sequence
from dataclasses import replace

from sqlmodel import Session, col, select

from qc_service.language.messages import Message
from qc_service.lots.contact_models import active_model
from qc_service.lots.questions import open_questions
from qc_service.lots.specimens import repeats_among
from qc_service.quality.calibration import unit_error_warning
from qc_service.quality.evidence import doubted_forces
from qc_service.quality.verdict import Evidence, Provisional, Specimen, judge
from qc_service.store.tables.calibration import CalorimeterResult
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan


def gather_evidence(session: Session, lot: Lot) -> Evidence:
    """Return the lot's evidence from the database: its readings, waiting scans and calorimeter results."""
    evidence = evidence_from_readings(lot, current_readings(session, lot), waiting=len(waiting_scan_ids(session, lot)))
    evidence = replace(evidence, questions=open_questions(session, lot))
    calorimetry = (
        select(CalorimeterResult, Reading)
        .join(Reading)
        .where(Reading.lot_id == lot.id, Reading.round == lot.round, CalorimeterResult.state != "withdrawn")
    )
    # A calorimeter tested the tube itself, so its result counts even if the specimen's scan was rejected.
    for result, reading in session.exec(calorimetry).all():
        expected = judge(evidence_of(lot, specimens=[_specimen(reading)]), model=active_model(session)).rk
        if result.state == "recorded" and expected and unit_error_warning(result.rk, expected):
            evidence = replace(evidence, doubted_rk=(*evidence.doubted_rk, result.rk))
        else:
            evidence = replace(evidence, measured_rk=(*evidence.measured_rk, result.rk))
    return evidence


def evidence_from_readings(lot: Lot, readings: Sequence[tuple[Reading, str | None]], *, waiting: int = 0) -> Evidence:
    """Return the lot's evidence from (reading, file name) pairs, stored or not. `waiting` counts unmeasured scans."""
    counted = [reading for reading, _ in readings if reading.status == "ok"]
    in_review = [(reading, filename) for reading, filename in readings if reading.status == "review"]
    return evidence_of(
        lot,
        specimens=[_specimen(reading) for reading in counted],
        reviewed=[_specimen(reading) for reading in counted if reading.source == "corrected"],
        doubts=[_review_reason(reading, filename) for reading, filename in in_review if not reading.unconfirmed],
        unconfirmed=[_review_reason(reading, filename) for reading, filename in in_review if reading.unconfirmed],
        waiting=waiting,
    )


def evidence_of(
    lot: Lot,
    *,
    specimens: Sequence[Specimen] = (),
    doubts: Sequence[Message] = (),
    waiting: int = 0,
    provisional: Provisional | None = None,
    reviewed: Sequence[Specimen] = (),
    unconfirmed: Sequence[Message] = (),
) -> Evidence:
    """Return an Evidence made of the lot's own data and the given specimens and doubts."""
    return Evidence(
        tube=lot.tube_type.tube,
        medium_conductivity=lot.medium.conductivity,
        forces_kn=tuple(lot.push_out_force_kn),
        specimens=tuple(specimens),
        confirmed_forces_kn=tuple(lot.confirmed_forces_kn or ()),
        crimping_discs=lot.crimping_discs,
        shell_bore_mm=lot.shell_bore_mm,
        review_reasons=tuple(doubts),
        scans_waiting=waiting,
        provisional=provisional,
        reviewed=tuple(reviewed),
        unconfirmed=tuple(unconfirmed),
    )


def doubted_forces_of(lot: Lot) -> list[float]:
    """Return the lot's forces that wait for a person to correct or confirm them."""
    return doubted_forces(lot.tube_type.tube, lot.push_out_force_kn, lot.confirmed_forces_kn or ())


def current_readings(session: Session, lot: Lot) -> Sequence[tuple[Reading, str | None]]:
    """Return the current readings of the lot's present round, each with the name of its file, if it has one.

    Of several scans of one specimen, only the one that counts is returned.
    """
    rows = session.exec(
        select(Reading, Scan.filename)
        .outerjoin(Scan)
        .where(Reading.lot_id == lot.id, Reading.round == lot.round, Reading.current)
        .order_by(col(Reading.scan_id), col(Reading.page), col(Reading.id))
    ).all()
    repeats = repeats_among(reading for reading, _ in rows)
    return [(reading, filename) for reading, filename in rows if reading.id not in repeats]


def waiting_scan_ids(session: Session, lot: Lot) -> Sequence[int]:
    """Return the ids of the scans of the lot's present round that have no result yet."""
    waiting = select(Scan.id).where(Scan.lot_id == lot.id, Scan.round == lot.round, Scan.state != "done")
    return session.exec(waiting).all()


def _specimen(reading: Reading) -> Specimen:
    assert reading.psi_percent is not None
    return Specimen(
        psi_percent=reading.psi_percent,
        delta_mm=reading.delta_mm,
        psi_u95=reading.psi_u95 or 0.0,
        delta_u95_mm=reading.delta_u95_mm or 0.0,
        pitches=reading.pitches,
        loose=reading.loose,
    )


def _review_reason(reading: Reading, filename: str | None) -> Message:
    """Return the first reason why the reading needs review, with its file and page if it has them."""
    reason = Message.from_json(reading.reasons[0])
    if filename is None:
        return reason
    if reading.page > 1:
        return Message("{file}, page {page}: {reason}", file=filename, page=reading.page, reason=reason)
    return Message("{file}: {reason}", file=filename, reason=reason)
