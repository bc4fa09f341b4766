"""The check sheet and its scans, and the comparison with hand measurements."""

from datetime import date, datetime
from typing import Literal

from flask import Response
from flask_openapi import FileStorage
from pydantic import BaseModel, Field

from qc_service.gauge_checks.agreement import FEWEST_PAIRS, agreement_of
from qc_service.gauge_checks.by_hand import Pair, enter_by_hand, pairs_since, remove_by_hand
from qc_service.gauge_checks.figures import Cause, Figures, Known
from qc_service.gauge_checks.records import get_check, latest_checks
from qc_service.gauge_checks.workload import workload_since
from qc_service.language.i18n import current_language, use_language
from qc_service.language.messages import Message
from qc_service.quality.evidence import Specimen
from qc_service.roles import EVERYONE, QC
from qc_service.spelling.times import to_utc
from qc_service.store.tables.checks import ScannerCheck
from qc_service.web import check_files
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, Number, Paging, api_area, binary, reply
from qc_service.web.context import actor, plant

blueprint = api_area("checks", "Checking the gauge")


class SheetQuery(Given):
    language: Literal["en", "ru"] | None = Field(None, description="By default, that of Accept-Language.")


class CheckUpload(Given):
    file: FileStorage
    bar_a_mm: Number | None = Field(None, description="By a steel rule. With both, printer and scanner are told apart.")
    bar_b_mm: Number | None = None
    dpi: Number | None = Field(None, description="In place of the file's own tag.")
    devices: str = Field("", description="Which printer and scanner these are.")


class CheckOut(Figures):
    id: int
    passed: bool
    causes: list[Cause]
    reasons: list[str] = Field(description="What is wrong, and what to change.")
    notes: list[str]
    devices: str
    filename: str
    checked_by: str
    checked_at: datetime


class CheckList(BaseModel):
    checks: list[CheckOut]
    more: bool


class NewHandMeasurement(Given):
    psi_percent: Number
    delta_mm: Number | None = Field(None, description="May be left out when ψ is 0.")


class HandMeasurementOut(BaseModel):
    scan_id: int
    page: int
    psi_percent: float
    delta_mm: float | None
    entered_by: str
    entered_at: datetime


class AgreementQuery(Given):
    since: date | None = Field(None, description="Only scans uploaded from this day on.")


class AgreementOut(BaseModel):
    pairs: int
    bias: float | None = Field(description="The mean of the gauge's figure less the hand's.")
    bias_low: float | None = Field(description=f"Of its 95 % interval. Intervals need {FEWEST_PAIRS} pairs.")
    bias_high: float | None
    lower: float | None = Field(description="The limits of agreement: a 95 % prediction interval.")
    upper: float | None


class PairOut(BaseModel):
    lot_id: int
    lot_number: str
    reading_id: int
    source: str
    psi_percent: float | None
    delta_mm: float | None
    hand: HandMeasurementOut


class NeedOut(BaseModel):
    reason: str
    specimens: int
    latest_lot_id: int


class ComparisonOut(BaseModel):
    psi_points: AgreementOut
    delta_mm: AgreementOut
    pairs: list[PairOut]
    specimens: int = Field(description="Scanned ones, without those of demo and void lots.")
    needed_person: int
    needed_person_percent: float | None
    needs: list[NeedOut] = Field(description="A specimen may have several reasons.")


@blueprint.get("/checks/sheet.pdf", responses={200: binary("application/pdf")})
@allow(*EVERYONE)
def download_check_sheet(query: SheetQuery) -> Response:
    """The check sheet, to be printed on A4 at actual size."""
    with use_language(query.language or current_language()):
        return check_files.sheet_file()


@blueprint.post("/checks", responses={201: CheckOut})
@allow(QC)
def create_check(form: CheckUpload) -> Response:
    """Examine a scan of the check sheet, and keep the result. A failed check is 201 too; any other page is 422."""
    known = Known(bar_a_mm=form.bar_a_mm, bar_b_mm=form.bar_b_mm, dpi=form.dpi)
    return reply(_check_out(check_files.check_upload(known, form.devices)), 201)


