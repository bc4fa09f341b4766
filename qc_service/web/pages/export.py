"""The lot list, with its filters, as a file."""

from flask import Blueprint, Response

from qc_service.roles import EVERYONE
from qc_service.web.access import allow
from qc_service.web.lot_filter import filter_from_query
from qc_service.web.report_files import lots_file

blueprint = Blueprint("export", __name__, url_prefix="/lots")


@blueprint.get("/export.csv")
@allow(*EVERYONE)
def csv() -> Response:
    return lots_file("csv", filter_from_query(), for_people=True)


@blueprint.get("/export.xlsx")
@allow(*EVERYONE)
def xlsx() -> Response:
    return lots_file("xlsx", filter_from_query(), for_people=True)
