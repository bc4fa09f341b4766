"""The forms, labels or certificates of many lots in one PDF. The query's `lots` has their ids, parted by commas."""

import re

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_login import current_user

from qc_service.certificates.batch import certificate_to_print, issue_missing, print_certificates
from qc_service.certificates.issuing import Wishes, draft_certificate
from qc_service.certificates.wording import EDITION_NAMES, wording_of
from qc_service.errors import InputError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.lookup import get_lot
from qc_service.roles import EVERYONE, QC
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant
from qc_service.web.downloads import download
from qc_service.web.report_files import paper_file

blueprint = Blueprint("batch", __name__, url_prefix="/lots")

MOST_LOTS = 200


@blueprint.get("/forms.pdf")
@allow(*EVERYONE)
def forms_pdf() -> Response:
    return paper_file(_lot_ids(), "form", forms.number("magnification"), forms.number("vertical_magnification"))


@blueprint.get("/labels.pdf")
@allow(*EVERYONE)
def labels_pdf() -> Response:
    return paper_file(_lot_ids(), "label")


@blueprint.get("/certificates.pdf")
@allow(*EVERYONE)
def certificates_pdf() -> Response:
    return download(print_certificates(plant(), _lot_ids()), f"{_('Certificates')}.pdf", "application/pdf")


@blueprint.get("/certificates")
@allow(*EVERYONE)
def certificates() -> ResponseReturnValue:
    """Show which lots have a certificate to print, which can be given one, and which are left out."""
    if not forms.text("lots"):
        return redirect(url_for("certificate.index"))
    with plant().read() as session:
        lots = [get_lot(session, lot_id) for lot_id in _lot_ids()]
        ready = {lot.id: found for lot in lots if (found := certificate_to_print(session, lot))}
        missing = [lot for lot in lots if lot.may_ship and lot.id not in ready]
        blank = {
            lot.id: wording_of(draft_certificate(plant(), session, actor(), lot, Wishes())).blank for lot in missing
        }
    return render_template(
        "certificates/batch.html",
        lots=lots,
        ready=ready,
        missing=missing,
        blank=blank,
        editions=EDITION_NAMES,
        full_name=current_user.user.full_name,
    )


@blueprint.post("/certificates")
@allow(QC)
def issue() -> ResponseReturnValue:
    lot_ids = _lot_ids()
    seen = {lot_id: forms.whole(f"seen_{lot_id}") or 0 for lot_id in lot_ids if f"seen_{lot_id}" in request.form}
    wishes = Wishes(language=forms.text("language") or None, signer=forms.text("signer"))
    if issued := issue_missing(plant(), actor(), seen, wishes):
        flash(_("Certificates issued: {count}.", count=len(issued)))
    if len(issued) < len(seen):
        flash(_("Lots that had just changed, and were passed over: {count}.", count=len(seen) - len(issued)), "error")
    return redirect(url_for(".certificates", lots=forms.text("lots")))


def _lot_ids() -> list[int]:
    ids = forms.text("lots").split(",")
    if len(ids) > MOST_LOTS or not all(re.fullmatch(r"[0-9]{1,9}", one) for one in ids):
        raise InputError(Message("Choose from 1 to {limit} lots.", limit=MOST_LOTS), "lots")
    return list(dict.fromkeys(map(int, ids)))
