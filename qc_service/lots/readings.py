"""Create, confirm, reject and replace readings of ψ and δ, whether from the gauge or entered by hand."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict

from sqlmodel import Session, col, select

from qc_service.errors import ConflictError, InputError, NotFoundError
from qc_service.gauge.model import Measurement, Setup
from qc_service.language.messages import Message
from qc_service.lots.change import Change, change_lot
from qc_service.lots.form_codes import owners_of
from qc_service.lots.lookup import get_lot
from qc_service.lots.scans import refuse_past_round
from qc_service.lots.specimens import copies_in, doubt_about_origin, other_claimant, place_in_lot, repeats_among
from qc_service.lots.witnesses import ownership_doubts
from qc_service.plant import Plant
from qc_service.quality.evidence import typed_psi_warning
from qc_service.quality.verdict import Specimen
from qc_service.roles import QC, Actor
from qc_service.spelling.text import tidy_text
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan

_FIGURES = ("page", "status", "psi_percent", "psi_u95", "delta_mm", "delta_u95_mm", "pitches", "loose", "form_code")


def reading_from(measurement: Measurement, scan: Scan, setup: Setup, overlay_sha256: str | None) -> Reading:
    """Return a reading, not yet stored, for the gauge's measurement of one page."""
    return Reading(
        lot_id=scan.lot_id,
        scan_id=scan.id,
        round=scan.round,
        source="automatic",
        **{name: getattr(measurement, name) for name in _FIGURES},
        reasons=[reason.to_json() for reason in measurement.reasons],
        notes=[note.to_json() for note in measurement.notes],
        scale_witnesses=list(measurement.scale_witnesses),
        signature=[[list(gap) for gap in strip] for strip in measurement.signature],
        setup=asdict(setup),
        overlay_sha256=overlay_sha256,
    )


def typed_reading(lot: Lot, specimen: Specimen, actor: Actor) -> Reading:
    """Return a reading, not yet stored, for values from a form or a journal. A suspicious ψ needs confirmation."""
    reading = Reading(
        lot_id=lot.id, round=lot.round, source="manual", status="ok", created_by=actor.name, **vars(specimen)
    )
    if doubt := typed_psi_warning(specimen):
        _require_confirmation(reading, doubt)
    return reading


def typed_entry(specimen: Specimen) -> Message:
    """Return the history entry for a specimen that was entered by hand."""
    return Message("Entered by hand: ψ {psi} %, δ {delta} mm.", psi=specimen.psi_percent, delta=specimen.delta_mm)


def flag_doubtful_ownership(
    session: Session, lot: Lot, scan: Scan, readings: list[Reading], *, stack: Sequence[Measurement] = ()
) -> None:
    """Mark the readings that may belong to another lot, so that they count only once a person confirms them.

    `stack` holds all the file's pages, including those that have gone to other lots.
    """
    of_ownership = {} if scan.confirmed else ownership_doubts(session, lot, scan, stack or readings)
    for reading in readings:
        doubts = [of_ownership[reading.page]] if reading.page in of_ownership else []
        owner = owners_of(session, reading.form_code)
        if reading.status != "ok":
            reading.reasons = [*(doubt.to_json() for doubt in doubts), *reading.reasons]
            continue
        seen_before = doubt_about_origin(session, lot, scan, reading, by_page=bool(owner or scan.page))
        if doubts := [*doubts, seen_before] if seen_before else doubts:
            _require_confirmation(reading, *doubts)


def _require_confirmation(reading: Reading, *doubts: Message) -> None:
    reading.status, reading.unconfirmed, reading.reasons = "review", True, [doubt.to_json() for doubt in doubts]


def enter_reading(plant: Plant, actor: Actor, lot_id: int, specimen: Specimen) -> Reading:
    """Store ψ and δ that a person measured, as one more specimen of the lot, and return the reading."""
    actor.require(QC)
    if not specimen.is_long_enough:
        raise InputError(Message("Fewer than three pitches is too few for a verdict."), "pitches")
    with plant.write() as session, change_lot(plant, session, lot_id, actor) as change:
        session.add(reading := typed_reading(change.lot, specimen, actor))
        change.note("reading", typed_entry(specimen))
    return reading


def confirm_reading(plant: Plant, actor: Actor, reading_id: int) -> Reading:
    """Confirm a doubtful reading so that it counts, along with the file's other pages that wait for the same reason."""
    actor.require(QC)
    with plant.write() as session, _changing_specimen(plant, session, reading_id, actor) as (change, reading):
        if not reading.unconfirmed:
            raise ConflictError(Message("This specimen does not wait to be confirmed."))
        doubt, pages = Message.from_json(reading.reasons[0]), [reading]
        if reading.scan_id:
            of_scan = session.exec(select(Reading).where(Reading.scan_id == reading.scan_id, Reading.current)).all()
            pages = [page for page in of_scan if page.unconfirmed and page.reasons == reading.reasons]
            # The confirmation also covers later readings of the file, unless some page has a different form code.
            if all(page.form_code == reading.form_code for page in of_scan):
                session.get_one(Scan, reading.scan_id).confirmed = True
        for page in pages:
            page.status, page.unconfirmed, page.reasons = "ok", False, []
            page.notes = [*page.notes, Message("Confirmed by {name}.", name=actor.name).to_json()]
        specimen = specimen_name(session, reading)
        entry = Message("A specimen was confirmed ({specimen}). The doubt was: {doubt}", specimen=specimen, doubt=doubt)
        change.note("reading", entry)
    return reading


