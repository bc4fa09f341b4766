"""Check a printer and a scanner, and keep the result with its date."""

from sqlmodel import Session, col, func, select

from qc_service.errors import InputError, NotFoundError
from qc_service.gauge.files import check_limits
from qc_service.gauge_checks.examining import NOT_SCANNED, examine
from qc_service.gauge_checks.figures import Known, Outcome
from qc_service.language.messages import Message
from qc_service.lots.scans import display_name
from qc_service.measuring.review_pool import REVIEW_POOL
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.spelling.text import tidy_text
from qc_service.store.sorting import sort_order
from qc_service.store.tables.checks import ScannerCheck


def check_scanner(
    plant: Plant, actor: Actor, data: bytes, filename: str, known: Known, devices: str = ""
) -> ScannerCheck:
    """A failed check is kept like any other. A file that is no scan of the check sheet is refused."""
    actor.require(QC)
    devices = tidy_devices(devices)
    check_limits(data)
    outcome = REVIEW_POOL.run_job(plant, examine, data, known)[-1]
    assert outcome is not None
    return keep_check(plant, actor, outcome, data, filename, devices)


def keep_check(plant: Plant, actor: Actor, outcome: Outcome, data: bytes, filename: str, devices: str) -> ScannerCheck:
    actor.require(QC)
    if not outcome.scanned:
        raise InputError(NOT_SCANNED, "file")
    check = ScannerCheck(
        devices=tidy_devices(devices),
        filename=display_name(filename),
        sha256=plant.files.put(data),
        overlay_sha256=plant.files.put(outcome.overlay),
        causes=list(outcome.causes),
        reasons=[reason.to_json() for reason in outcome.reasons],
        notes=[note.to_json() for note in outcome.notes],
        figures=outcome.figures.model_dump(mode="json"),
        checked_by=actor.name,
    )
    with plant.write() as session:
        session.add(check)
    return check


def tidy_devices(devices: str) -> str:
    return tidy_text(devices, "devices", longest=120)


def get_check(session: Session, check_id: int) -> ScannerCheck:
    check = session.get(ScannerCheck, check_id)
    if check is None:
        raise NotFoundError(Message("There is no such check."))
    return check


def latest_checks(session: Session, *, count: int, skip: int = 0, sort: str = "") -> list[ScannerCheck]:
    columns = {"date": ScannerCheck.id, "faults": func.json_array_length(ScannerCheck.causes)}
    checks = select(ScannerCheck).order_by(*sort_order(sort, columns), col(ScannerCheck.id).desc())
    return list(session.exec(checks.offset(skip).limit(count)))
