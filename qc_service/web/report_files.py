"""Exports, reports, certificates and forms as downloads, for the pages and the API alike."""

from typing import Literal

from flask import Response

from qc_service.certificates.issuing import get_certificate
from qc_service.exports.spreadsheets import XLSX, lots_as_csv, lots_as_xlsx
from qc_service.language.i18n import _
from qc_service.lots.search import LotFilter
from qc_service.lots.withdrawal import stored_pdf
from qc_service.period_report.counting import Report
from qc_service.period_report.layout import lay_out
from qc_service.spelling.times import now
from qc_service.web.context import actor, plant
from qc_service.web.downloads import download
from qc_service.web.lot_filter import list_path


def lots_file(kind: Literal["csv", "xlsx"], wanted: LotFilter, *, for_people: bool) -> Response:
    write, mimetype = (lots_as_csv, "text/csv") if kind == "csv" else (lots_as_xlsx, XLSX)
    name = f"{_('Lots')} {now().astimezone(plant().settings.zone):%Y-%m-%d}.{kind}"
    return download(write(plant(), wanted, for_people=for_people), name, mimetype)


def period_file(kind: Literal["xlsx", "pdf"], report: Report) -> Response:
    from qc_service.period_report.printing import as_pdf  # the writers take a while to load
    from qc_service.period_report.workbook import as_xlsx

    write, mimetype = (as_pdf, "application/pdf") if kind == "pdf" else (as_xlsx, XLSX)
    settings = plant().settings
    data = write(lay_out(report, settings), lambda wanted: settings.base_url + list_path(wanted))
    return download(data, f"{_('Report')} {report.span.first} {report.span.last}.{kind}", mimetype)


def issued_file(certificate_id: int) -> Response:
    """The bytes never change, so only the file's name can say that it is withdrawn."""
    with plant().read() as session:
        certificate = get_certificate(session, certificate_id)
    name = f"{_('Certificate')} {certificate.number}"
    return download(
        stored_pdf(plant(), certificate),
        f"{_('Withdrawn').upper()} {name}.pdf" if certificate.withdrawn_at else f"{name}.pdf",
        "application/pdf",
    )


def certificate_file(lot_id: int) -> Response:
    from qc_service.exports.lot_report import print_lot_report  # the PDF writer takes a while to load

    return download(*print_lot_report(plant(), actor(), lot_id), "application/pdf")


def shipment_file(shipment_id: int) -> Response:
    from qc_service.exports.shipping_list import print_shipment  # the PDF writer takes a while to load

    return download(*print_shipment(plant(), shipment_id), "application/pdf")


def paper_file(
    lot_ids: list[int],
    paper: Literal["form", "label"],
    magnification: float | None = None,
    vertical: float | None = None,
) -> Response:
    from qc_service.lot_forms.printing import print_papers

    printed = print_papers(plant(), lot_ids, paper, magnification=magnification, vertical_magnification=vertical)
    return download(*printed, "application/pdf")
