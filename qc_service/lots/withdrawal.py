"""Find a lot's certificates, and withdraw those that are no longer true."""

from dataclasses import replace

from sqlmodel import Session, col, select

from qc_service.errors import NotFoundError
from qc_service.language.messages import Message
from qc_service.lots.alert_rules import ChangeCause, Withdrawals
from qc_service.lots.certificate_statement import Statement, discrepancies, restate
from qc_service.lots.evidence import doubted_forces_of, gather_evidence
from qc_service.lots.grounds import grounds_of
from qc_service.lots.history import note_event
from qc_service.lots.labels import standing_name
from qc_service.physics.contact import ContactModel
from qc_service.plant import Plant
from qc_service.quality.standing import Grounds, standing
from qc_service.quality.verdict import judge
from qc_service.roles import SERVICE, Actor
from qc_service.spelling.times import now
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import Assessment, Lot


def certificates_of(session: Session, lot_id: int) -> list[Certificate]:
    """Return the lot's certificates, oldest first, including withdrawn ones."""
    return list(session.exec(select(Certificate).where(Certificate.lot_id == lot_id).order_by(col(Certificate.id))))


def stored_pdf(plant: Plant, certificate: Certificate) -> bytes:
    """Return the certificate's PDF as it was issued."""
    try:
        return plant.files.get(certificate.sha256)
    except FileNotFoundError:
        raise NotFoundError(Message("The certificate's file is lost or damaged. Restore it from a backup.")) from None


def unreplaced(certificates: list[Certificate]) -> list[Certificate]:
    """Return those of one lot's certificates that are withdrawn, and that no later certificate replaces."""
    replaced = {number for one in certificates for number in one.replaces}
    return [one for one in certificates if one.withdrawn_at and one.number not in replaced]


def withdraw_untrue(session: Session, lot: Lot, assessment: Assessment, occasion: ChangeCause) -> Withdrawals:
    """Withdraw the lot's certificates that are no longer true, or that a person asked to withdraw.

    Only `assess` calls this, after it has set the lot's new standing. A withdrawal cannot be undone.
    """
    certificates, fresh = certificates_of(session, lot.id), []
    for certificate in (one for one in certificates if not one.withdrawn_at):
        actor, cause = SERVICE, None
        if (asked := occasion.withdrawal) and asked.certificate_id == certificate.id:
            actor, cause = asked.actor, Message("Reason: {reason}", reason=asked.reason)
        elif not (lot.may_ship or _awaits_only_scans(session, lot, assessment)):
            cause = Message("The lot has lost its clearance: {standing}.", standing=standing_name(lot))
        else:
            stated = Statement(**certificate.statement)
            cause = next(discrepancies(stated, restate(session, lot, assessment, stated)), None)
        if cause:
            _withdraw(session, lot, certificate, actor, cause)
            fresh.append(certificate.number)
    return Withdrawals(tuple(fresh), {one.number: _withdrawal_message(one) for one in unreplaced(certificates)})


def _awaits_only_scans(session: Session, lot: Lot, assessment: Assessment) -> bool:
    """Return whether the lot would be cleared if it had no scans in the queue, and none still being written."""
    evidence = gather_evidence(session, lot)
    lasting = tuple(question for question in evidence.questions if not question.may_pass)
    if not evidence.scans_waiting and lasting == evidence.questions:
        return False
    model = ContactModel(**assessment.contact_model)
    status = judge(replace(evidence, scans_waiting=0, questions=lasting), lot.limits_as(lot.tube_type), model).status
    present = grounds_of(session, lot, assessment)
    awaited = [one for one in present.awaited if not one.startswith("scan ")]
    present = replace(present, status=status, awaited=awaited, questioned=bool(lasting or doubted_forces_of(lot)))
    granted = Grounds(**lot.grounds) if lot.grounds else None
    return standing(status, lot.disposition, granted=granted, present=present).may_ship


def _withdraw(session: Session, lot: Lot, certificate: Certificate, actor: Actor, cause: Message) -> None:
    certificate.withdrawn_at, certificate.withdrawn_by, certificate.withdrawn_for = now(), actor.name, cause.to_json()
    note_event(session, lot, actor, "certificate", _withdrawal_message(certificate))


def _withdrawal_message(certificate: Certificate) -> Message:
    assert certificate.withdrawn_for
    cause = Message.from_json(certificate.withdrawn_for)
    return Message("Certificate {number} is withdrawn. {cause}", number=certificate.number, cause=cause)
