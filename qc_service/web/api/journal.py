"""Import of the lab's journal."""

from datetime import datetime
from typing import Any, Literal

from flask import Response, request
from flask_openapi import FileStorage
from pydantic import BaseModel, Field, create_model

from qc_service.errors import InputError
from qc_service.journal import importing, undoing
from qc_service.journal.headings import DELTA, IGNORE, PSI, SPECIMEN, TARGETS
from qc_service.journal.model import MAX_FILE_BYTES, Choices, parse_name_values
from qc_service.language.messages import Message
from qc_service.lots.labels import FIELD_NAMES
from qc_service.roles import QC
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, Problem, api_area, reply
from qc_service.web.api.lot_schemas import LotSummary
from qc_service.web.context import actor, plant

blueprint = api_area("journal", "Journal")


class JournalUpload(Given):
    file: FileStorage
    dry_run: bool = Field(False, description="Check the file and store nothing.")
    history: bool = Field(False, description="The new lots have left the plant: none is held, and nobody is alerted.")
    column: list[str] = Field(
        [], description=f"HEADING=FIELD, where FIELD is one of: {', '.join(TARGETS)}, {SPECIMEN}, {IGNORE}."
    )
    set: list[str] = Field([], description="FIELD=VALUE for rows that give none, such as mill=2.")
    sheet: list[str] = Field([], description="Read only these sheets.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="How to read 01/02/2026.")
    decimal_mark: Literal["comma", "point"] | None = Field(None, description="How to read 1,234 and 1.234.")


_AS_READ: dict[str, Any] = {
    name: (LotSummary.model_fields[name].annotation, ...) for name in (*FIELD_NAMES, PSI, DELTA)
}
JournalLot = create_model("JournalLot", **_AS_READ)


class JournalRemark(BaseModel):
    sheet: str | None
    row: int | None
    column: str | None
    cause: str
    choice: Literal["columns", "date_order", "decimal_mark"] | None = Field(description="What settles a question.")


class JournalValues(BaseModel):
    sheet: str | None
    row: int | None
    lot_id: int
    lot_number: str
    field: str
    recorded: str | None = Field(description="What the lot has, as people are shown it.")
    in_file: str | None


class JournalConflict(JournalRemark, JournalValues):
    pass


class JournalReport(BaseModel):
    lots: list[JournalLot] = Field(description="As read, known ones included.")  # type: ignore[valid-type]
    errors: list[JournalRemark]
    new: int
    known: int
    added: int
    columns: dict[str, str] = Field(description="What each column was taken for.")
    skipped: list[JournalRemark]
    warnings: list[JournalRemark] = Field([], description="What to look at. They do not stop an import.")
    id: int | None = Field(None, description="Of the import, to undo it by. None if nothing was stored.")
    filled: int = Field(0, description="Known lots whose blanks were filled.")
    holds: list[int] = Field(
        [], description="The ids of known lots that a row's results hold, even in a file with errors."
    )
    fills: list[JournalValues] = Field([], description="The blanks that the file fills, or would fill.")
    conflicts: list[JournalConflict] = Field([], description="The recorded value stays. They are warnings too.")


class JournalRefusal(JournalReport, Problem):
    pass


class PastImport(BaseModel):
    filename: str
    uploaded_by: str
    uploaded_at: datetime
    added: int
    id: int | None = None
    filled: int = 0
    state: Literal["importing", "imported", "failed", "undoing", "undone"] = "imported"


class UndoImport(Given):
    reason: str = ""


class KeptLot(BaseModel):
    id: int
    lot_number: str
    cause: str


class ImportUndone(BaseModel):
    voided: int
    emptied: int = Field(description="Lots whose filled blanks were emptied again.")
    kept: list[KeptLot] = Field(description="Someone has worked on these since the import.")


class PastImports(BaseModel):
    imports: list[PastImport]


@blueprint.post("/imports", responses={200: JournalReport})
@allow(QC)
def import_journal(form: JournalUpload) -> Response:
    """Import a journal from CSV, xlsx, xls or ods: all of its new lots or none, and blanks of known ones.

    If rows have errors, a dry run answers 200 and an import 422, both with the whole report.
    """
    files = request.files.getlist("file")
    if len(files) != 1:
        raise InputError(Message("Send one file a request, in the multipart field “file”."), "file")
    choices = Choices(
        columns=parse_name_values(form.column),
        values=parse_name_values(form.set),
        sheets=tuple(form.sheet),
        date_order=form.date_order,
        decimal_mark=form.decimal_mark,
    )
    data = files[0].read(MAX_FILE_BYTES + 1)
    if form.dry_run:
        plan = importing.preview(plant(), actor(), data, choices, history=form.history)
    else:
        plan = importing.import_journal(plant(), actor(), data, files[0].filename or "", choices, history=form.history)
    report = importing.report(plan, plant().settings.zone, dry_run=form.dry_run)
    if plan.errors and not form.dry_run:
        cause = Message("Nothing was imported. {cause}", cause=plan.errors[0].message)
        return reply(JournalRefusal(**report, error=str(cause), field="file"), 422)
    return reply(JournalReport(**report))


@blueprint.get("/imports", responses={200: PastImports})
@allow(QC)
def list_imports() -> Response:
    """The latest imports that added lots or filled blanks."""
    with plant().read() as session:
        return reply(PastImports(imports=[PastImport(**file.model_dump()) for file in importing.past_imports(session)]))


@blueprint.post("/imports/<int:id>/undo", responses={200: ImportUndone})
@allow(QC)
def undo_import(path: ById, body: UndoImport) -> Response:
    """Void the lots that an import added and empty the blanks that it filled, where nobody has worked on them since."""
    undoing.undo_import(plant(), actor(), path.id, body.reason)
    with plant().read() as session:
        return reply(ImportUndone(**undoing.outcome_of_undoing(session, path.id).described()))
