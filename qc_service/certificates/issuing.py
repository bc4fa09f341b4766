"""Issue a certificate, find it, and withdraw one by hand. lots.withdrawal takes back those that become untrue."""

import re
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass

from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, func, select

from qc_service.accounts.users import find_user
from qc_service.certificates.wording import EDITIONS
from qc_service.errors import ConflictError, InputError, NotFoundError
from qc_service.language.messages import Message
from qc_service.lots.alert_rules import AskedWithdrawal, ChangeCause
from qc_service.lots.assess import latest_assessment
from qc_service.lots.certificate_statement import statement_of
from qc_service.lots.change import change_lot
from qc_service.lots.history import note_event
from qc_service.lots.labels import standing_name
from qc_service.lots.lookup import get_lot, lock_lot
from qc_service.lots.withdrawal import certificates_of, unreplaced
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.spelling.names import name_key
from qc_service.spelling.text import tidy_text
from qc_service.spelling.times import now
from qc_service.store.sorting import alphabetical, sort_order
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.settings import RESTORE_MARK, PlantSetting

_ATTEMPTS = 20
_NUMBER = re.compile(r"№?(?:((?:[0-9]{4}|demo)(?:-[a-z0-9]+)?)[-/ ])?([0-9]{1,9})")
_CHANGED = Message("The lot has just changed. Look at it, and issue the certificate again.")
_COLUMNS = {
    "number": (alphabetical(Certificate.series), Certificate.serial),
    "state": col(Certificate.withdrawn_at).is_not(None),
    "issued_at": Certificate.id,
    **{
        name: alphabetical(col(Certificate.statement)[name].as_string()) for name in ("lot_number", "order", "customer")
    },
}
_TURN = threading.Lock()  # only spares this process's threads from printing the same number; the database decides


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """By default in the plant's language, and signed by whoever issues it. `remark` is printed for the customer."""

    language: str | None = None
    signer: str = ""
    remark: str = ""

    def __post_init__(self) -> None:
        if self.language not in (None, *EDITIONS):
            raise InputError(Message("Choose a language."), "language")
        object.__setattr__(self, "signer", tidy_text(self.signer, "signer", longest=200))
        object.__setattr__(self, "remark", tidy_text(self.remark, "remark", longest=1000, multiline=True))


def issue_certificate(
    plant: Plant, actor: Actor, lot_id: int, wishes: Wishes | None = None, *, seen_revision: int | None = None
) -> Certificate:
    """Like a decision, it first judges the lot by today's limits.

    Printing is too slow for a transaction. So the certificate is printed with the next number, and kept only if that
    number is still free and the lot is still the same. A number is taken by the row that bears it, and by nothing else.
    """
    from qc_service.certificates.printing import print_certificate  # the PDF writer takes a while to load

    actor.require(QC)
    wishes = wishes or Wishes()
    with plant.write() as session, change_lot(plant, session, lot_id, actor, even_if_void=True) as change:
        if change.lot.may_ship and seen_revision not in (None, change.lot.revision):
            raise ConflictError(_CHANGED)
        change.dropped = not change.lot.may_ship
    with _TURN:
        for _attempt in range(_ATTEMPTS):
            with plant.read() as session:
                lot = get_lot(session, lot_id)
                certificate = draft_certificate(plant, session, actor, lot, wishes)
                if seen_revision is not None:
                    _refuse_twin(session, certificate)
            if seen_revision is not None and lot.revision != change.lot.revision:
                break
            certificate.sha256 = plant.files.put(print_certificate(certificate, plant.settings.zone))
            with suppress(IntegrityError), plant.write() as session:
                lot = lock_lot(session, lot_id)
                if _content(draft_certificate(plant, session, actor, lot, wishes)) != _content(certificate):
                    continue
                session.add(certificate)
                entry = Message("Certificate {number} was issued.", number=certificate.number)
                note_event(session, lot, actor, "certificate", entry)
                return certificate
    raise ConflictError(_CHANGED)


