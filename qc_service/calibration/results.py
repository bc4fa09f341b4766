"""A calorimeter's Rк for a specimen, and whether it can be used in a fit."""

import math
from dataclasses import dataclass, replace
from typing import Any

from sqlmodel import Session, col, select

from qc_service.errors import ConflictError, InputError, NotFoundError
from qc_service.language.messages import Message
from qc_service.lots.assess import evidence_of
from qc_service.lots.change import change_lot
from qc_service.physics.contact import ContactModel
from qc_service.plant import Plant
from qc_service.quality.calibration import Joint, unit_error_warning
from qc_service.quality.verdict import Specimen, judge
from qc_service.roles import QC, Actor
from qc_service.spelling.text import tidy_text
from qc_service.store.sorting import alphabetical, sort_order
from qc_service.store.tables.calibration import CalorimeterResult
from qc_service.store.tables.lots import Lot, PastRound
from qc_service.store.tables.scans import Reading

_DIRECT = "rk_m2k_per_w"
_PARTS = ("temperature_drop_k", "heat_flow_w", "area_m2")
_DECISIONS = {
    "confirmed": Message("The calorimeter result {rk:.4g}·10⁻³ m²·K/W was confirmed."),
    "withdrawn": Message("The calorimeter result {rk:.4g}·10⁻³ m²·K/W was withdrawn."),
}


@dataclass(frozen=True, kw_only=True)
class Calorimetry:
    """Rк itself, or the three readings that give it: Rк = temperature drop · area / heat flow."""

    rk_m2k_per_w: float | None = None
    temperature_drop_k: float | None = None
    heat_flow_w: float | None = None
    area_m2: float | None = None

    def resistance(self) -> float:
        given = {name: value for name, value in vars(self).items() if value is not None}
        if not given or (_DIRECT in given and len(given) > 1):
            raise InputError(Message("Give either Rк, or the temperature drop, the heat flow and the area."), _DIRECT)
        for name in given if _DIRECT in given else _PARTS:
            if name not in given:
                raise InputError(Message("A value is needed."), name)
            if not 0 < given[name] < math.inf:
                raise InputError(Message("The value must be above zero."), name)
        rk = given.get(_DIRECT) or given["temperature_drop_k"] * given["area_m2"] / given["heat_flow_w"]
        # A slip of units is kept and pointed out. This refuses only what no slip explains.
        if not 1e-12 < rk < 1e4:
            raise InputError(Message("No joint has such an Rк. Check the units."), next(iter(given)))
        return rk


@dataclass(frozen=True)
class Result:
    """A stored result beside its specimen as it is now: a corrected scan or medium carries over to the next fit."""

    row: CalorimeterResult
    lot: Lot
    reading: Reading
    joint: Joint | None
    predicted: float | None
    slip: Message | None

    @property
    def obstacle(self) -> Message | None:
        """Why it is left out of fits."""
        if self.row.state == "withdrawn":
            return Message("Withdrawn.")
        if self.lot.demo:
            return Message("Demo lots are never used for calibration.")
        if self.lot.standing == "void":
            return Message("The lot is void.")
        if self.joint is None:
            return Message("The specimen's ψ and δ are rejected or need review.")
        if self.slip and self.row.state != "confirmed":
            return Message("Left out until it is confirmed.")
        return None

    @property
    def doubted(self) -> bool:
        return self.slip is not None and self.row.state == "recorded"


def record_result(
    plant: Plant, actor: Actor, lot_id: int, measured: Calorimetry, *, reading_id: int | None = None, note: str = ""
) -> CalorimeterResult:
    """`reading_id` names the specimen, and may be left out where the lot has only one."""
    actor.require(QC)
    rk, note = measured.resistance(), tidy_text(note, "note", longest=500)
    with plant.write() as session, change_lot(plant, session, lot_id, actor) as change:
        specimens = [reading.id for reading in measured_specimens(session, lot_id)]
        if not specimens:
            raise ConflictError(Message("This lot has no measured specimen yet. Its ψ and δ are needed first."))
        if reading_id is None and len(specimens) == 1:
            reading_id = specimens[0]
        if reading_id is None or reading_id not in specimens:
            raise InputError(Message("Choose which of the lot's measured specimens was tested."), "reading_id")
        readings = {name: getattr(measured, name) for name in _PARTS} | {"rk": rk}
        row = CalorimeterResult(lot_id=lot_id, reading_id=reading_id, note=note, recorded_by=actor.name, **readings)
        session.add(row)
        entry = Message("Calorimeter result: Rк {rk:.4g}·10⁻³ m²·K/W.", rk=rk * 1e3)
        change.note("calorimeter", entry)
    return row


