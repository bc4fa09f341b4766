"""Import of the lab's journal: send a file, check its preview, import it, and undo that."""

from dataclasses import dataclass, field
from itertools import islice

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from qc_service.errors import ConflictError, InputError
from qc_service.journal import importing, progress, undoing
from qc_service.journal.cells import shown_to_people
from qc_service.journal.filling import status_after_fill
from qc_service.journal.headings import IGNORE, SPECIMEN, TARGETS
from qc_service.journal.model import MAX_FILE_BYTES, Choices
from qc_service.journal.plan import Plan
from qc_service.journal.queue import queue_import
from qc_service.journal.reading import SETTABLE
from qc_service.journal.verdicts import Judge
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.lookup import in_use
from qc_service.lots.new_mills import new_mill_question, question_new_mills
from qc_service.roles import QC
from qc_service.store.tables.catalogue import Medium, Mill, TubeType
from qc_service.web import downloads, forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant

blueprint = Blueprint("journal", __name__, url_prefix="/lots/import")

_SHOWN_LOTS, _SHOWN_REMARKS, _SHOWN_KEPT, _EXAMPLES = 50, 200, 1000, 3
_LONG_BYTES = 40_000  # several hundred rows


@dataclass
class _ShownColumn:
    target: str
    is_asked_about: bool
    examples: list[str] = field(default_factory=list)


@blueprint.get("")
@allow(QC)
def index() -> str:
    with plant().read() as session:
        return render_template("journal/index.html", imports=importing.past_imports(session), most_bytes=MAX_FILE_BYTES)


@blueprint.post("")
@allow(QC)
def upload() -> ResponseReturnValue:
    file = request.files.get("file")
    if not file:
        raise InputError(Message("Choose a file."), "file")
    kept = importing.keep_for_preview(plant(), actor(), file.read(MAX_FILE_BYTES + 1), file.filename or "")
    return redirect(url_for(".preview", file_id=kept.id))


@blueprint.get("/<int:file_id>")
@allow(QC)
def preview(file_id: int) -> str:
    (file, data), choices = importing.kept_file(plant(), file_id), _choices()
    plan = importing.preview(plant(), actor(), data, choices)
    with plant().read() as session:
        judge = Judge(session)
        return render_template(
            "journal/preview.html",
            file=file,
            choices=choices,
            plan=plan,
            columns=_columns(plan),
            targets=[
                (IGNORE, _("Not imported")),
                *((name, target.label) for name, target in TARGETS.items()),
                (SPECIMEN, _("Specimen's number")),
            ],
            lacking=[name for name in SETTABLE if any(name not in table.fields for table in plan.journal.tables)],
            lots=[(lot, judge.outcome(lot).assessment) for lot in plan.new[:_SHOWN_LOTS]],
            fills=[(known, *status_after_fill(session, known)) for known in plan.fills[:_SHOWN_LOTS]],
            most_remarks=_SHOWN_REMARKS,
            mill_questions=[new_mill_question(session, name) for name in plan.new_mills],
            mills=in_use(session, Mill),
            tube_types=in_use(session, TubeType),
            media=in_use(session, Medium),
        )


@blueprint.post("/<int:file_id>")
@allow(QC)
def confirm(file_id: int) -> ResponseReturnValue:
    """The choices come in the query string, so they are those of the preview that the person saw."""
    (file, data), history = importing.kept_file(plant(), file_id), bool(forms.text("history"))
    if not forms.text("new_mill"):  # the preview sends this unasked if it found no new mill
        new_mills = importing.preview(plant(), actor(), data, _choices()).new_mills
        with plant().read() as session:
            question_new_mills(session, new_mills)
    if len(data) > _LONG_BYTES:
        return redirect(
            url_for(".outcome", file_id=queue_import(plant(), actor(), file, _choices(), history=history).id)
        )
    plan = importing.import_journal(plant(), actor(), data, file.filename, _choices(), history=history)
    if plan.errors and not plan.import_id:
        raise ConflictError(Message("Nothing was imported. {cause}", cause=plan.errors[0].message))
    if plan.import_id and (plan.fills or plan.conflicts or plan.holds):
        return redirect(url_for(".outcome", file_id=plan.import_id))
    flash(_("Lots added: {new}. Already recorded: {known}.", new=len(plan.new), known=len(plan.known)))
    return redirect(url_for("lots.index"))


@blueprint.get("/<int:file_id>/outcome")
@allow(QC)
def outcome(file_id: int) -> str:
    with plant().read() as session:
        file = importing.get_import(session, file_id)
        return render_template(
            "journal/outcome.html",
            file=file,
            step=progress.STEPS[file.step][0],
            percent=progress.percent(file.step, file.done, file.total),
            error=file.error and Message.from_json(file.error),
            conflicts=[one | {"message": Message.from_json(one["message"])} for one in file.conflicts],
            obstacle=undoing.reason_cannot_undo(session, file),
            undone=file.undone_at and not file.unfinished and undoing.outcome_of_undoing(session, file_id, _SHOWN_KEPT),
        )


@blueprint.post("/<int:file_id>/undo")
@allow(QC)
def undo(file_id: int) -> ResponseReturnValue:
    if not forms.text("reason"):
        raise InputError(Message("A value is needed."), "reason")
    undoing.undo_import(plant(), actor(), file_id, forms.text("reason"), leave_long_to_worker=True)
    return redirect(url_for(".outcome", file_id=file_id))


@blueprint.get("/<int:file_id>/file")
@allow(QC)
def original(file_id: int) -> ResponseReturnValue:
    file, data = importing.kept_file(plant(), file_id)
    return downloads.download(data, file.filename)


def _choices() -> Choices:
    return Choices(
        columns={key[7:]: value for key, value in request.args.items() if key.startswith("column.") and value},
        values={name: forms.text(name) for name in SETTABLE if forms.text(name)},
        sheets=tuple(request.args.getlist("sheet")),
        date_order=forms.text("date_order") or None,
        decimal_mark=forms.text("decimal_mark") or None,
    )


def _columns(plan: Plan) -> dict[str, _ShownColumn]:
    """Each heading once, whichever sheets have it."""
    asked = {error.column for error in plan.errors if error.choice == "columns"}
    columns: dict[str, _ShownColumn] = {}
    for table in plan.journal.tables:
        for column in table.columns:
            cells = list(islice(table.cells(column), _EXAMPLES))
            if cells or column.field:
                found = columns.setdefault(column.heading, _ShownColumn(column.target, column.heading in asked))
                found.examples = found.examples or [shown_to_people(cell)[:30] for cell in cells]
    return columns
