"""One form records a lot with its scans; the same form corrects it."""

from dataclasses import asdict
from datetime import date, time
from typing import Any

from flask import Blueprint, flash, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from qc_service.errors import InputError
from qc_service.language.i18n import _, number
from qc_service.language.messages import Message
from qc_service.lots.data import MOST_TUBES, LotData
from qc_service.lots.lookup import by_name, get_lot, in_use
from qc_service.lots.new_mills import question_new_mills
from qc_service.lots.record import correct_lot, data_of, record_lot
from qc_service.lots.withdrawal import certificates_of
from qc_service.roles import QC
from qc_service.spelling.times import horizon, now, to_utc
from qc_service.store.tables.catalogue import Medium, Mill, TubeType
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.orders import Order
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, is_script, plant
from qc_service.web.pages.scans import attach_uploads, scan_options

blueprint = Blueprint("lot_form", __name__, url_prefix="/lots")

_REMEMBERED = ("tube_type", "mill", "shift", "crimping_discs", "contact_medium", "order")


@blueprint.get("/new")
@allow(QC)
def new() -> str:
    today = now().astimezone(plant().settings.zone).date()
    return _form(None, {"contact_medium": "air", **_carried_over(), "rolled_at": today.isoformat()})


def _carried_over() -> dict[str, str]:
    """From the last lot entered in this browser. Its order and standard go only with its tube type: see new_lot.js."""
    last = dict(session.get("last_lot", {}))
    with plant().read() as db:
        tube_type, order = by_name(db, TubeType, last.get("tube_type", "")), by_name(db, Order, last.get("order", ""))
    if not (tube_type and tube_type.active and tube_type.name == last["tube_type"]):
        return last | {"order": "", "standard": ""}
    if order and (order.tube_type_id != tube_type.id or not order.is_open):
        last["order"] = ""
    return last


@blueprint.post("/new")
@allow(QC)
def create() -> ResponseReturnValue:
    options = scan_options()
    data = _posted_lot()
    question_future(data.rolled_at)
    question_mill(data.mill)
    lot = record_lot(plant(), actor(), data)
    session["last_lot"] = {name: forms.text(name)[:64] for name in _REMEMBERED} | {"standard": data.standard}
    page = url_for("lots.show", lot_id=lot.id)
    if is_script() and not request.files:  # the script sends the scans one by one, to show each one's progress
        return {"redirect": page, "upload": url_for("scans.upload", lot_id=lot.id)}
    try:
        attach_uploads(lot.id, options)
    except InputError as error:
        flash(str(error), "error")
    return redirect(page)


@blueprint.get("/<int:lot_id>/edit")
@allow(QC)
def edit(lot_id: int) -> str:
    with plant().read() as db:
        lot = get_lot(db, lot_id)
    rolled = lot.rolled_at.astimezone(plant().settings.zone)
    values = asdict(data_of(lot, plant().settings.zone)) | {
        "rolled_at": rolled.date().isoformat(),
        "rolled_time": "" if rolled.time() == time() else f"{rolled:%H:%M}",
        "crimping_discs": "yes" if lot.crimping_discs else "no",
        "push_out_force_kn": "; ".join(number(force, ".15g") for force in lot.push_out_force_kn),
    }
    return _form(lot, values)


@blueprint.post("/<int:lot_id>/edit")
@allow(QC)
def update(lot_id: int) -> ResponseReturnValue:
    changes = asdict(_posted_lot())
    with plant().read() as db:
        stored = get_lot(db, lot_id).rolled_at.astimezone(plant().settings.zone)
    if changes["rolled_at"] == stored.replace(second=0, microsecond=0, tzinfo=None):
        del changes["rolled_at"]  # the form shows no seconds, and must not drop them
    else:
        question_future(changes["rolled_at"])
    question_mill(changes["mill"])
    version, reason = forms.whole("version") or 0, forms.text("reason")
    correct_lot(plant(), actor(), lot_id, changes, version=version, reason=reason, require_reason=True)
    flash(_("The lot is saved."))
    return redirect(url_for("lots.show", lot_id=lot_id))


def question_future(rolled_at: date) -> None:
    if to_utc(rolled_at, plant().settings.zone, "rolled_at") > horizon() and not forms.text("future_date"):
        raise InputError(Message("This date is in the future. Correct it, or confirm it."), "future_date")


def question_mill(name: str) -> None:
    if not forms.text("new_mill"):
        with plant().read() as db:
            question_new_mills(db, [name])


def _form(lot: Lot | None, values: dict[str, Any]) -> str:
    with plant().read() as db:
        tube_types = [entry.name for entry in in_use(db, TubeType)]
        media = [entry.name for entry in in_use(db, Medium)]
        mills = [entry.name for entry in in_use(db, Mill)]
        certified = lot and any(one.state == "valid" for one in certificates_of(db, lot.id))
    if lot:  # a lot may keep a type or a medium that has since been retired
        tube_types, media = sorted({*tube_types, lot.tube_type.name}), sorted({*media, lot.medium.name})
    return render_template(
        "lots/form.html", lot=lot, values=values, tube_types=tube_types, media=media, mills=mills, certified=certified
    )


def _posted_lot() -> LotData:
    return LotData(
        lot_number=forms.text("lot_number"),
        tube_type=forms.text("tube_type"),
        mill=forms.text("mill"),
        rolled_at=forms.moment("rolled_at", "rolled_time"),
        shift=forms.text("shift"),
        crimping_discs=forms.yes_or_no("crimping_discs"),
        push_out_force_kn=forms.numbers("push_out_force_kn"),
        contact_medium=forms.text("contact_medium"),
        metres=forms.number("metres"),
        order=forms.text("order"),
        shell_bore_mm=forms.number("shell_bore_mm"),
        note=forms.text("note"),
        customer=forms.text("customer"),
        standard=forms.text("standard"),
        tube_heat=forms.text("tube_heat"),
        sleeve_heat=forms.text("sleeve_heat"),
        tube_count=forms.whole("tube_count", least=1, most=MOST_TUBES),
    )