@blueprint.get("/checks", responses={200: CheckList})
@allow(*EVERYONE)
def list_checks(query: Paging) -> Response:
    """Checks of printers and scanners, newest first."""
    with plant().read() as session:
        checks = latest_checks(session, count=query.per_page + 1, skip=(query.page - 1) * query.per_page)
    return reply(CheckList(checks=list(map(_check_out, checks[: query.per_page])), more=len(checks) > query.per_page))


@blueprint.get("/checks/<int:id>", responses={200: CheckOut})
@allow(*EVERYONE)
def show_check(path: ById) -> Response:
    """One check, with the limits that it was judged by."""
    with plant().read() as session:
        return reply(_check_out(get_check(session, path.id)))


@blueprint.get("/checks/<int:id>/file", responses={200: binary("application/octet-stream")})
@allow(*EVERYONE)
def download_check_scan(path: ById) -> Response:
    """The bytes as they were uploaded."""
    return check_files.scan_file(path.id)


@blueprint.get("/checks/<int:id>/overlay.jpg", responses={200: binary("image/jpeg")})
@allow(*EVERYONE)
def show_check_overlay(path: ById) -> Response:
    """The sheet's profiles as the gauge read them."""
    return check_files.overlay_picture(path.id)


@blueprint.post("/readings/<int:id>/hand-measurement", responses={201: HandMeasurementOut})
@allow(QC)
def create_hand_measurement(path: ById, body: NewHandMeasurement) -> Response:
    """Put hand-measured ψ and δ beside a scan's, in place of any earlier ones. They never change a verdict."""
    hand = enter_by_hand(plant(), actor(), path.id, Specimen(body.psi_percent, body.delta_mm))
    return reply(HandMeasurementOut(**hand.model_dump()), 201)


@blueprint.delete("/readings/<int:id>/hand-measurement", responses={200: HandMeasurementOut})
@allow(QC)
def delete_hand_measurement(path: ById) -> Response:
    """Take a hand measurement out of the comparison."""
    return reply(HandMeasurementOut(**remove_by_hand(plant(), actor(), path.id).model_dump()))


@blueprint.get("/checks/agreement", responses={200: ComparisonOut})
@allow(*EVERYONE)
def show_agreement(query: AgreementQuery) -> Response:
    """How the gauge agrees with hand measurements, and what share of scanned specimens needed a person."""
    since = to_utc(query.since, plant().settings.zone, "since") if query.since else None
    with plant().read() as session:
        pairs, workload = pairs_since(session, since), workload_since(session, since)
    comparison = ComparisonOut(
        psi_points=AgreementOut(**vars(agreement_of(pair.psi_difference for pair in pairs))),
        delta_mm=AgreementOut(**vars(agreement_of(pair.delta_difference_mm for pair in pairs))),
        pairs=list(map(_pair_out, pairs)),
        specimens=workload.specimens,
        needed_person=workload.needed_person,
        needed_person_percent=workload.percent(workload.needed_person),
        needs=[NeedOut(reason=need.reason, **vars(need)) for need in workload.needs],
    )
    return reply(comparison)


def _check_out(check: ScannerCheck) -> CheckOut:
    said = {name: [str(Message.from_json(one)) for one in getattr(check, name)] for name in ("reasons", "notes")}
    return CheckOut.model_validate(check.model_dump() | check.figures | said | {"passed": check.passed})


def _pair_out(pair: Pair) -> PairOut:
    return PairOut(
        lot_id=pair.lot_id,
        lot_number=pair.lot_number,
        reading_id=pair.reading.id,
        hand=HandMeasurementOut(**pair.hand.model_dump()),
        **pair.reading.model_dump(include={"source", "psi_percent", "delta_mm"}),
    )
