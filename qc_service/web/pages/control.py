"""Control charts: every series at a glance, one series in full, and the force test against the gap test."""

from datetime import datetime

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlmodel import Session

from qc_service.calibration.versions import latest_activation
from qc_service.control.baselines import DEFAULT_SIZE, baselines_version, set_baseline
from qc_service.control.capability import capability_of
from qc_service.control.chart import RULE_NAMES, Study, show_series
from qc_service.control.comparison import compare_tests
from qc_service.control.discs import record_disc_change, remove_disc_change, start_baseline_at
from qc_service.control.metrics import METRICS
from qc_service.control.series import NO_SUCH_LOTS, Series, pick_series, series_of_mill
from qc_service.control.state import state_of
from qc_service.control.watch import drifting_series
from qc_service.errors import NotFoundError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.contact_models import active_model
from qc_service.lots.lookup import in_use
from qc_service.roles import EVERYONE, OPERATOR, QC
from qc_service.store.tables.catalogue import Mill, TubeType
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant
from qc_service.web.plots import control as control_plots

blueprint = Blueprint("control", __name__, url_prefix="/control")

_SERIES_ON_A_PAGE = 6


@blueprint.app_template_global()
def series_url(series: Series, endpoint: str = "control.show", **more: object) -> str:
    discs = "yes" if series.crimping_discs else "no"
    return url_for(endpoint, mill_id=series.mill.id, tube_type=series.tube_type.id, discs=discs, **more)  # type: ignore[arg-type]


@blueprint.get("")
@allow(*EVERYONE)
def index() -> str:
    page = forms.whole("page", least=1, most=1_000_000) or 1
    with plant().read() as session:
        every = [series for mill in in_use(session, Mill) for series in series_of_mill(session, mill.id)]
        drifting = drifting_series(session, every)
    every.sort(key=lambda series: (series in drifting, series.latest.rolled_at), reverse=True)
    end = page * _SERIES_ON_A_PAGE
    studies = [show_series(plant(), series) for series in every[end - _SERIES_ON_A_PAGE : end]]
    # The sweeper's record has chosen the page. It may be a few seconds behind the charts themselves.
    cards = sorted(((study, state_of(study)) for study in studies), key=lambda card: not card[1].drifting)
    return render_template("control/index.html", cards=cards, plots=control_plots, page=page, more=len(every) > end)


@blueprint.get("/<int:mill_id>")
@allow(*EVERYONE)
def show(mill_id: int) -> str:
    metric, until = forms.text("metric") or "psi", forms.day_to_show("until")
    if metric not in METRICS:
        raise NotFoundError(Message("There is nothing at this address."))
    with plant().read() as session:
        series, choices = _chosen(session, mill_id)
        model, activation = active_model(session), latest_activation(session)
        version = baselines_version(session, series)
    study = show_series(plant(), series, until=until)
    capability, meaning = capability_of(study, metric, model)
    frozen = study.charts[metric].period.frozen
    first_at = datetime.fromisoformat(frozen.first_at) if frozen else None
    return render_template(
        "control/show.html",
        study=study,
        version=version,
        series=series,
        choices=choices,
        metric=metric,
        chart=study.charts[metric],
        until=until,
        state=state_of(study),
        capability=capability,
        meaning=meaning,
        model_changed=metric == "rk" and activation and first_at and activation.activated_at > first_at,
        started={period.baseline.disc_change_id for period in study.periods},
        lot_numbers=_lot_numbers(study),
        plots=control_plots,
        METRICS=METRICS,
        RULE_NAMES=RULE_NAMES,
        DEFAULT_SIZE=DEFAULT_SIZE,
    )


@blueprint.get("/force")
@allow(*EVERYONE)
def force() -> str:
    mill_id, tube_type_id = forms.whole("mill"), forms.whole("tube_type")
    with plant().read() as session:
        comparison = compare_tests(session, mill_id=mill_id, tube_type_id=tube_type_id)
        mills, tube_types = ([(entry.id, entry.name) for entry in in_use(session, table)] for table in (Mill, TubeType))
    return render_template(
        "control/force.html", comparison=comparison, plots=control_plots, mills=mills, tube_types=tube_types
    )


@blueprint.post("/<int:mill_id>/baseline")
@allow(QC)
def baseline(mill_id: int) -> ResponseReturnValue:
    series, size = _series(mill_id), forms.whole("size")
    texts = {name: forms.text(name) for name in ("first_lot", "reason")}
    set_baseline(
        plant(),
        actor(),
        series,
        size=DEFAULT_SIZE if size is None else size,
        trim=bool(forms.text("trim")),
        version=forms.version(),
        **texts,
    )
    return _back(series, _("The baseline is set."))


@blueprint.post("/<int:mill_id>/disc-changes")
@allow(QC, OPERATOR)
def change_discs(mill_id: int) -> ResponseReturnValue:
    series, dated = _series(mill_id), forms.text("changed_at") or forms.text("changed_time")
    record_disc_change(
        plant(),
        actor(),
        series.mill,
        changed_at=forms.moment("changed_at", "changed_time") if dated else None,
        note=forms.text("note"),
        new_baseline_for=series if forms.text("new_baseline") else None,
    )
    return _back(series, _("The disc change is recorded."))


@blueprint.post("/<int:mill_id>/disc-changes/<int:change_id>/baseline")
@allow(QC)
def baseline_at_change(mill_id: int, change_id: int) -> ResponseReturnValue:
    series = _series(mill_id)
    start_baseline_at(plant(), actor(), series, change_id)
    return _back(series, _("The baseline is set."))


@blueprint.post("/<int:mill_id>/disc-changes/<int:change_id>/remove")
@allow(QC)
def remove_change(mill_id: int, change_id: int) -> ResponseReturnValue:
    series = _series(mill_id)
    remove_disc_change(plant(), actor(), change_id)
    return _back(series, _("The disc change is removed."))


def _chosen(session: Session, mill_id: int) -> tuple[Series, list[Series]]:
    choices = series_of_mill(session, mill_id)
    series = pick_series(choices, forms.whole("tube_type"), forms.yes_or_no("discs") if forms.text("discs") else None)
    if series is None:
        raise NotFoundError(NO_SUCH_LOTS)
    return series, choices


def _series(mill_id: int) -> Series:
    with plant().read() as session:
        return _chosen(session, mill_id)[0]


def _back(series: Series, done: str) -> ResponseReturnValue:
    flash(done)
    metric = request.args.get("metric")
    return redirect(series_url(series, metric=metric if metric in METRICS else None))


def _lot_numbers(study: Study) -> list[str]:
    lots = {point.lot.position: point.lot.lot_number for chart in study.charts.values() for point in chart.points}
    return [lots[position] for position in sorted(lots, reverse=True)]
