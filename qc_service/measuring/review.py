"""An inspector corrects how a page is read, and accepts the result. No transaction is open while the gauge works."""

from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from qc_service.errors import ConflictError, InputError
from qc_service.gauge import check_setup
from qc_service.gauge.model import Corrections, Measurement, Setup
from qc_service.language.messages import Message
from qc_service.lots.lookup import get_lot
from qc_service.lots.readings import (
    flag_doubtful_ownership,
    get_reading,
    reading_from,
    replace_reading,
    specimen_name,
    with_figures,
)
from qc_service.lots.scans import get_scan, refuse_past_round, setup_for
from qc_service.measuring import review_jobs
from qc_service.measuring.review_pool import REVIEW_POOL
from qc_service.plant import Plant
from qc_service.quality.verdict import Specimen
from qc_service.roles import QC, Actor
from qc_service.spelling.text import tidy_text
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Reading, Scan

# The Setup fields that an inspector may change. The pitch comes from the tube type, the gap thresholds from the plant.
OPTIONS = ("magnification", "vertical_magnification", "dpi", "gap_side", "units")
_NO_CORRECTIONS = Corrections()


@dataclass(frozen=True)
class Case:
    """A page under review, with the setup that its current reading was made with."""

    lot: Lot
    scan: Scan
    reading: Reading
    setup: Setup

    def key(self, units: str | None) -> review_jobs.PageKey:
        """Return the key under which the child process caches this page."""
        return review_jobs.PageKey(self.scan.sha256, self.reading.page, units)


@dataclass(frozen=True)
class Changes:
    """An inspector's corrections and options for a page."""

    corrections: Corrections = _NO_CORRECTIONS  # the complete set; those of an earlier review are not added
    options: dict[str, Any] = field(default_factory=dict)  # keys from OPTIONS; an omitted one is unchanged


@dataclass(frozen=True)
class Preview:
    """The result of measuring a page with an inspector's changes, before it is accepted."""

    measurement: Measurement
    point_file: bool
    obstacle: Message | None  # why it cannot be accepted as it is


def open_case(plant: Plant, actor: Actor, reading_id: int) -> Case:
    """Load a reading for review. Raise InputError if it has no scan, was replaced, or belongs to an earlier round."""
    actor.require(QC)
    with plant.read() as session:
        reading = get_reading(session, reading_id)
        if reading.scan_id is None:
            raise InputError(Message("This specimen was entered by hand, and has no scan to review."))
        if not reading.current:
            raise ConflictError(Message("This specimen has a newer result. Open the lot again to see it."))
        lot, scan = get_lot(session, reading.lot_id), get_scan(session, reading.scan_id)
    refuse_past_round(lot, reading)
    used = {name: value for name, value in (reading.setup or {}).items() if name in OPTIONS}
    return Case(lot, scan, reading, replace(setup_for(plant, lot, scan), **used))


def page_picture(
    plant: Plant, actor: Actor, reading_id: int, *, region: review_jobs.Region | None = None, units: str | None = None
) -> bytes:
    """Return the page as a JPEG with no overlay, scaled down if it is large. `region` is in the page's own pixels."""
    case = open_case(plant, actor, reading_id)
    return REVIEW_POOL.run(plant, case.key(units or case.setup.units), review_jobs.picture, region)


def preview(plant: Plant, actor: Actor, reading_id: int, changes: Changes) -> Preview:
    """Measure the page with these changes, and return the result. Nothing is stored."""
    case = open_case(plant, actor, reading_id)
    setup = _changed_setup(case, changes)
    measurement, point_file = REVIEW_POOL.run(
        plant, case.key(setup.units), review_jobs.measure, setup, changes.corrections
    )
    return Preview(measurement, point_file, _obstacle(measurement))


