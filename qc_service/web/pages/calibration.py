"""Calibration: calorimeter results, versions of the model, and the reassessment of open lots."""

from typing import Any

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlmodel import Session

from qc_service.calibration.reassess import preview, reassess
from qc_service.calibration.results import Calorimetry, decide_result, latest_results, measured_specimens, record_result
from qc_service.calibration.versions import (
    activate,
    find_model,
    find_version,
    fit_version,
    latest_activation,
    latest_versions,
    report_of,
)
from qc_service.errors import InputError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.contact_models import active_model
from qc_service.lots.lookup import by_name, get_lot
from qc_service.lots.readings import specimen_name
from qc_service.physics.contact import ARTICLE_MODEL
from qc_service.roles import ADMIN, PLANNER, QC
from qc_service.spelling.text import tidy_text
from qc_service.store.tables.calibration import CalorimeterResult
from qc_service.store.tables.lots import Lot
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant
from qc_service.web.plots.calibration import fit_plot, results_plot

blueprint = Blueprint("calibration", __name__, url_prefix="/calibration")

_PER_PAGE = 50


@blueprint.app_template_global()
def lot_calorimetry(lot: Lot) -> dict[str, Any]:
    with plant().read() as session:
        return _calorimetry(session, lot)


@blueprint.get("")
@allow(QC, PLANNER)
def index() -> str:
    page = forms.whole("page", least=1, most=1_000_000) or 1
    with plant().read() as session:
        model, activation, versions = active_model(session), latest_activation(session), latest_versions(session)
        results = latest_results(
            session, model, count=_PER_PAGE + 1, skip=(page - 1) * _PER_PAGE, sort=forms.text("sort")
        )
    return render_template(
        "calibration/index.html",
        model=model,
        activation=activation,
        versions=versions,
        results=results[:_PER_PAGE],
        plot=results_plot(results[:_PER_PAGE], model.sigma),
        page=page,
        more=len(results) > _PER_PAGE,
    )


@blueprint.post("/lots")
@allow(QC)
def find_lot() -> ResponseReturnValue:
    number = tidy_text(forms.text("lot_number"), "lot_number", longest=64, required=True)
    with plant().read() as session:
        lot_id = lot.id if (lot := by_name(session, Lot, number)) else None
    if lot_id is None:
        raise InputError(Message("There is no such lot."), "lot_number")
    return redirect(url_for(".new_result", lot_id=lot_id))


@blueprint.get("/lots/<int:lot_id>")
@allow(QC)
def new_result(lot_id: int) -> str:
    with plant().read() as session:
        lot = get_lot(session, lot_id)
        return render_template("calibration/result.html", lot=lot, **_calorimetry(session, lot))


@blueprint.post("/lots/<int:lot_id>")
@allow(QC)
def create_result(lot_id: int) -> ResponseReturnValue:
    rk = forms.number("rk_m2k_per_w")  # typed, as it is shown everywhere, in thousandths
    parts = {name: forms.number(name) for name in ("temperature_drop_k", "heat_flow_w", "area_m2")}
    measured = Calorimetry(rk_m2k_per_w=None if rk is None else rk / 1e3, **parts)
    record_result(plant(), actor(), lot_id, measured, reading_id=forms.whole("reading_id"), note=forms.text("note"))
    flash(_("The result is recorded."))
    return redirect(url_for(".index"))


@blueprint.post("/results/<int:result_id>")
@allow(QC)
def decide(result_id: int) -> ResponseReturnValue:
    decide_result(plant(), actor(), result_id, forms.text("state"), reason=forms.text("reason"), require_reason=True)
    if lot_id := forms.whole("lot_id"):
        return redirect(url_for("lots.show", lot_id=lot_id))
    return redirect(
        url_for(".index", page=forms.whole("page", least=1, most=1_000_000), sort=forms.text("sort") or None)
    )


@blueprint.post("/versions")
@allow(QC)
def fit() -> ResponseReturnValue:
    return redirect(url_for(".version", name=fit_version(plant(), actor()).model.version))


@blueprint.get("/versions/<name>")
@allow(QC, PLANNER)
def version(name: str) -> str:
    with plant().read() as session:
        stored, in_use = find_version(session, name), active_model(session).version == name
        report = report_of(stored) if stored else None
        old = find_model(session, report.old_version) if report else None
    model = stored.model if stored else ARTICLE_MODEL
    plot = fit_plot(report, model.sigma) if report else None
    return render_template(
        "calibration/version.html", stored=stored, model=model, old=old, report=report, in_use=in_use, plot=plot
    )


@blueprint.post("/versions/<name>/activate")
@allow(ADMIN)
def use_version(name: str) -> ResponseReturnValue:
    activate(plant(), actor(), name)
    flash(_("This version is now in use. No verdict has changed: reassess open lots here if you wish."))
    return redirect(url_for(".reassessment"))


@blueprint.get("/reassessment")
@allow(QC)
def reassessment() -> str:
    shown = preview(plant(), version=forms.text("version") or None, since=forms.day_to_show("since"))
    with plant().read() as session:
        in_use = active_model(session).version == shown.version
    return render_template("calibration/reassessment.html", preview=shown, in_use=in_use)


@blueprint.post("/reassessment")
@allow(QC)
def reassess_lots() -> ResponseReturnValue:
    words = request.form.get("lot_ids", "").split()
    lot_ids = [int(word) for word in words if word.isdecimal() and len(word) < 10]
    outcome = reassess(plant(), actor(), lot_ids, version=forms.text("version"))
    flash(
        _("Lots reassessed: {count}. Verdicts changed: {changed}.", count=outcome.reassessed, changed=outcome.changed)
    )
    return redirect(url_for(".reassessment", since=forms.text("since") or None))


def _calorimetry(session: Session, lot: Lot) -> dict[str, Any]:
    results = latest_results(session, active_model(session), CalorimeterResult.lot_id == lot.id, count=_PER_PAGE)
    specimens = [
        (reading.id, _("{specimen}: ψ {psi:.1f} %", specimen=specimen_name(session, reading), psi=reading.psi_percent))
        for reading in measured_specimens(session, lot.id)
    ]
    return {"results": results, "specimens": specimens}
