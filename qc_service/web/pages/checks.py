"""Checking the gauge: the check sheet and its scans, and the comparison with hand measurements."""

from flask import Blueprint, Response, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from qc_service.gauge_checks import layout
from qc_service.gauge_checks.agreement import ENOUGH_PAIRS, FEWEST_PAIRS, agreement_of
from qc_service.gauge_checks.by_hand import (
    enter_by_hand,
    hand_measurement_of,
    hand_version,
    pairs_since,
    remove_by_hand,
)
from qc_service.gauge_checks.figures import Figures, Known
from qc_service.gauge_checks.records import get_check, latest_checks
from qc_service.gauge_checks.summary import headline, lines_of, signed
from qc_service.gauge_checks.workload import workload_since
from qc_service.language.i18n import _
from qc_service.lots.scans import get_scan
from qc_service.quality.evidence import Specimen, typed_psi_warning
from qc_service.roles import EVERYONE, QC
from qc_service.spelling.times import to_utc
from qc_service.store.tables.checks import HandMeasurement
from qc_service.store.tables.scans import Reading
from qc_service.web import check_files, forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant
from qc_service.web.plots.agreement import agreement_plot

blueprint = Blueprint("checks", __name__)
blueprint.add_app_template_filter(signed)

_PER_PAGE = 50
blueprint.add_app_template_global(hand_version)


@blueprint.app_template_global()
def hand_measurement(reading: Reading) -> HandMeasurement | None:
    with plant().read() as session:
        return hand_measurement_of(session, reading)


@blueprint.get("/checks")
@allow(*EVERYONE)
def index() -> str:
    page = forms.whole("page", least=1, most=1_000_000) or 1
    with plant().read() as session:
        checks = latest_checks(session, count=_PER_PAGE + 1, skip=(page - 1) * _PER_PAGE, sort=forms.text("sort"))
    more = len(checks) > _PER_PAGE
    return render_template(
        "checks/index.html", checks=checks[:_PER_PAGE], page=page, more=more, headline=headline, layout=layout
    )


@blueprint.get("/checks/sheet.pdf")
@allow(*EVERYONE)
def sheet() -> Response:
    return check_files.sheet_file()


@blueprint.post("/checks")
@allow(QC)
def create() -> ResponseReturnValue:
    known = Known(**{name: forms.number(name) for name in ("bar_a_mm", "bar_b_mm", "dpi")})
    return redirect(url_for(".show", check_id=check_files.check_upload(known, forms.text("devices")).id))


@blueprint.get("/checks/<int:check_id>")
@allow(*EVERYONE)
def show(check_id: int) -> str:
    with plant().read() as session:
        check = get_check(session, check_id)
    figures = Figures.model_validate(check.figures)
    return render_template("checks/show.html", check=check, figures=figures, lines=lines_of(figures), headline=headline)


@blueprint.get("/checks/<int:check_id>/file")
@allow(*EVERYONE)
def file(check_id: int) -> Response:
    return check_files.scan_file(check_id)


@blueprint.get("/checks/<int:check_id>/overlay.jpg")
@allow(*EVERYONE)
def overlay(check_id: int) -> Response:
    return check_files.overlay_picture(check_id)


@blueprint.get("/checks/agreement")
@allow(*EVERYONE)
def agreement() -> str:
    page, day = forms.whole("page", least=1, most=1_000_000) or 1, forms.day_to_show("since")
    since = to_utc(day, plant().settings.zone, "since") if day else None
    with plant().read() as session:
        pairs, workload = pairs_since(session, since), workload_since(session, since)
    psi = agreement_of(pair.psi_difference for pair in pairs)
    delta = agreement_of(1000 * pair.delta_difference_mm for pair in pairs if pair.delta_difference_mm is not None)
    return render_template(
        "checks/agreement.html",
        since=day,
        psi=(psi, agreement_plot(pairs, "psi_percent", psi)),
        delta=(delta, agreement_plot(pairs, "delta_mm", delta)),
        fewest=FEWEST_PAIRS,
        enough=ENOUGH_PAIRS,
        workload=workload,
        pairs=pairs[(page - 1) * _PER_PAGE : page * _PER_PAGE],
        page=page,
        more=len(pairs) > page * _PER_PAGE,
    )


@blueprint.post("/readings/<int:reading_id>/hand-measurement")
@allow(QC)
def enter_hand(reading_id: int) -> ResponseReturnValue:
    specimen = Specimen(forms.required_number("psi_percent"), forms.number("delta_mm"))
    hand = enter_by_hand(plant(), actor(), reading_id, specimen, version=forms.version())
    flash(_("The hand measurement is kept for comparison. It does not change the verdict."))
    if doubt := typed_psi_warning(specimen):
        flash(str(doubt), "error")
    return _back_to_lot(hand)


@blueprint.post("/readings/<int:reading_id>/hand-measurement/remove")
@allow(QC)
def remove_hand(reading_id: int) -> ResponseReturnValue:
    return _back_to_lot(remove_by_hand(plant(), actor(), reading_id, version=forms.version()))


def _back_to_lot(hand: HandMeasurement) -> ResponseReturnValue:
    with plant().read() as session:
        return redirect(url_for("lots.show", lot_id=get_scan(session, hand.scan_id).lot_id))
