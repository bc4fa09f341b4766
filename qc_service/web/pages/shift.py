"""QC's home page: what waits, and the grid of the day's lots. The scripts in static/shift save its rows."""

from datetime import date, timedelta
from typing import Any

from flask import Blueprint, get_template_attribute, render_template
from flask.typing import ResponseReturnValue

from qc_service.errors import ConflictError
from qc_service.inbox import files
from qc_service.language.messages import Message
from qc_service.lots.data import MAX_TEXT_LENGTHS, LotData
from qc_service.lots.lookup import by_name, get_lot, in_use
from qc_service.lots.questions import page_name
from qc_service.lots.record import correct_lot, data_of, record_lot
from qc_service.lots.withdrawal import certificates_of
from qc_service.quality.standing import CLEARANCES
from qc_service.roles import QC
from qc_service.shift.day import last_entered, lots_of_day
from qc_service.shift.numbers import next_number
from qc_service.shift.waiting import needs_of, waiting_lots
from qc_service.spelling.names import name_key
from qc_service.spelling.times import now, to_utc
from qc_service.store.tables.catalogue import Medium, Mill, TubeType
from qc_service.store.tables.lots import Lot
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant
from qc_service.web.errors import refusal
from qc_service.web.pages.lot_form import question_future, question_mill
from qc_service.web.shift_row import COLUMNS, cells_of, new_cells, posted_fields

blueprint = Blueprint("shift", __name__, url_prefix="/shift")

_INBOX_FILES_SHOWN = 4


@blueprint.get("")
@allow(QC)
def index() -> str:
    zone, today = plant().settings.zone, _today()
    day = forms.day_to_show("day") or today
    with plant().read() as session:
        lots, more = lots_of_day(session, day, zone, with_recent=day == today)
        last = last_entered(session)
        inbox = files.list_inbox(session, files.OPEN, per_page=_INBOX_FILES_SHOWN)[0]
        return render_template(
            "shift/index.html",
            day=day,
            today=today,
            one_day=timedelta(days=1),
            columns=COLUMNS,
            rows=[(lot, cells_of(lot)) for lot in lots],
            needs=needs_of(session, lots),
            more=more,
            last=last,
            new_cells=new_cells(last, day),
            next_number=next_number(session, last.lot_number, day.year, zone) if last else "",
            waiting=waiting_lots(session),
            inbox=[(file, page_name(file.name, file.page)) for file in inbox],
            inbox_count=files.count_open(session),
            mills=in_use(session, Mill),
            tube_types=in_use(session, TubeType),
            media=in_use(session, Medium),
        )


@blueprint.post("/next-number")
@allow(QC)
def propose_number() -> ResponseReturnValue:
    after, day = forms.text("after")[: MAX_TEXT_LENGTHS["lot_number"]], forms.day("day") or _today()
    with plant().read() as session:
        return {"number": next_number(session, after, day.year, plant().settings.zone)}


@blueprint.post("/lots")
@allow(QC)
def create() -> ResponseReturnValue:
    fields = posted_fields()
    data = LotData(**fields)
    with plant().read() as session:
        known = by_name(session, Lot, data.lot_number)
    if known and _is_repeat(known, fields):
        return {"row": _row(known.id)}
    question_future(data.rolled_at)
    question_mill(data.mill)
    return {"row": _row(record_lot(plant(), actor(), data).id)}


@blueprint.post("/lots/<int:lot_id>")
@allow(QC)
def update(lot_id: int) -> ResponseReturnValue:
    with plant().read() as session:
        lot = get_lot(session, lot_id)
    fields, version = posted_fields(), forms.whole("version") or 0
    if version != lot.version:
        if _is_repeat(lot, fields):
            return {"row": _row(lot_id)}
        cause = Message("Someone else has just changed this lot. Check the row before you save it.")
        return refusal(cause, 409, "version", row=_row(lot_id))
    changes = _changes(lot, fields)
    if "rolled_at" in changes:
        question_future(changes["rolled_at"])
    question_mill(fields["mill"])
    if changes and not forms.text("confirmed"):
        _question_consequences(lot, changes)
    correct_lot(plant(), actor(), lot_id, changes, version=version, reason=forms.text("reason"), require_reason=True)
    return {"row": _row(lot_id)}


def _today() -> date:
    return now().astimezone(plant().settings.zone).date()


def _row(lot_id: int) -> str:
    with plant().read() as session:
        lot = get_lot(session, lot_id)
        needs = needs_of(session, [lot])[lot_id]
    return get_template_attribute("shift/_row.html", "row")(COLUMNS, cells_of(lot), lot, needs)


def _changes(lot: Lot, fields: dict[str, Any]) -> dict[str, Any]:
    """Return the posted fields that differ from the lot's."""
    zone, cells = plant().settings.zone, cells_of(lot)
    stored = data_of(lot, zone)
    fields = fields | {"rolled_at": to_utc(fields["rolled_at"], zone, "rolled_at")}
    # A cell that is as it was shown is no change, although it shows no seconds, or a translated name.
    typed = {name: value for name, value in fields.items() if forms.text(name) != cells.get(name)}
    return {name: value for name, value in typed.items() if value != getattr(stored, name)}


def _is_repeat(lot: Lot, fields: dict[str, Any]) -> bool:
    """Return whether the script repeats a request whose answer was lost, and the lot already is as it asks."""
    cells = cells_of(lot)
    return bool(forms.text("retry")) and all(
        isinstance(value, str) and name_key(value) == name_key(cells[name])
        for name, value in _changes(lot, fields).items()
    )


def _question_consequences(lot: Lot, changes: dict[str, Any]) -> None:
    """Ask before a change that may cost the lot its certificate or its clearance: one stray key can make it.

    A failing force is saved at once, because the question could go unanswered while the lot ships.
    """
    if any(force <= lot.tube_type.verdict_limits.min_force_kn for force in changes.get("push_out_force_kn", ())):
        return
    with plant().read() as session:
        certified = any(one.state == "valid" for one in certificates_of(session, lot.id))
    stored = data_of(lot, plant().settings.zone)
    if certified and any(getattr(stored, name) not in (None, "") for name in changes):
        cause = Message(
            "The lot has a valid certificate. Correcting what it gives withdraws it, and the planners are told."
        )
        raise ConflictError(cause, "confirmed")
    if lot.disposition in CLEARANCES:
        raise ConflictError(Message("The lot has a release or a concession, which a change may end."), "confirmed")
