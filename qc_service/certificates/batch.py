"""Issue and print the certificates of many lots at once."""

from collections.abc import Mapping, Sequence

from sqlmodel import Session

from qc_service.certificates.issuing import Wishes, issue_certificate
from qc_service.errors import ConflictError
from qc_service.language.messages import Message
from qc_service.lots.lookup import get_lot
from qc_service.lots.withdrawal import certificates_of, stored_pdf
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import Lot


def certificate_to_print(session: Session, lot: Lot) -> Certificate | None:
    """Return the lot's latest valid certificate, or None if it has none or may not ship."""
    valid = [one for one in certificates_of(session, lot.id) if one.state == "valid"]
    return valid[-1] if valid and lot.may_ship else None


def issue_missing(plant: Plant, actor: Actor, seen_revisions: Mapping[int, int], wishes: Wishes) -> list[Certificate]:
    """Issue a certificate for each of these lots that has no valid one, and return the new certificates.

    `seen_revisions` gives, by lot id, the revision that the person saw. A lot that has changed since, or may not ship,
    is passed over.
    """
    actor.require(QC)
    issued = []
    for lot_id, revision in seen_revisions.items():
        with plant.read() as session:
            if certificate_to_print(session, get_lot(session, lot_id)):
                continue
        try:
            issued.append(issue_certificate(plant, actor, lot_id, wishes, seen_revision=revision))
        except ConflictError:
            continue
    return issued


def print_certificates(plant: Plant, lot_ids: Sequence[int]) -> bytes:
    """Return the lots' certificates as one PDF. Raise ConflictError if a lot has none to print."""
    from qc_service.exports.pdf import join_pdfs  # the PDF writer takes a while to load

    certificates = []
    with plant.read() as session:
        for lot in (get_lot(session, lot_id) for lot_id in lot_ids):
            if (certificate := certificate_to_print(session, lot)) is None:
                cause = Message("Lot {number} has no valid certificate, or may not ship.", number=lot.lot_number)
                raise ConflictError(cause)
            certificates.append(certificate)
    return join_pdfs(stored_pdf(plant, certificate) for certificate in certificates)
