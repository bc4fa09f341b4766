"""Lots, scans and readings as the API takes and gives them."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field
from sqlmodel import Session

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.lots.alert_wording import next_step
from qc_service.lots.assess import latest_assessment
from qc_service.lots.data import MAX_TEXT_LENGTHS
from qc_service.lots.evidence import doubted_forces_of
from qc_service.lots.lookup import get_lot
from qc_service.lots.magnification import suggested_magnification
from qc_service.lots.outcomes import FIGURES
from qc_service.lots.readings import readings_of, repeat_notes
from qc_service.lots.record import data_of
from qc_service.lots.rounds import entry_warnings, past_rounds
from qc_service.lots.scans import scans_of
from qc_service.lots.search import LotFilter
from qc_service.store.tables.lots import Assessment, Lot
from qc_service.store.tables.scans import Reading, Scan
from qc_service.web.api.common import Given, Number
from qc_service.web.context import plant

Status = Literal["pass", "marginal", "fail", "review", "pending"]
Disposition = Literal["none", "held", "released", "concession", "rework", "scrap", "void"]
Standing = Literal["testing", "cleared", "held", "rework", "scrapped", "void"]


def _iso_only(value: Any) -> datetime:
    """Left to itself pydantic would read 20260301 as seconds since 1970."""
    try:
        return datetime.fromisoformat(value)
    except (TypeError, ValueError):
        raise InputError(Message("Give a date as 2026-03-01 or 2026-03-01T14:30:00+03:00.")) from None


Moment = Annotated[datetime | date, BeforeValidator(_iso_only), Field(description="With no offset: the plant's zone.")]


class NewLot(Given):
    lot_number: str = Field(examples=["12/Б-26"])
    tube_type: str = Field(examples=["BRT-49"])
    mill: str = Field(examples=["1"], description="A name that is new adds a mill.")
    rolled_at: Moment | None = Field(None, description="By default, now.")
    crimping_discs: bool
    push_out_force_kn: Number | list[Number] | None = Field(None, examples=[44.8])
    contact_medium: str = "air"
    shift: str | None = None
    metres: Number | None = None
    order: str | None = None
    shell_bore_mm: Number | None = None
    note: str | None = None
    customer: str | None = Field(None, description="For the certificate, if it is not the order's.")
    standard: str | None = Field(None, description="The ТУ or ГОСТ that the tubes are made to.")
    tube_heat: str | None = Field(None, description="One or several heat numbers, parted by commas.")
    sleeve_heat: str | None = None
    tube_count: Number | None = None


class LotChanges(Given):
    """Only the keys that are sent change."""

    version: int | None = Field(None, description="The version that you read. If it is no longer the latest: 409.")
    reason: str = Field("", description="For the lot's history.")
    lot_number: str = ""
    tube_type: str = ""
    mill: str = ""
    rolled_at: Moment | None = None
    crimping_discs: bool = False
    push_out_force_kn: Number | list[Number] | None = None
    contact_medium: str = ""
    shift: str | None = None
    metres: Number | None = None
    order: str | None = None
    shell_bore_mm: Number | None = None
    note: str | None = None
    customer: str | None = None
    standard: str | None = None
    tube_heat: str | None = None
    sleeve_heat: str | None = None
    tube_count: Number | None = None


def lot_fields(body: NewLot | LotChanges) -> dict[str, Any]:
    """The keys that were sent, as fields of LotData."""
    fields = body.model_dump(exclude_unset=True, exclude={"version", "reason"})
    if "push_out_force_kn" in fields:
        forces = fields["push_out_force_kn"]
        fields["push_out_force_kn"] = tuple(forces) if isinstance(forces, list) else () if forces is None else (forces,)
    if fields.get("rolled_at") is None:
        fields.pop("rolled_at", None)
    return fields | {name: fields[name] or "" for name in MAX_TEXT_LENGTHS if name in fields}


class LotQuery(Given):
    search: str = Field("", description="The beginning of any part of the lot number, the order or a heat number.")
    status: Literal[Status, "flagged"] | None = None
    disposition: Disposition | None = None
    standing: Standing | None = Field(None, description="Void lots are listed only when they are asked for.")
    mill: str | None = None
    tube_type: str | None = None
    rolled_from: date | None = None
    rolled_to: date | None = None
    demo: bool | None = None
    shift: str = ""
    no_shift: bool = Field(False, description="Only lots that have no shift.")
    figure: Literal[tuple(FIGURES)] | None = Field(  # type: ignore[valid-type]
        None, description="The lots that a figure of the report counts. Like the shift, it is quicker with dates."
    )

    def as_filter(self) -> LotFilter:
        return LotFilter(**self.model_dump(include=set(LotQuery.model_fields)))


class LotSummary(BaseModel):
    id: int
    standing: Standing
    may_ship: bool
    revision: int = Field(description="Of the verdict and the standing. A decision may name it as seen_revision.")
    round: int = Field(description="Of inspection: 1, and one more after each rework.")
    history: bool = Field(description="Imported as a record of the past.")
    version: int
    lot_number: str
    tube_type: str
    mill: str
    rolled_at: datetime
    shift: str
    crimping_discs: bool
    push_out_force_kn: list[float]
    contact_medium: str
    metres: float | None
    shipped_metres: float = Field(description="In shipments that are not cancelled.")
    has_left: bool = Field(description="All of it has shipped. Its standing and may_ship still follow its verdict.")
    order: str
    shell_bore_mm: float | None
    note: str
    customer: str
    standard: str
    tube_heat: str
    sleeve_heat: str
    tube_count: int | None
    demo: bool
    status: Status
    disposition: Disposition
    psi_percent: float | None
    delta_mm: float | None
    rk_m2k_per_w: float | None
    loss_percent: float | None


class ProvisionalRk(BaseModel):
    rk_m2k_per_w: float
    rk_low: float
    rk_high: float
    basis: str


class VerdictOut(BaseModel):
    assessed_at: datetime
    status: Status
    reasons: list[str]
    next_step: str
    advice: list[str]
    psi_percent: float | None
    delta_mm: float | None
    rk_m2k_per_w: float | None
    rk_low: float | None
    rk_high: float | None
    loss_percent: float | None
    loss_low: float | None
    loss_high: float | None
    fail_chance_percent: float | None
    apparent_conductivity: float | None
    measured_loss_percent: float | None = Field(description="By the worst calorimeter result that counts.")
    provisional: ProvisionalRk | None = Field(description="Until the lot has a measured specimen.")
    limits: dict[str, float]
    model_version: str


class ReadingOut(BaseModel):
    id: int
    lot_id: int
    scan_id: int | None
    page: int
    source: Literal["automatic", "corrected", "manual"]
    status: Literal["ok", "review", "rejected"]
    unconfirmed: bool = Field(description="It counts once it is confirmed.")
    repeat: bool = Field(False, description="Another scan of the same specimen counts instead. Given with the lot.")
    round: int
    current: bool
    created_by: str
    created_at: datetime
    psi_percent: float | None
    psi_u95: float | None
    delta_mm: float | None
    delta_u95_mm: float | None
    pitches: int | None
    loose: bool
    reasons: list[str]
    notes: list[str]
    scale_witnesses: list[str]
    has_overlay: bool
    suggested_magnification: float | None = Field(None, description="At which the gaps would match the fin pitch.")


class ScanOut(BaseModel):
    id: int
    lot_id: int
    round: int
    filename: str
    page: int = Field(0, description="The one page of a stack that is this lot's; 0 for the whole file.")
    size: int
    sha256: str
    state: Literal["queued", "measuring", "done"]
    uploaded_by: str
    uploaded_at: datetime


class RoundOut(BaseModel):
    number: int
    verdict: VerdictOut
    push_out_force_kn: list[float]
    shell_bore_mm: float | None
    reason: str = Field(description="Given for the round that followed.")
    ended_by: str
    ended_at: datetime
    scans: list[ScanOut]
    readings: list[ReadingOut]


class Warned(BaseModel):
    warnings: list[str] = Field(description="For whoever enters results: the lot is away for rework.")


class LotOut(LotSummary, VerdictOut, Warned):
    scans: list[ScanOut] = Field(description="Of the present round, like the readings.")
    readings: list[ReadingOut]
    earlier_rounds: list[RoundOut]
    doubted_forces_kn: list[float] = Field(description="Too high for the tube's wall: correct or confirm them.")


def texts(stored: list[dict[str, Any]]) -> list[str]:
    return [str(Message.from_json(message)) for message in stored]


def warnings_at(standing: str) -> list[str]:
    return list(map(str, entry_warnings(standing)))


def warnings_about(lot_id: int) -> list[str]:
    with plant().read() as session:
        return warnings_at(get_lot(session, lot_id).standing)


def lot_summary(lot: Lot) -> LotSummary:
    return LotSummary(
        **{**lot.model_dump(), **vars(data_of(lot, plant().settings.zone))}, rk_m2k_per_w=lot.rk, may_ship=lot.may_ship
    )


def verdict_out(assessment: Assessment) -> VerdictOut:
    early = assessment.provisional
    worded = {
        "reasons": texts(assessment.reasons),
        "advice": texts(assessment.advice),
        "next_step": str(Message.from_json(assessment.next_step)),
        "provisional": early
        and {**early, "rk_m2k_per_w": early["rk"], "basis": str(Message.from_json(early["basis"]))},
    }
    return VerdictOut(
        **(assessment.model_dump() | worded),
        assessed_at=assessment.created_at,
        rk_m2k_per_w=assessment.rk,
        model_version=assessment.contact_model["version"],
    )


def reading_out(reading: Reading, repeat_note: Message | None = None) -> ReadingOut:
    worded = {"reasons": texts(reading.reasons), "notes": texts(reading.notes)}
    worded["notes"] += [str(repeat_note)] if repeat_note else []
    return ReadingOut(
        **(reading.model_dump() | worded),
        repeat=repeat_note is not None,
        has_overlay=reading.overlay_sha256 is not None,
        suggested_magnification=suggested_magnification(reading),
    )


def scan_out(scan: Scan) -> ScanOut:
    return ScanOut(**scan.model_dump())


def lot_out(session: Session, lot: Lot) -> LotOut:
    assessment, scans, readings = (
        latest_assessment(session, lot.id),
        scans_of(session, lot.id),
        readings_of(session, lot.id),
    )

    repeats = repeat_notes(session, readings)

    def specimens(number: int) -> dict[str, Any]:
        return {
            "scans": [scan_out(scan) for scan in scans if scan.round == number],
            "readings": [reading_out(one, repeats.get(one.id)) for one in readings if one.round == number],
        }

    earlier = [
        RoundOut(**past.model_dump(), verdict=verdict_out(past.assessment), **specimens(past.number))
        for past in (past_rounds(session, lot.id) if lot.round > 1 else ())
    ]
    verdict = dict(verdict_out(assessment)) | {"next_step": str(next_step(lot, assessment))}
    warnings = warnings_at(lot.standing)
    return LotOut(
        **(dict(lot_summary(lot)) | verdict),
        **specimens(lot.round),
        earlier_rounds=earlier,
        warnings=warnings,
        doubted_forces_kn=doubted_forces_of(lot),
    )
