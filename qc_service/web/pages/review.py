"""The review page: an inspector corrects how a scan is read."""

from dataclasses import replace
from typing import Any

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from markupsafe import Markup
from pydantic import ValidationError

from qc_service.errors import ConflictError
from qc_service.gauge.model import Corrections
from qc_service.language.i18n import _
from qc_service.lots.lookup import get_lot
from qc_service.lots.readings import get_reading, reject_reading
from qc_service.lots.review_queue import next_scan, waiting_scans
from qc_service.measuring import review
from qc_service.roles import QC
from qc_service.store.tables.scans import Reading
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.api.review import CorrectionsIn, PictureQuery, picture_response, preview_out
from qc_service.web.context import actor, plant
from qc_service.web.errors import refuse_invalid

blueprint = Blueprint("review", __name__, url_prefix="/readings/<int:reading_id>")


@blueprint.get("/review")
@allow(QC)
def show(reading_id: int) -> ResponseReturnValue:
    try:
        case = review.open_case(plant(), actor(), reading_id)
    except ConflictError:  # the Back button, or an old link
        with plant().read() as session:
            return redirect(url_for("lots.show", lot_id=get_reading(session, reading_id).lot_id))
    with plant().read() as session:
        waiting = waiting_scans(session, case.lot, case.reading)
    return render_template("review/show.html", **vars(case), waiting=waiting)


@blueprint.get("/page.jpg")
@allow(QC)
def picture(reading_id: int) -> Response:
    try:
        query = PictureQuery.model_validate(request.args.to_dict())
    except ValidationError as error:
        refuse_invalid(error)
    return picture_response(reading_id, query)


@blueprint.post("/preview")
@allow(QC)
def preview(reading_id: int) -> dict[str, Any]:
    found = review.preview(plant(), actor(), reading_id, _changes())
    panel = render_template("review/_result.html", result=found.measurement, obstacle=found.obstacle)
    return {**preview_out(found).model_dump(), "panel": panel}


@blueprint.post("/accept")
@allow(QC)
def accept(reading_id: int) -> ResponseReturnValue:
    reading = review.accept(plant(), actor(), reading_id, _changes(), forms.text("comment"))
    return _go_on(reading, _("The reviewed result is recorded."))


@blueprint.post("/review/reject")
@allow(QC)
def reject(reading_id: int) -> ResponseReturnValue:
    rejection = reject_reading(plant(), actor(), reading_id, forms.text("reason"))
    return _go_on(rejection, _("The specimen no longer counts."))


def _go_on(reading: Reading, at_the_end: str) -> ResponseReturnValue:
    """To the next scan that waits, or else back to the lot."""
    with plant().read() as session:
        lot = get_lot(session, reading.lot_id)
        following = next_scan(session, lot, reading)
    if following is None:
        flash(at_the_end)
        return redirect(url_for("lots.show", lot_id=lot.id))
    flash(Markup(render_template("review/_finished.html", reading=reading, lot=lot)))
    return redirect(url_for("review.show", reading_id=following.reading_id))


def _changes() -> review.Changes:
    try:
        drawn = Corrections(**dict(CorrectionsIn.model_validate_json(forms.text("corrections") or "{}")))
    except ValidationError as error:
        refuse_invalid(error)
    options = {
        "magnification": forms.required_number("magnification"),
        "vertical_magnification": forms.number("vertical_magnification"),
        "dpi": forms.number("dpi"),
        "units": forms.text("units")[:20] or None,
    }
    length_mm = forms.number("scale_length_mm") if drawn.scale_points else None
    return review.Changes(replace(drawn, scale_length_mm=length_mm), options)
