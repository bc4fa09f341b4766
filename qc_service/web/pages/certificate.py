"""A lot's inspection certificate."""

from flask import Blueprint, Response

from qc_service.roles import EVERYONE
from qc_service.web.access import allow
from qc_service.web.report_files import certificate_file

blueprint = Blueprint("certificate", __name__)


@blueprint.get("/lots/<int:lot_id>/certificate.pdf")
@allow(*EVERYONE)
def pdf(lot_id: int) -> Response:
    return certificate_file(lot_id)
