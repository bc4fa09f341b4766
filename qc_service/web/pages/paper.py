"""A lot's form and label, and the address in their code."""

from flask import Blueprint, Response, redirect, url_for
from flask.typing import ResponseReturnValue

from qc_service.errors import NotFoundError
from qc_service.gauge.form.code import PATH
from qc_service.language.messages import Message
from qc_service.lots.form_codes import owner_of
from qc_service.roles import EVERYONE
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import plant
from qc_service.web.report_files import paper_file

blueprint = Blueprint("paper", __name__)


@blueprint.app_template_global()
def other_lot_on_form(reading: Reading) -> Lot | None:
    with plant().read() as session:
        owner = owner_of(session, reading.form_code)
    return owner.living if owner and owner.living and owner.living.id != reading.lot_id else None


@blueprint.get("/lots/<int:lot_id>/form.pdf")
@allow(*EVERYONE)
def form(lot_id: int) -> Response:
    return paper_file(lot_id, "form", forms.number("magnification"), forms.number("vertical_magnification"))


@blueprint.get("/lots/<int:lot_id>/label.pdf")
@allow(*EVERYONE)
def label(lot_id: int) -> Response:
    return paper_file(lot_id, "label")


@blueprint.get(f"{PATH}<code>")
@allow(*EVERYONE)
def scanned(code: str) -> ResponseReturnValue:
    with plant().read() as session:
        owner = owner_of(session, code)
    if owner is None:
        raise NotFoundError(Message("This code was not printed by this plant."))
    if owner.lot is None:
        raise NotFoundError(Message("There is no such lot."))
    return redirect(url_for("lots.show", lot_id=owner.lot.id))
