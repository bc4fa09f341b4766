"""What the lot page does with scans and specimens."""

from typing import Any

from flask import Blueprint, Response, flash, redirect, request, session, url_for
from flask.typing import ResponseReturnValue

from qc_service.errors import ConflictError, InputError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.magnification import contradicting_scans, set_magnification, suggested_magnification
from qc_service.lots.readings import (
    confirm_reading,
    count_separately,
    enter_reading,
    get_reading,
    readings_of,
    reject_reading,
    repeat_notes,
    take_from_other_lot,
)
from qc_service.lots.scans import attach_scan, checked_options, ignored_options_warning, measure_again
from qc_service.lots.specimens import other_claimant, repeats_among
from qc_service.measuring.stacks import move_to_own_lot
from qc_service.quality.verdict import Specimen
from qc_service.roles import EVERYONE, QC
from qc_service.store.tables.scans import Reading
from qc_service.web import downloads, forms
from qc_service.web.access import allow
from qc_service.web.context import actor, is_script, plant

blueprint = Blueprint("scans", __name__)


def scan_options() -> dict[str, Any]:
    """The vertical magnification is not remembered: no fin pitch checks it, and a stale one would pass a bad lot."""
    options = checked_options({name: forms.number(name) for name in ("magnification", "vertical_magnification")})
    session["last_magnification"] = options.get("magnification")
    return options


def attach_uploads(lot_id: int, options: dict[str, Any]) -> list[bool]:
    """Whether each file was new. One refused file does not keep the others out."""
    added, refused = [], None
    for file in request.files.getlist("file"):
        if file.filename:
            try:
                scan, new = attach_scan(plant(), actor(), lot_id, file.read(), file.filename, options)
                if warning := ignored_options_warning(scan, options):
                    raise ConflictError(warning, "file")
                added.append(new)
            except InputError as error:
                refused = error
    if refused:
        raise refused
    return added


@blueprint.post("/lots/<int:lot_id>/scans")
@allow(QC)
def upload(lot_id: int) -> ResponseReturnValue:
    added = attach_uploads(lot_id, scan_options())
    if not added:
        raise InputError(Message("Choose a file."), "file")
    if is_script():
        return {"message": _("Uploaded") if all(added) else _("Already in this lot")}
    return _back_to(lot_id)


@blueprint.get("/scans/<int:scan_id>/file")
@allow(*EVERYONE)
def file(scan_id: int) -> Response:
    return downloads.scan_file(scan_id)


@blueprint.post("/scans/<int:scan_id>/measure")
@allow(QC)
def measure(scan_id: int) -> ResponseReturnValue:
    return _back_to(measure_again(plant(), actor(), scan_id).lot_id)


@blueprint.app_template_global()
def magnification_to_offer(reading: Reading, readings: list[Reading]) -> float | None:
    """Return the magnification that the gauge suggests for this reading, if `set_magnification` would reach it."""
    suggested = suggested_magnification(reading)
    return suggested if suggested and reading.scan_id not in contradicting_scans(readings, suggested) else None


@blueprint.post("/lots/<int:lot_id>/magnification")
@allow(QC)
def magnify(lot_id: int) -> ResponseReturnValue:
    scans = set_magnification(plant(), actor(), lot_id, forms.required_number("magnification"))
    flash(_("Scans sent to be measured again: {count}.", count=len(scans)))
    return _back_to(lot_id)


@blueprint.get("/readings/<int:reading_id>/overlay.jpg")
@allow(*EVERYONE)
def overlay(reading_id: int) -> Response:
    return downloads.overlay_picture(reading_id)


@blueprint.post("/lots/<int:lot_id>/readings")
@allow(QC)
def enter(lot_id: int) -> ResponseReturnValue:
    specimen = Specimen(
        psi_percent=forms.required_number("psi_percent"),
        delta_mm=forms.number("delta_mm"),
        pitches=forms.whole("pitches"),
    )
    if enter_reading(plant(), actor(), lot_id, specimen).unconfirmed:
        flash(_("The measurement looks like a slip, and does not count until you confirm it."), "error")
    else:
        flash(_("The measurement is recorded."))
    return _back_to(lot_id)


@blueprint.post("/readings/<int:reading_id>/confirm")
@allow(QC)
def confirm(reading_id: int) -> ResponseReturnValue:
    return _back_to(confirm_reading(plant(), actor(), reading_id).lot_id)


@blueprint.post("/readings/<int:reading_id>/take")
@allow(QC)
def take(reading_id: int) -> ResponseReturnValue:
    return _back_to(take_from_other_lot(plant(), actor(), reading_id).lot_id)


blueprint.add_app_template_global(other_claimant)


@blueprint.app_template_global()
def notes_on_repeats(readings: list[Reading]) -> dict[int, Message]:
    with plant().read() as database:
        return repeat_notes(database, readings)


@blueprint.post("/readings/<int:reading_id>/separate")
@allow(QC)
def separate(reading_id: int) -> ResponseReturnValue:
    return _back_to(count_separately(plant(), actor(), reading_id).lot_id)


@blueprint.post("/readings/<int:reading_id>/move")
@allow(QC)
def move(reading_id: int) -> ResponseReturnValue:
    lot = move_to_own_lot(plant(), actor(), reading_id)
    flash(_("It was moved to lot {number}.", number=lot.lot_number))
    return _back_to(lot.id)


@blueprint.post("/readings/<int:reading_id>/reject")
@allow(QC)
def reject(reading_id: int) -> ResponseReturnValue:
    with plant().read() as database:
        repeats = repeats_among(readings_of(database, get_reading(database, reading_id).lot_id))
    rejection = reject_reading(plant(), actor(), reading_id, forms.text("reason"))
    if reading_id in {*repeats, *(counted.id for counted in repeats.values())}:
        flash(_("This scan is left out, but another scan of the same specimen still counts."), "error")
    else:
        flash(_("The specimen no longer counts."))
    return _back_to(rejection.lot_id)


def _back_to(lot_id: int) -> ResponseReturnValue:
    return redirect(url_for("lots.show", lot_id=lot_id))
