"""Files from the scanner's folder that wait for a person."""

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlmodel import col, select

from qc_service.errors import InputError
from qc_service.inbox import files
from qc_service.inbox.folder import inbox_folder
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.lookup import get_lot
from qc_service.lots.rounds import entry_warnings
from qc_service.lots.scans import page_name
from qc_service.lots.search import LotFilter, page_of_lots
from qc_service.roles import QC
from qc_service.store.tables.lots import Lot
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, is_script, plant
from qc_service.web.downloads import download

blueprint = Blueprint("inbox", __name__, url_prefix="/lots/inbox")

_PER_PAGE, _RECENT, _OFFERED = 24, 24, 3


@blueprint.app_template_global()
def waiting_in_inbox() -> int:
    with plant().read() as session:
        return files.count_open(session)


@blueprint.get("")
@allow(QC)
def index() -> str:
    page, zone = forms.whole("page", least=1, most=1_000_000) or 1, plant().settings.zone
    with plant().read() as session:
        waiting, more = files.list_inbox(session, files.OPEN, page=page, per_page=_PER_PAGE)
        joined = files.list_inbox(session, ("joined",), per_page=_RECENT)[0]
        ids = {lot_id for file in (*waiting, *joined) for lot_id in (file.lot_id, *file.candidates)}
        lots = {lot.id: lot for lot in session.exec(select(Lot).where(col(Lot.id).in_(ids - {None})))}
        latest = page_of_lots(session, LotFilter(), zone, per_page=100)[0]
    unmeasured = [lot for lot in latest if lot.psi_percent is None and lot.status == "pending" and not lot.history]
    return render_template(
        "inbox/index.html",
        waiting=waiting,
        joined=joined,
        lots=lots,
        latest=latest,
        unmeasured=unmeasured[:_OFFERED],
        folder=inbox_folder(plant().settings),
        page=page,
        more=more,
        page_name=page_name,
    )


@blueprint.post("")
@allow(QC)
def upload() -> ResponseReturnValue:
    chosen = request.files.getlist("file")
    added = [files.upload(plant(), actor(), file.read(), file.filename)[1] for file in chosen if file.filename]
    if not added:
        raise InputError(Message("Choose a file."), "file")
    if is_script():
        return {"message": _("Uploaded") if all(added) else _("This file was handed in before")}
    return redirect(url_for(".index"))


@blueprint.post("/<int:file_id>/assign")
@allow(QC)
def assign(file_id: int) -> ResponseReturnValue:
    with plant().read() as session:
        lot_id = forms.whole("lot_id")
        lot = get_lot(session, lot_id) if lot_id else files.lot_numbered(session, forms.text("lot_number"))
    file = files.assign(plant(), actor(), file_id, lot.id)
    flash(_("{file} was added to lot {number}.", file=page_name(file.name, file.page), number=lot.lot_number))
    for warning in entry_warnings(lot.standing):
        flash(str(warning), "error")
    return redirect(url_for(".index"))


@blueprint.post("/<int:file_id>/discard")
@allow(QC)
def discard(file_id: int) -> ResponseReturnValue:
    file = files.discard(plant(), actor(), file_id)
    flash(_("{file} was discarded.", file=page_name(file.name, file.page)))
    return redirect(url_for(".index"))


@blueprint.get("/<int:file_id>/file")
@allow(QC)
def original(file_id: int) -> Response:
    return download(*files.stored_bytes(plant(), file_id))


@blueprint.get("/<int:file_id>/thumbnail.jpg")
@allow(QC)
def thumbnail(file_id: int) -> Response:
    return Response(files.stored_bytes(plant(), file_id, thumbnail=True)[0], mimetype="image/jpeg")