def accept(
    plant: Plant, actor: Actor, reading_id: int, changes: Changes, comment: str = "", *, require_reason: bool = False
) -> Reading:
    """Measure the page with these changes, and store and return the result as its current reading.

    If the gauge still has doubts, a comment is needed to overrule them. With `require_reason`, a comment is also needed
    to replace a reading that counted with one that improves the lot's verdict.
    """
    comment = tidy_text(comment, "comment", longest=500)
    case = open_case(plant, actor, reading_id)
    setup = _changed_setup(case, changes)
    result, overlay = REVIEW_POOL.run(
        plant, case.key(setup.units), review_jobs.measure_for_record, setup, changes.corrections
    )
    if obstacle := _obstacle(result):
        raise InputError(obstacle)
    if result.reasons and not comment:
        raise InputError(Message("The gauge is still in doubt. Write why this result is right."), "comment")
    notes = [*result.notes, *_correction_notes(changes.corrections, setup, setup_for(plant, case.lot, case.scan))]
    notes += [Message("Overruled: {doubt}", doubt=doubt) for doubt in result.reasons]
    notes += [Message("Comment: {comment}", comment=comment)] if comment else []
    accepted = replace(result, status="ok", reasons=(), notes=tuple(notes))
    reading = reading_from(accepted, case.scan, setup, plant.files.put(overlay))
    reading.source, reading.created_by, reading.corrections = "corrected", actor.name, asdict(changes.corrections)
    with plant.write() as session, replace_reading(plant, session, reading_id, actor) as (change, old):
        reading.separate = old.separate
        # A correction by hand must not make the specimen look like a new one.
        if old.signature and old.setup == reading.setup and (old.status == "ok" or old.unconfirmed):
            reading.signature = old.signature
        flag_doubtful_ownership(session, change.lot, get_scan(session, case.scan.id), [reading])
        session.add(reading)
        entry = Message(
            "A scan was reviewed and accepted ({specimen}): ψ {psi:.1f} %, δ {delta:.3f} mm.",
            specimen=with_figures(specimen_name(session, old), old),
            psi=result.psi_percent,
            delta=result.delta_mm,
        )
        change.note("reading", entry)
        change.unexplained = "comment" if require_reason and not comment and old.status == "ok" else None
    return reading


def _changed_setup(case: Case, changes: Changes) -> Setup:
    setup = replace(case.setup, **{name: changes.options[name] for name in OPTIONS if name in changes.options})
    check_setup(setup)
    return setup


def _obstacle(result: Measurement) -> Message | None:
    """Return why the measurement cannot be accepted, or None if it can."""
    if result.psi_percent is None:
        return Message("There is no result to accept yet. Correct the scan, or reject it.")
    try:
        figures = {each.name: getattr(result, each.name) for each in fields(Specimen)}
        specimen = Specimen(**figures | {name: figures[name] or 0 for name in ("psi_u95", "delta_u95_mm")})
    except InputError as error:
        return error.message
    return None if specimen.is_long_enough else Message("Fewer than three pitches is too few for a verdict.")


def _correction_notes(corrections: Corrections, setup: Setup, uploaded: Setup) -> list[Message]:
    """Return a note for each correction, and for each option that differs from the setup at upload."""

    def changed(name: str) -> bool:
        return getattr(setup, name) != getattr(uploaded, name)

    vertical = setup.vertical_magnification or setup.magnification
    possible = (
        (corrections.crop, Message("Cropped.")),
        (corrections.flip_side or changed("gap_side"), Message("The gap side was set by hand.")),
        (corrections.tube_line, Message("The tube line was placed by hand.")),
        (corrections.scale_points, Message("The scale was set from two points.")),
        (corrections.left_out, Message("Places left out: {count}.", count=len(corrections.left_out))),
        (corrections.redrawn, Message("Stretches redrawn by hand: {count}.", count=len(corrections.redrawn))),
        (corrections.gap_ends, Message("Gaps with their ends set by hand: {count}.", count=len(corrections.gap_ends))),
        (corrections.not_gaps, Message("Gaps removed by hand: {count}.", count=len(corrections.not_gaps))),
        (changed("magnification"), Message("Magnification set to {value:g}.", value=setup.magnification)),
        (changed("vertical_magnification"), Message("Vertical magnification set to {value:g}.", value=vertical)),
        (changed("dpi") and setup.dpi, Message("Resolution set to {value:g} dpi.", value=setup.dpi)),
        (changed("units") and setup.units, Message("Units given as {units}.", units=setup.units)),
    )
    return [message for made, message in possible if made]
