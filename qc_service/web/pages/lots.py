"""The lot list and a lot's page."""

from typing import Any

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlmodel import Session

from qc_service.errors import InputError
from qc_service.inbox.files import waiting_for
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.assess import latest_assessment
from qc_service.lots.disposition import DECISIONS, latest_decision, open_decisions
from qc_service.lots.evidence import doubted_forces_of
from qc_service.lots.history import lot_history
from qc_service.lots.lookup import get_lot, in_use
from qc_service.lots.outcomes import FIGURES
from qc_service.lots.readings import readings_of
from qc_service.lots.record import confirm_forces, correct_lot
from qc_service.lots.rounds import begin_round, past_rounds
from qc_service.lots.scans import scans_of
from qc_service.lots.search import count_lots, measured_losses, page_of_lots
from qc_service.lots.withdrawal import certificates_of
from qc_service.quality.advice import applicable_advice
from qc_service.quality.evidence import force_warning
from qc_service.roles import EVERYONE, QC
from qc_service.store.tables.catalogue import Mill, TubeType
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant
from qc_service.web.lot_filter import filter_from_query
from qc_service.web.lot_step import is_unreadable, step_of

blueprint = Blueprint("lots", __name__, url_prefix="/lots")
blueprint.add_app_template_global(is_unreadable)


@blueprint.get("")
@allow(*EVERYONE)
def index() -> ResponseReturnValue:
    with plant().read() as session:
        choices = {"mills": in_use(session, Mill), "tube_types": in_use(session, TubeType), "FIGURES": FIGURES}
        try:
            shown, status = _found(session), 200
        except InputError as error:
            shown, status = {"error": error, "wanted": request.args, "filtered": True}, 422
    return render_template("lots/index.html", **shown, **choices), status


def _found(session: Session) -> dict[str, Any]:
    wanted, page = filter_from_query(), forms.whole("page", least=1, most=1_000_000) or 1
    lots, more = page_of_lots(session, wanted, plant().settings.zone, page=page)
    return {
        "lots": lots,
        "measured": measured_losses(session, lots),
        "page": page,
        "more": more,
        # Only between two dates, so that the list stays as quick in a plant of any age.
        "count": count_lots(session, wanted, plant().settings.zone)
        if wanted.rolled_from and wanted.rolled_to
        else None,
        "wanted": wanted,
        "filtered": any(value for name, value in vars(wanted).items() if name != "sort") or wanted.demo is False,
        "decisions": {name: item for name, item in DECISIONS.items() if actor().may(*item.roles)},
    }


@blueprint.get("/<int:lot_id>")
@allow(*EVERYONE)
def show(lot_id: int) -> str:
    with plant().read() as session:
        lot = get_lot(session, lot_id)
        assessment = latest_assessment(session, lot_id)
        return render_template(
            "lots/show.html",
            lot=lot,
            assessment=assessment,
            step=step_of(session, lot, assessment, actor()),
            advice=applicable_advice(map(Message.from_json, assessment.advice), assessment.medium_conductivity),
            force_doubt=force_warning(forces_kn) if (forces_kn := doubted_forces_of(lot)) else None,
            rounds=past_rounds(session, lot_id),
            inbox_files=[] if lot.standing == "void" else waiting_for(session, lot),
            scans=scans_of(session, lot_id),
            readings=readings_of(session, lot_id),
            history=lot_history(session, lot_id),
            decision=latest_decision(session, lot_id),
            decisions=open_decisions(lot, actor()),
            certificates=certificates_of(session, lot_id),
        )


@blueprint.post("/<int:lot_id>/forces")
@allow(QC)
def add_forces(lot_id: int) -> ResponseReturnValue:
    field = "push_out_force_kn"
    with plant().read() as session:
        entered = get_lot(session, lot_id).push_out_force_kn
    if not (typed := forms.numbers(field)):
        raise InputError(Message("A value is needed."), field)
    correct_lot(plant(), actor(), lot_id, {field: (*entered, *typed)}, version=forms.whole("version") or 0)
    return redirect(url_for(".show", lot_id=lot_id))


@blueprint.post("/<int:lot_id>/forces/confirm")
@allow(QC)
def confirm_force(lot_id: int) -> ResponseReturnValue:
    confirm_forces(plant(), actor(), lot_id, version=forms.whole("version"))
    return redirect(url_for(".show", lot_id=lot_id))


@blueprint.post("/<int:lot_id>/rounds")
@allow(QC)
def new_round(lot_id: int) -> ResponseReturnValue:
    begin_round(plant(), actor(), lot_id, forms.text("reason"))
    flash(_("The new inspection has begun. Add its scans and its push-out force."))
    return redirect(url_for(".show", lot_id=lot_id))
