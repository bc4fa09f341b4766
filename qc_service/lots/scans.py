"""Attach a scan to a lot, and queue it to be measured or measured again."""

import re
import unicodedata
from dataclasses import replace
from typing import Any

from sqlmodel import Session, col, select, update

from qc_service.errors import ConflictError, InputError, NotFoundError
from qc_service.gauge.files import check_limits
from qc_service.gauge.model import Setup
from qc_service.language.messages import Message
from qc_service.lots.change import change_lot
from qc_service.lots.lookup import get_lot
from qc_service.lots.questions import page_name
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.spelling.times import now
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan

_OPTION_RANGES = {"magnification": (0.1, 10_000), "vertical_magnification": (0.1, 100_000), "dpi": (10, 100_000)}


def attach_scan(
    plant: Plant,
    actor: Actor,
    lot_id: int,
    data: bytes,
    filename: str,
    options: dict[str, Any] | None = None,
    *,
    page: int = 0,
    confirmed: bool = False,
) -> tuple[Scan, bool]:
    """Store a file as a scan of the lot, and queue it. Return the scan, and whether it is new to the inspection.

    `options` are fields of the gauge's Setup. A file is refused only if it exceeds the limits. An unreadable one is
    kept, and sends the lot to review. With `page`, the lot gets only that page of a stack that has been read before.
    """
    actor.require(QC)
    options = checked_options(options or {})
    with plant.read() as session:
        get_lot(session, lot_id)  # so that no file is stored for a lot that does not exist
    if not page:
        check_limits(data)
    digest = plant.files.put(data)
    with plant.write() as session, change_lot(plant, session, lot_id, actor) as change:
        same_file = select(Scan).where(Scan.lot_id == lot_id, Scan.round == change.lot.round, Scan.sha256 == digest)
        if known := session.exec(same_file.where(col(Scan.page).in_((0, page)))).first():
            change.dropped = True
            return known, False
        name = display_name(filename)
        scan = Scan(
            lot_id=lot_id,
            round=change.lot.round,
            sha256=digest,
            page=page,
            confirmed=confirmed,
            filename=name,
            size=len(data),
            options=options,
            uploaded_by=actor.name,
        )
        session.add(scan)
        change.occasion.scan_queued = True
        change.note("scan", Message("The scan {file} was added.", file=page_name(name, page)))
    plant.waker.wake()
    return scan, True


def ignored_options_warning(scan: Scan, options: dict[str, Any]) -> Message | None:
    """Return a warning if a file was uploaded again with different options, which are ignored; otherwise None.

    A repeated file is not measured again, since that would undo an inspector's corrections.
    """
    if not (options := checked_options(options)):
        return None
    kept, sent = (Setup(pitch_mm=1, **each) for each in (scan.options, options))
    if all(getattr(kept, name) == getattr(sent, name) for name in {"stretch", *options} - {"vertical_magnification"}):
        return None
    return Message(
        "The lot has this file already, with another magnification or other settings, which still count. "
        "To change them, review the scan."
    )


def measure_again(plant: Plant, actor: Actor, scan_id: int, options: dict[str, Any] | None = None) -> Scan:
    """Mark the scan's readings as no longer current, queue it, and return it. `options`, if given, replace the old."""
    actor.require(QC)
    with plant.write() as session:
        scan = get_scan(session, scan_id)
        with change_lot(plant, session, scan.lot_id, actor) as change:
            refuse_past_round(change.lot, scan)
            if options is not None:
                scan.options = checked_options(options)
            queue_again(session, scan, ("ok", "review", "rejected"))
            change.occasion.scan_queued = True
            change.note("scan", Message("{file} was sent to be measured again.", file=scan.filename))
    plant.waker.wake()
    return scan


def refuse_past_round(lot: Lot, evidence: Scan | Reading) -> None:
    """Raise ConflictError if the scan or reading belongs to an earlier inspection round of the lot."""
    if evidence.round != lot.round:
        raise ConflictError(Message("This specimen belongs to an earlier inspection, which can no longer be changed."))


def requeue_lot(session: Session, lot: Lot) -> int:
    """Queue the scans of the lot's current round again, and return their number. A rejected page stays rejected.

    This is needed when the fin pitch changes, because readings depend on it.
    """
    scans = [scan for scan in scans_of(session, lot.id) if scan.round == lot.round]
    for scan in scans:
        queue_again(session, scan, ("ok", "review"))
    return len(scans)


def get_scan(session: Session, scan_id: int) -> Scan:
    """Return the scan, or raise NotFoundError."""
    scan = session.get(Scan, scan_id)
    if scan is None:
        raise NotFoundError(Message("There is no such scan."))
    return scan


def scans_of(session: Session, lot_id: int) -> list[Scan]:
    """Return the lot's scans from all inspection rounds, oldest first."""
    return list(session.exec(select(Scan).where(Scan.lot_id == lot_id).order_by(col(Scan.id))))


def setup_for(plant: Plant, lot: Lot, scan: Scan) -> Setup:
    """Return the gauge's setup for a scan of this lot."""
    return setup_at(plant, lot.tube_type.tube.fin_pitch_mm, scan)


def setup_at(plant: Plant, pitch_mm: float, scan: Scan) -> Setup:
    """Return the gauge's setup from the fin pitch, the plant's gap thresholds and the scan's own options."""
    settings = plant.settings
    usual = Setup(pitch_mm=pitch_mm, gap_edge_mm=settings.gap_edge_mm, gap_depth_mm=settings.gap_depth_mm)
    return replace(usual, **scan.options)


def checked_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that are not empty. Raise InputError if one is out of range."""
    given = {name: value for name, value in options.items() if value not in (None, "")}
    for name, (low, high) in _OPTION_RANGES.items():
        if name in given and not low <= given[name] <= high:
            raise InputError(Message("The value must lie between {low:g} and {high:g}.", low=low, high=high), name)
    return given


def display_name(filename: str) -> str:
    """Return a file's name without its folders and unprintable characters, cut to its last 200 characters.

    The name is only shown and never used as a path, so it may be in any alphabet.
    """
    last_part = re.split(r"[/\\]", unicodedata.normalize("NFC", filename))[-1]
    return "".join(letter for letter in last_part if letter.isprintable()).strip()[-200:] or "scan"


def queue_again(session: Session, scan: Scan, statuses: tuple[str, ...]) -> None:
    """Queue the scan again, and mark its readings with these statuses as no longer current."""
    # An UPDATE writes every value, even one that looks unchanged here. A worker may have taken the scan since it was
    # read, and must lose its lease.
    session.exec(
        update(Scan).where(col(Scan.id) == scan.id).values(state="queued", attempts=0, lease=None, due_at=now())
    )
    voided = update(Reading).where(col(Reading.scan_id) == scan.id, col(Reading.status).in_(statuses))
    session.exec(voided.values(current=False))
