"""Calorimeter results, versions of the Rк model, and reassessment."""

from dataclasses import asdict
from datetime import date, datetime
from typing import Literal

from flask import Response
from pydantic import BaseModel, Field

from qc_service.calibration.reassess import BATCH, RECENT_DAYS, preview, reassess
from qc_service.calibration.results import Calorimetry, Result, decide_result, latest_results, record_result
from qc_service.calibration.versions import activate, find_version, fit_version, latest_versions, report_of
from qc_service.lots.contact_models import active_model
from qc_service.physics.contact import ARTICLE_MODEL
from qc_service.quality.calibration import Score
from qc_service.roles import ADMIN, EVERYONE, QC
from qc_service.store.tables.calibration import CalorimeterResult, ModelVersion
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, Id, Number, Paging, api_area, reply
from qc_service.web.context import actor, plant

blueprint = api_area("calibration", "Calibration")


class NewCalorimeterResult(Given):
    """Either `rk_m2k_per_w`, or the three values that give it."""

    reading_id: Id | None = Field(None, description="The specimen. It may be left out where the lot has only one.")
    rk_m2k_per_w: Number | None = Field(None, examples=[0.00022])
    temperature_drop_k: Number | None = Field(None, description="Across the joint.")
    heat_flow_w: Number | None = None
    area_m2: Number | None = Field(None, description="Of the joint: the steel tube's outer surface.")
    note: str = ""


class CalorimeterDecision(Given):
    state: Literal["confirmed", "withdrawn"]
    reason: str = Field("", description="For the lot's history.")


class CalorimeterQuery(Paging):
    lot_id: Id | None = None


class CalorimeterResultOut(BaseModel):
    id: int
    lot_id: int
    lot_number: str
    reading_id: int
    rk_m2k_per_w: float
    temperature_drop_k: float | None
    heat_flow_w: float | None
    area_m2: float | None
    predicted_m2k_per_w: float | None = Field(description="By the model in use.")
    state: str
    unit_slip: str | None = Field(description="Why it looks like a slip of units, if it does.")
    left_out: str | None = Field(description="Why fits leave it out, if they do.")
    note: str
    recorded_by: str
    recorded_at: datetime


class CalorimeterPage(BaseModel):
    results: list[CalorimeterResultOut]
    more: bool


class FittedSpecimen(BaseModel):
    """Rк in m²·K/W. Neither prediction comes from a fit that saw this specimen."""

    lot_id: int
    lot_number: str
    measured: float
    old: float
    new: float


class FitReport(BaseModel):
    old_version: str
    old: Score
    new: Score
    specimens: list[FittedSpecimen]
    left_out: int
    cautions: list[str]


class ModelVersionOut(BaseModel):
    version: str
    r0: float
    exponent: float
    g0: float
    sigma: float
    fitted_by: str | None = None
    fitted_at: datetime | None = None
    report: FitReport | None = Field(None, description="Not in lists.")


class ModelVersions(BaseModel):
    active: str
    versions: list[ModelVersionOut]


class VersionName(Given):
    version: str = Field(examples=["plant-1"])


class ReassessmentQuery(Given):
    version: str | None = Field(None, description="Left out, the one in use.")
    since: date | None = Field(None, description=f"For lots with no decision. Left out, {RECENT_DAYS} days ago.")


class PreviewedLot(BaseModel):
    lot_id: int
    lot_number: str
    status: str
    new_status: str
    rk_m2k_per_w: float | None
    new_rk_m2k_per_w: float | None


class ReassessmentPreview(BaseModel):
    version: str
    since: date
    lots: list[PreviewedLot]
    more: bool


class Reassessment(VersionName):
    lot_ids: list[Id] = Field(max_length=BATCH)


class ReassessmentOutcome(BaseModel):
    reassessed: int
    changed: int
    skipped: int


@blueprint.post("/lots/<int:id>/calorimeter-results", responses={201: CalorimeterResultOut})
@allow(QC)
def create_calorimeter_result(path: ById, body: NewCalorimeterResult) -> Response:
    """Record a calorimeter's Rк for a specimen."""
    measured = Calorimetry(**body.model_dump(exclude={"reading_id", "note"}))
    return _one_result(
        record_result(plant(), actor(), path.id, measured, reading_id=body.reading_id, note=body.note), 201
    )