def take_from_other_lot(plant: Plant, actor: Actor, reading_id: int) -> Reading:
    """Leave the specimen out of the lot that got it by mistake, confirm this reading of it, and return the reading."""
    actor.require(QC)
    with plant.read() as session:
        reading = get_reading(session, reading_id)
        lot, other = get_lot(session, reading.lot_id), other_claimant(reading)
        refuse_unless_current(session, lot, reading)
        if other is None:
            raise ConflictError(Message("This specimen does not wait to be confirmed."))
        copies = copies_in(session, other[1], reading)
    for copy in copies:  # first, so that a crash in between cannot leave it counting twice
        reject_reading(plant, actor, copy.id, Message("It was moved to lot {number}.", number=lot.lot_number))
    return confirm_reading(plant, actor, reading_id)


def count_separately(plant: Plant, actor: Actor, reading_id: int) -> Reading:
    """Record that a reading which was taken for a repeat shows a specimen of its own, so that it counts. Return it."""
    actor.require(QC)
    with plant.write() as session, _changing_specimen(plant, session, reading_id, actor) as (change, reading):
        counted = repeats_among(readings_of(session, reading.lot_id)).get(reading.id)
        if counted is None:
            raise ConflictError(Message("This scan is not taken for a repeat of another."))
        max(reading, counted, key=place_in_lot).separate = True
        entry = Message(
            "Two scans with matching profiles were declared different specimens: {one}; {other}.",
            one=specimen_name(session, counted),
            other=specimen_name(session, reading),
        )
        change.note("reading", entry)
    return reading


def repeat_notes(session: Session, readings: Iterable[Reading]) -> dict[int, Message]:
    """Return a note, by its id, for each of a lot's readings that does not count because it repeats a specimen."""
    return {
        reading_id: Message(
            "This is the same specimen as in {specimen}, so it counts once, by that scan.",
            specimen=specimen_name(session, counted),
        )
        for reading_id, counted in repeats_among(readings).items()
    }


def reject_reading(plant: Plant, actor: Actor, reading_id: int, reason: str | Message) -> Reading:
    """Replace the reading with a rejection, and return that. The specimen no longer counts, but its data is kept."""
    actor.require(QC)
    if not isinstance(reason, Message):
        reason = tidy_text(reason, "reason", longest=500, required=True)
    with plant.write() as session, replace_reading(plant, session, reading_id, actor) as (change, old):
        if old.status == "rejected":
            raise ConflictError(Message("This specimen is already rejected."))
        rejection = Reading(
            **old.model_dump(include={"lot_id", "scan_id", "round", "page", "source", "overlay_sha256", "setup"}),
            form_code=old.form_code,
            status="rejected",
            created_by=actor.name,
            reasons=[Message("Rejected: {reason}", reason=reason).to_json()],
        )
        session.add(rejection)
        specimen = with_figures(specimen_name(session, old), old)
        change.note(
            "reading", Message("A specimen was rejected ({specimen}): {reason}", specimen=specimen, reason=reason)
        )
    return rejection


@contextmanager
def replace_reading(plant: Plant, session: Session, reading_id: int, actor: Actor) -> Iterator[tuple[Change, Reading]]:
    """Open a change to the reading's lot and mark the reading as no longer current. The caller adds the new one."""
    with _changing_specimen(plant, session, reading_id, actor) as (change, reading):
        reading.current = False
        yield change, reading


@contextmanager
def _changing_specimen(
    plant: Plant, session: Session, reading_id: int, actor: Actor
) -> Iterator[tuple[Change, Reading]]:
    """Open a change to the reading's lot. Raise ConflictError if the reading can no longer be changed."""
    reading = get_reading(session, reading_id)
    with change_lot(plant, session, reading.lot_id, actor) as change:
        refuse_unless_current(session, change.lot, reading)
        yield change, reading


def refuse_unless_current(session: Session, lot: Lot, reading: Reading) -> None:
    """Reload the reading, and raise ConflictError if it was replaced or belongs to an earlier inspection round."""
    session.refresh(reading)
    refuse_past_round(lot, reading)
    if not reading.current:
        raise ConflictError(Message("This specimen has a newer result. Open the lot again to see it."))


def get_reading(session: Session, reading_id: int) -> Reading:
    """Return the reading, or raise NotFoundError."""
    reading = session.get(Reading, reading_id)
    if reading is None:
        raise NotFoundError(Message("There is no such specimen."))
    return reading


def readings_of(session: Session, lot_id: int) -> list[Reading]:
    """Return the lot's readings, oldest first, including those that are no longer current."""
    return list(session.exec(select(Reading).where(Reading.lot_id == lot_id).order_by(col(Reading.id))))


def specimen_name(session: Session, reading: Reading) -> Message | str:
    """Return the specimen's display name: its file and page, or "Entered by hand"."""
    if reading.scan_id is None:
        return Message("Entered by hand")
    filename = session.get_one(Scan, reading.scan_id).filename
    return filename if reading.page == 1 else Message("{file}, page {page}", file=filename, page=reading.page)


def with_figures(name: Message | str, reading: Reading) -> Message | str:
    """Return `name` with the reading's ψ and δ, if any, so that the history shows the values that were replaced."""
    if reading.psi_percent is None:
        return name
    return Message(
        "{specimen}; it was ψ {psi:.1f} %, δ {delta:.3f} mm",
        specimen=name,
        psi=reading.psi_percent,
        delta=reading.delta_mm,
    )
