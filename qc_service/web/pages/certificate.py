"""Certificates for customers, and a lot's internal report."""

from flask import Blueprint, Response, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue
from flask_login import current_user

from qc_service.certificates import issuing
from qc_service.certificates.wording import EDITION_NAMES, RESULT_HEADINGS, wording_of
from qc_service.inbox.files import waiting_for
from qc_service.language.i18n import _, current_language
from qc_service.lots.lookup import get_lot
from qc_service.lots.withdrawal import certificates_of
from qc_service.roles import EVERYONE, QC
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import Lot
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant
from qc_service.web.report_files import certificate_file, issued_file

blueprint = Blueprint("certificate", __name__)


@blueprint.get("/lots/<int:lot_id>/certificate.pdf")
@allow(*EVERYONE)
def pdf(lot_id: int) -> Response:
    return certificate_file(lot_id)


@blueprint.get("/lots/<int:lot_id>/certificates/new")
@allow(QC)
def new(lot_id: int) -> str:
    with plant().read() as session:
        lot = get_lot(session, lot_id)
        wishes = issuing.Wishes(language=current_language())
        draft = issuing.draft_certificate(plant(), session, actor(), lot, wishes)
        others, inbox_files = certificates_of(session, lot_id), waiting_for(session, lot)
    return _page("new", lot, draft, others, inbox_files=inbox_files, full_name=current_user.user.full_name)


@blueprint.post("/lots/<int:lot_id>/certificates")
@allow(QC)
def issue(lot_id: int) -> ResponseReturnValue:
    wishes = issuing.Wishes(
        language=forms.text("language") or None, signer=forms.text("signer"), remark=forms.text("remark")
    )
    certificate = issuing.issue_certificate(
        plant(), actor(), lot_id, wishes, seen_revision=forms.whole("seen_revision")
    )
    flash(_("Certificate {number} was issued.", number=certificate.number))
    return redirect(url_for(".show", certificate_id=certificate.id))


@blueprint.get("/certificates")
@allow(*EVERYONE)
def index() -> str:
    number, page = forms.text("number"), forms.whole("page", least=1, most=1_000_000) or 1
    with plant().read() as session:
        certificates, more = issuing.page_of_certificates(session, number=number, page=page, sort=forms.text("sort"))
    return render_template("certificates/index.html", certificates=certificates, number=number, page=page, more=more)


@blueprint.get("/certificates/<int:certificate_id>")
@allow(*EVERYONE)
def show(certificate_id: int) -> str:
    with plant().read() as session:
        certificate = issuing.get_certificate(session, certificate_id)
        lot, others = get_lot(session, certificate.lot_id), certificates_of(session, certificate.lot_id)
    return _page("show", lot, certificate, others)


@blueprint.get("/certificates/<int:certificate_id>/file")
@allow(*EVERYONE)
def file(certificate_id: int) -> Response:
    return issued_file(certificate_id)


@blueprint.post("/certificates/<int:certificate_id>/withdrawal")
@allow(QC)
def withdraw(certificate_id: int) -> ResponseReturnValue:
    issuing.withdraw_certificate(plant(), actor(), certificate_id, forms.text("reason"))
    return redirect(url_for(".show", certificate_id=certificate_id))


def _page(name: str, lot: Lot, certificate: Certificate, of_lot: list[Certificate], **values: object) -> str:
    return render_template(
        f"certificates/{name}.html",
        lot=lot,
        certificate=certificate,
        text=wording_of(certificate),
        valid_others=[one for one in of_lot if one.state == "valid" and one is not certificate],
        editions=EDITION_NAMES,
        result_headings=RESULT_HEADINGS,
        **values,
    )