@blueprint.get("/calorimeter-results", responses={200: CalorimeterPage})
@allow(*EVERYONE)
def list_calorimeter_results(query: CalorimeterQuery) -> Response:
    """List calorimeter results, newest first."""
    wanted, size = [CalorimeterResult.lot_id == query.lot_id] if query.lot_id else [], query.per_page
    with plant().read() as session:
        results = latest_results(session, active_model(session), *wanted, count=size + 1, skip=(query.page - 1) * size)
    return reply(CalorimeterPage(results=[*map(_result_out, results[:size])], more=len(results) > size))


@blueprint.patch("/calorimeter-results/<int:id>", responses={200: CalorimeterResultOut})
@allow(QC)
def update_calorimeter_result(path: ById, body: CalorimeterDecision) -> Response:
    """Confirm a result that looks like a slip, or withdraw one."""
    return _one_result(decide_result(plant(), actor(), path.id, body.state, reason=body.reason))


@blueprint.get("/models", responses={200: ModelVersions})
@allow(*EVERYONE)
def list_models() -> Response:
    """The latest versions of the Rк model, and which is in use."""
    with plant().read() as session:
        versions = [*map(_version_out, latest_versions(session)), _version_out(None)]
        return reply(ModelVersions(active=active_model(session).version, versions=versions))


@blueprint.post("/models", responses={201: ModelVersionOut})
@allow(QC)
def fit_model() -> Response:
    """Fit a new version to the calorimeter results. It is not used until it is activated."""
    return reply(_version_out(fit_version(plant(), actor()), with_report=True), 201)


@blueprint.get("/models/<version>", responses={200: ModelVersionOut})
@allow(*EVERYONE)
def show_model(path: VersionName) -> Response:
    """A version, with predicted against measured values."""
    with plant().read() as session:
        return reply(_version_out(find_version(session, path.version), with_report=True))


@blueprint.post("/models/<version>/activate", responses={200: ModelVersions})
@allow(ADMIN)
def activate_model(path: VersionName) -> Response:
    """Use a version from now on. No lot changes."""
    activate(plant(), actor(), path.version)
    return list_models()


@blueprint.get("/reassessment", responses={200: ReassessmentPreview})
@allow(QC)
def preview_reassessment(query: ReassessmentQuery) -> Response:
    """What a version would make of the open lots that another one judged."""
    shown = preview(plant(), version=query.version, since=query.since)
    lots = [
        PreviewedLot(
            lot_id=change.lot.id,
            lot_number=change.lot.lot_number,
            status=change.lot.status,
            new_status=change.after.status,
            rk_m2k_per_w=change.lot.rk,
            new_rk_m2k_per_w=change.after.rk,
        )
        for change in shown.lots
    ]
    return reply(ReassessmentPreview(version=shown.version, since=shown.since, lots=lots, more=shown.more))


@blueprint.post("/reassessment", responses={200: ReassessmentOutcome})
@allow(QC)
def reassess_lots(body: Reassessment) -> Response:
    """Reassess open lots with the version in use."""
    return reply(ReassessmentOutcome(**asdict(reassess(plant(), actor(), body.lot_ids, version=body.version))))


def _one_result(row: CalorimeterResult, status: int = 200) -> Response:
    with plant().read() as session:
        (result,) = latest_results(session, active_model(session), CalorimeterResult.id == row.id, count=1)
    return reply(_result_out(result), status)


def _result_out(result: Result) -> CalorimeterResultOut:
    return CalorimeterResultOut(
        **result.row.model_dump(),
        lot_number=result.lot.lot_number,
        rk_m2k_per_w=result.row.rk,
        predicted_m2k_per_w=result.predicted,
        unit_slip=str(result.slip) if result.slip else None,
        left_out=str(result.obstacle) if result.obstacle else None,
    )


def _version_out(version: ModelVersion | None, *, with_report: bool = False) -> ModelVersionOut:
    if version is None:
        return ModelVersionOut(**asdict(ARTICLE_MODEL))
    answer = ModelVersionOut(**asdict(version.model), **version.model_dump(include={"fitted_by", "fitted_at"}))
    if with_report:
        cautions = [*map(str, report_of(version).cautions)]
        answer.report = FitReport.model_validate(version.report | {"cautions": cautions})
    return answer
