"""Certificates for customers."""

from datetime import datetime
from typing import Any, Literal

from flask import Response, request, url_for
from pydantic import BaseModel, Field, model_validator

from qc_service.certificates import issuing
from qc_service.language.messages import Message
from qc_service.lots.lookup import get_lot
from qc_service.lots.withdrawal import certificates_of
from qc_service.roles import EVERYONE, QC
from qc_service.store.tables.certificates import Certificate
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, Paging, api_area, binary, reply
from qc_service.web.context import actor, plant
from qc_service.web.report_files import issued_file

blueprint = api_area("certificates", "Certificates")

Edition = Literal["en", "ru", "both"]


class NewCertificate(Given):
    language: Edition | None = Field(None, description="By default, QC_LANGUAGE.")
    signer: str | None = Field(None, description="A full name. By default, that of the token's user.")
    remark: str | None = Field(None, description="Printed for the customer, such as the terms of a concession.")
    seen_revision: int | None = Field(None, description="The lot's revision as you read it. If it has changed: 409.")

    @model_validator(mode="before")
    @classmethod
    def _needs_no_body(cls, body: Any) -> Any:
        """A body that is not JSON comes as None too, and is still refused."""
        return {} if body is None and not request.get_data().strip() else body


class Withdrawal(Given):
    reason: str


class CertificateSearch(Paging):
    number: str = Field("", examples=["2026-0007"])


class CertificateOut(BaseModel):
    id: int
    number: str
    state: Literal["valid", "withdrawn"]
    lot_id: int
    lot_number: str = Field(description="As it is printed.")
    language: Edition
    signer: str
    remark: str
    replaces: list[str] = Field(description="The numbers of the lot's certificates that were withdrawn before it.")
    sha256: str = Field(description="Of the PDF.")
    issued_by: str
    issued_at: datetime
    withdrawn_at: datetime | None
    withdrawn_by: str = Field(description="Empty unless a person withdrew it.")
    withdrawn_for: str | None


class CertificatePage(BaseModel):
    certificates: list[CertificateOut]
    more: bool


@blueprint.post("/lots/<int:id>/certificates", responses={201: CertificateOut})
@allow(QC)
def issue_certificate(path: ById, body: NewCertificate) -> Response:
    """Issue a numbered certificate. The lot is first judged by today's limits; if it may not ship: 409."""
    wishes = issuing.Wishes(language=body.language, signer=body.signer or "", remark=body.remark or "")
    certificate = issuing.issue_certificate(plant(), actor(), path.id, wishes, seen_revision=body.seen_revision)
    answer = reply(_out(certificate), 201)
    answer.location = url_for(".show_certificate", id=certificate.id)
    return answer


@blueprint.get("/lots/<int:id>/certificates", responses={200: CertificatePage})
@allow(*EVERYONE)
def list_certificates_of_lot(path: ById) -> Response:
    """All of a lot's certificates, newest first."""
    with plant().read() as session:
        certificates = certificates_of(session, get_lot(session, path.id).id)
    return reply(CertificatePage(certificates=list(map(_out, reversed(certificates))), more=False))


@blueprint.get("/certificates", responses={200: CertificatePage})
@allow(*EVERYONE)
def list_certificates(query: CertificateSearch) -> Response:
    """The register of certificates, newest first."""
    with plant().read() as session:
        certificates, more = issuing.page_of_certificates(session, **query.model_dump())
    return reply(CertificatePage(certificates=list(map(_out, certificates)), more=more))


@blueprint.get("/certificates/<int:id>", responses={200: CertificateOut})
@allow(*EVERYONE)
def show_certificate(path: ById) -> Response:
    """A certificate, and whether it is still valid."""
    with plant().read() as session:
        return reply(_out(issuing.get_certificate(session, path.id)))


@blueprint.get("/certificates/<int:id>/file", responses={200: binary("application/pdf")})
@allow(*EVERYONE)
def download_issued_certificate(path: ById) -> Response:
    """The PDF as it was issued, even if it has since been withdrawn."""
    return issued_file(path.id)


@blueprint.post("/certificates/<int:id>/withdrawal", responses={200: CertificateOut})
@allow(QC)
def withdraw_certificate(path: ById, body: Withdrawal) -> Response:
    """Withdraw a certificate by hand. The planners are told."""
    return reply(_out(issuing.withdraw_certificate(plant(), actor(), path.id, body.reason)))


def _out(certificate: Certificate) -> CertificateOut:
    cause = str(Message.from_json(certificate.withdrawn_for)) if certificate.withdrawn_for else None
    derived = {"number": certificate.number, "state": certificate.state, "withdrawn_for": cause}
    return CertificateOut(**certificate.model_dump() | derived, lot_number=certificate.statement["lot_number"])
