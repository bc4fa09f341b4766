"""A lot's form and label, the address in their code, and a form whose code cannot be read."""

from flask import Blueprint, Response, redirect, url_for
from flask.typing import ResponseReturnValue

from qc_service.errors import NotFoundError
from qc_service.gauge.form.code import PATH, UNREAD_CODE
from qc_service.language.messages import Message
from qc_service.lots.form_codes import other_lot_named, owner_of
from qc_service.lots.questions import pages_in_other_lots
from qc_service.measuring.review import Changes, accept
from qc_service.roles import EVERYONE, QC
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant
from qc_service.web.report_files import paper_file

blueprint = Blueprint("paper", __name__)


@blueprint.app_template_global()
def other_lot_on_form(reading: Reading) -> Lot | None:
    with plant().read() as session:
        return other_lot_named(session, reading.form_code, reading.lot_id)


@blueprint.app_template_global()
def waiting_in_other_lots(lot: Lot) -> list[tuple[Message | str, str, int]]:
    with plant().read() as session:
        return pages_in_other_lots(session, lot.id)


@blueprint.app_template_global()
def lacks_magnification(reading: Reading) -> bool:
    return UNREAD_CODE.to_json() in reading.reasons


@blueprint.post("/readings/<int:reading_id>/magnification")
@allow(QC)
def magnify(reading_id: int) -> ResponseReturnValue:
    along = forms.required_number("magnification")
    options = {"magnification": along, "vertical_magnification": forms.number("vertical_magnification") or along}
    reading = accept(plant(), actor(), reading_id, Changes(options=options))
    return redirect(url_for("lots.show", lot_id=reading.lot_id))


@blueprint.get("/lots/<int:lot_id>/form.pdf")
@allow(*EVERYONE)
def form(lot_id: int) -> Response:
    return paper_file([lot_id], "form", forms.number("magnification"), forms.number("vertical_magnification"))


@blueprint.get("/lots/<int:lot_id>/label.pdf")
@allow(*EVERYONE)
def label(lot_id: int) -> Response:
    return paper_file([lot_id], "label")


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