def draft_certificate(plant: Plant, session: Session, actor: Actor, lot: Lot, wishes: Wishes) -> Certificate:
    """What would be issued now, with no file yet. Nothing is stored."""
    if not lot.may_ship:
        cause = Message(
            "Only a lot that may ship gets a certificate. This one: {standing}.", standing=standing_name(lot)
        )
        raise ConflictError(cause)
    issued_at, zone, user = now(), plant.settings.zone, find_user(session, actor.name)
    series = series_name(session, "DEMO" if lot.demo else issued_at.astimezone(zone).year)
    last = session.exec(select(func.max(Certificate.serial)).where(Certificate.series == series)).one()
    return Certificate(
        lot_id=lot.id,
        series=series,
        serial=(last or 0) + 1,
        language=wishes.language or plant.settings.language,
        plant_name=plant.settings.plant_name,
        signer=wishes.signer or (user.full_name or user.name if user else ""),
        remark=wishes.remark,
        replaces=[one.number for one in unreplaced(certificates_of(session, lot.id))],
        statement=asdict(statement_of(session, lot, latest_assessment(session, lot.id), zone)),
        sha256="",
        issued_by=actor.name,
        issued_at=issued_at,
    )


def series_name(session: Session, year: int | str) -> str:
    """Return the part of a certificate's number before its serial: the year, and the mark of the latest restore.

    Nobody can tell which numbers were issued after the backup, in that year or a later one, or by another restored
    copy. So a restored plant never goes back to the plain year.
    """
    mark = session.get(PlantSetting, RESTORE_MARK)
    return f"{year}-{mark.value}" if mark else str(year)


def _refuse_twin(session: Session, draft: Certificate) -> None:
    """Issuing leaves the lot's revision as it was, so a second tab or the Back button would use up another number."""
    wording = {"language", "plant_name", "signer", "remark", "statement"}
    for one in certificates_of(session, draft.lot_id):
        if not one.withdrawn_at and one.model_dump(include=wording) == draft.model_dump(include=wording):
            cause = Message(
                "Certificate {number} already says the same. Download it from the lot's page.", number=one.number
            )
            raise ConflictError(cause)


def _content(certificate: Certificate) -> dict[str, object]:
    return certificate.model_dump(exclude={"sha256", "issued_at"})


def withdraw_certificate(plant: Plant, actor: Actor, certificate_id: int, reason: str) -> Certificate:
    """For a fault that the service cannot know of, such as the wrong signer."""
    actor.require(QC)
    asked = AskedWithdrawal(certificate_id, actor, tidy_text(reason, "reason", longest=500, required=True))
    with plant.write() as session:
        certificate = get_certificate(session, certificate_id)
        with change_lot(plant, session, certificate.lot_id, actor, even_if_void=True) as change:
            session.refresh(certificate)
            if certificate.withdrawn_at:
                raise ConflictError(Message("The certificate is already withdrawn."))
            change.occasion = ChangeCause(clerical=True, withdrawal=asked)
    return certificate


def get_certificate(session: Session, certificate_id: int) -> Certificate:
    certificate = session.get(Certificate, certificate_id)
    if certificate is None:
        raise NotFoundError(Message("There is no such certificate."))
    return certificate


def page_of_certificates(
    session: Session, *, number: str = "", page: int = 1, per_page: int = 50, sort: str = ""
) -> tuple[list[Certificate], bool]:
    """Return one page, by `sort` or newest first, and whether more follow. `number` is a whole one, or a serial."""
    found = select(Certificate).order_by(*sort_order(sort, _COLUMNS), col(Certificate.id).desc())
    if number:
        parts = _NUMBER.fullmatch(name_key(number))
        if parts is None:
            return [], False
        found = found.where(Certificate.serial == int(parts[2]))
        found = found.where(Certificate.series == parts[1].upper()) if parts[1] else found
    certificates = list(session.exec(found.offset((page - 1) * per_page).limit(per_page + 1)))
    return certificates[:per_page], len(certificates) > per_page