def decide_result(
    plant: Plant, actor: Actor, result_id: int, state: str, *, reason: str = "", require_reason: bool = False
) -> CalorimeterResult:
    """Confirm a result that looks like a slip, or withdraw a wrong one. Confirming also brings a withdrawn one back."""
    actor.require(QC)
    if state not in _DECISIONS:
        raise InputError(Message("Choose a decision."), "state")
    reason = tidy_text(reason, "reason", longest=500)
    with plant.write() as session:
        row = session.get(CalorimeterResult, result_id)
        if row is None:
            raise NotFoundError(Message("There is no such calorimeter result."))
        with change_lot(plant, session, row.lot_id, actor) as change:
            session.refresh(row)
            change.dropped = row.state == state
            if not change.dropped:
                row.state = state
                change.note("calorimeter", Message(_DECISIONS[state].text, rk=row.rk * 1e3))
                change.explain(reason, required=require_reason)
                change.occasion.clerical = session.get_one(Reading, row.reading_id).round != change.lot.round
    return row


def measured_specimens(session: Session, lot_id: int) -> list[Reading]:
    """Of the present round."""
    sound = select(Reading).join(Lot).where(Lot.id == lot_id, Reading.round == Lot.round)
    sound = sound.where(Reading.current, Reading.status == "ok")
    return list(session.exec(sound.order_by(col(Reading.id))))


def latest_results(
    session: Session, model: ContactModel, *conditions: Any, count: int, skip: int = 0, sort: str = ""
) -> list[Result]:
    """Return results by `sort` or newest first, each beside what `model` predicts for it."""
    columns = {"lot_number": alphabetical(Lot.lot_number), "date": CalorimeterResult.id, "rk": CalorimeterResult.rk}
    rows = session.exec(
        select(CalorimeterResult, Lot, Reading)
        .join(Lot, col(Lot.id) == CalorimeterResult.lot_id)
        .join(Reading, col(Reading.id) == CalorimeterResult.reading_id)
        .where(*conditions)
        .order_by(*sort_order(sort, columns), col(CalorimeterResult.id).desc())
        .offset(skip)
        .limit(count)
    ).all()
    return [_result(session, row, lot, _successor(session, reading), model) for row, lot, reading in rows]


def _successor(session: Session, reading: Reading) -> Reading:
    if reading.current or reading.scan_id is None:
        return reading
    same_page = select(Reading).where(Reading.scan_id == reading.scan_id, Reading.page == reading.page, Reading.current)
    return session.exec(same_page).first() or reading


def _result(session: Session, row: CalorimeterResult, lot: Lot, reading: Reading, model: ContactModel) -> Result:
    if not reading.current or reading.status != "ok" or reading.psi_percent is None:
        return Result(row, lot, reading, None, None, None)
    # The verdict knows what a wide bore does to ψ and δ.
    evidence = evidence_of(lot, specimens=[Specimen(reading.psi_percent, reading.delta_mm, loose=reading.loose)])
    if reading.round != lot.round:
        past = session.exec(
            select(PastRound).where(PastRound.lot_id == lot.id, PastRound.number == reading.round)
        ).one()
        evidence = replace(
            evidence, shell_bore_mm=past.shell_bore_mm, medium_conductivity=past.assessment.medium_conductivity
        )
    verdict = judge(evidence, lot.limits_as(lot.tube_type), model)
    assert verdict.psi_percent is not None and verdict.rk is not None
    joint = Joint(verdict.psi_percent, verdict.delta_mm, evidence.tube.fin_pitch_mm, evidence.medium_conductivity)
    return Result(row, lot, reading, joint, verdict.rk, unit_error_warning(row.rk, verdict.rk))
