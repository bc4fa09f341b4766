"""The report on a month or another period."""

from flask import Blueprint, Response, render_template, url_for
from flask.typing import ResponseReturnValue

from qc_service.errors import InputError
from qc_service.lots.lookup import in_use
from qc_service.period_report.calendar import STEPS, Span, months_beside
from qc_service.period_report.counting import Report, period_report
from qc_service.period_report.layout import lay_out
from qc_service.roles import EVERYONE
from qc_service.store.tables.catalogue import Mill, TubeType
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import plant
from qc_service.web.lot_filter import list_path
from qc_service.web.plots.report import yield_plot
from qc_service.web.report_files import period_file

blueprint = Blueprint("report", __name__)


@blueprint.get("/report")
@allow(*EVERYONE)
def index() -> ResponseReturnValue:
    with plant().read() as session:
        choices = {"mills": in_use(session, Mill), "tube_types": in_use(session, TubeType), "STEPS": STEPS}
    try:
        report = _report()
    except InputError as error:
        return render_template("report/refused.html", error=error, **choices), 422
    layout = lay_out(report, plant().settings)

    def report_on(month: Span) -> str:
        return url_for(".index", rolled_from=month.first, mill=report.wanted.mill, tube_type=report.wanted.tube_type)

    return render_template(
        "report/index.html",
        report=report,
        layout=layout,
        plot=yield_plot(layout.trend, report_on) if layout.trend else None,
        months=months_beside(report.span),
        list_path=list_path,
        **choices,
    )


@blueprint.get("/report.xlsx")
@allow(*EVERYONE)
def xlsx() -> Response:
    return period_file("xlsx", _report())


@blueprint.get("/report.pdf")
@allow(*EVERYONE)
def pdf() -> Response:
    return period_file("pdf", _report())


def _report() -> Report:
    return period_report(
        plant(),
        rolled_from=forms.day("rolled_from"),
        rolled_to=forms.day("rolled_to"),
        step=forms.text("step"),
        mill=forms.text("mill"),
        tube_type=forms.text("tube_type"),
    )
