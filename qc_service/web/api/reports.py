"""Exports, and a lot's internal report."""

from typing import Literal

from flask import Response
from pydantic import Field

from qc_service.exports.spreadsheets import XLSX
from qc_service.language.i18n import current_language, use_language
from qc_service.roles import EVERYONE
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, api_area, binary
from qc_service.web.api.lot_schemas import LotQuery
from qc_service.web.report_files import certificate_file, lots_file

blueprint = api_area("reports", "Exports and reports")


class ExportQuery(LotQuery):
    language: Literal["en", "ru"] | None = Field(
        None, description="Gives the file that the pages give, made for Excel. Without it: the API's names and values."
    )


class CertificateQuery(Given):
    language: Literal["en", "ru"] | None = Field(None, description="By default, that of Accept-Language.")


@blueprint.get("/lots/export.csv", responses={200: binary("text/csv")})
@allow(*EVERYONE)
def export_csv(query: ExportQuery) -> Response:
    """The filtered lots as CSV, in UTF-8 with a byte-order mark."""
    return _export("csv", query)


@blueprint.get("/lots/export.xlsx", responses={200: binary(XLSX)})
@allow(*EVERYONE)
def export_xlsx(query: ExportQuery) -> Response:
    """The filtered lots as an Excel workbook."""
    return _export("xlsx", query)


@blueprint.get("/lots/<int:id>/certificate.pdf", responses={200: binary("application/pdf")})
@allow(*EVERYONE)
def download_certificate(path: ById, query: CertificateQuery) -> Response:
    """The lot as it stands now, with internal remarks. It is not for customers: issue them a certificate."""
    with use_language(query.language or current_language()):
        return certificate_file(path.id)


def _export(kind: Literal["csv", "xlsx"], query: ExportQuery) -> Response:
    with use_language(query.language or current_language()):
        return lots_file(kind, query.as_filter(), for_people=query.language is not None)
