"""The lot list, a lot's page, and the decision about a lot."""

from flask import Blueprint, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from qc_service.i18n import _
from qc_service.lots.assess import latest_assessment
from qc_service.lots.disposition import decide, latest_decision, open_decisions
from qc_service.lots.history import lot_history
from qc_service.lots.lookup import get_lot, in_use
from qc_service.lots.readings import readings_of
from qc_service.lots.scans import scans_of
from qc_service.lots.search import page_of_lots
from qc_service.roles import EVERYONE, PLANNER, QC
from qc_service.store.tables.catalogue import Mill, TubeType
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant
from qc_service.web.lot_filter import filter_from_query

blueprint = Blueprint("lots", __name__, url_prefix="/lots")


@blueprint.get("")
@allow(*EVERYONE)
def index() -> str:
    wanted, page = filter_from_query(), forms.whole("page", least=1, most=1_000_000) or 1
    with plant().read() as session:
        lots, more = page_of_lots(session, wanted, plant().settings.zone, page=page)
        mills, tube_types = in_use(session, Mill), in_use(session, TubeType)
    return render_template(
        "lots/index.html",
        lots=lots,
        page=page,
        more=more,
        wanted=wanted,
        filtered=any(vars(wanted).values()),
        mills=mills,
        tube_types=tube_types,
    )


@blueprint.get("/<int:lot_id>")
@allow(*EVERYONE)
def show(lot_id: int) -> str:
    with plant().read() as session:
        lot = get_lot(session, lot_id)
        return render_template(
            "lots/show.html",
            lot=lot,
            assessment=latest_assessment(session, lot_id),
            scans=scans_of(session, lot_id),
            readings=readings_of(session, lot_id),
            history=lot_history(session, lot_id),
            decision=latest_decision(session, lot_id),
            decisions=open_decisions(lot, actor()),
        )


@blueprint.post("/<int:lot_id>/disposition")
@allow(QC, PLANNER)
def record_decision(lot_id: int) -> ResponseReturnValue:
    seen_status = forms.text("seen_status") or None
    decide(plant(), actor(), lot_id, forms.text("disposition"), forms.text("reason"), seen_status=seen_status)
    flash(_("The decision is recorded."))
    return redirect(url_for(".show", lot_id=lot_id))
