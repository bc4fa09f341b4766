"""Files from the scanner's folder."""

from datetime import datetime
from typing import Literal

from flask import Response
from flask_openapi import FileStorage
from pydantic import BaseModel, Field
from sqlmodel import Session

from qc_service.inbox import files
from qc_service.language.messages import Message
from qc_service.roles import QC
from qc_service.store.tables.inbox import InboxFile
from qc_service.store.tables.lots import Lot
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, Id, Paging, api_area, binary, reply
from qc_service.web.api.lot_schemas import Warned, warnings_at
from qc_service.web.api.scans import the_file
from qc_service.web.context import actor, plant
from qc_service.web.downloads import download

blueprint = api_area("inbox", "Scanner inbox")

InboxState = Literal["new", "waiting", "unreadable", "joining", "joined", "discarded"]


class InboxQuery(Paging):
    state: InboxState | None = Field(None, description="By default, new, waiting and unreadable.")


class InboxEntry(Warned):
    id: int
    name: str
    page: int = Field(description="A stack of forms has an entry for each page; 0 for the whole file.")
    by_form: bool = Field(description="It has a code of this plant.")
    size_kb: int
    found_at: datetime
    state: InboxState
    cause: str | None = Field(description="Why it cannot be read, or why it needs a person.")
    candidates: list[int] = Field(description="The ids of the lots that it may belong to, likeliest first.")
    lot_id: int | None
    assigned_by: str = Field(description="Empty when its name or its form decided.")


class InboxPage(BaseModel):
    files: list[InboxEntry]
    more: bool


class InboxUpload(Given):
    file: FileStorage


class InboxAssignment(Given):
    lot_id: Id


@blueprint.get("/inbox", responses={200: InboxPage})
@allow(QC)
def list_inbox(query: InboxQuery) -> Response:
    """List the inbox, newest first."""
    states = (query.state,) if query.state else files.OPEN
    with plant().read() as session:
        found, more = files.list_inbox(session, states, page=query.page, per_page=query.per_page)
        return reply(InboxPage(files=[_entry(session, file) for file in found], more=more))


@blueprint.post("/inbox", responses={202: InboxEntry})
@allow(QC)
def upload_to_inbox(form: InboxUpload) -> Response:
    """Hand in a file as the scanner would. Once it is looked into, this entry may give way to one for each page."""
    return _reply_with(files.upload(plant(), actor(), *the_file())[0], 202)


@blueprint.get("/inbox/<int:id>/file", responses={200: binary("application/octet-stream")})
@allow(QC)
def download_inbox_file(path: ById) -> Response:
    """The bytes as they were found."""
    return download(*files.stored_bytes(plant(), path.id))


@blueprint.post("/inbox/<int:id>/assign", responses={200: InboxEntry})
@allow(QC)
def assign_inbox_file(path: ById, body: InboxAssignment) -> Response:
    """Add a waiting file to a lot."""
    return _reply_with(files.assign(plant(), actor(), path.id, body.lot_id))


@blueprint.post("/inbox/<int:id>/discard", responses={200: InboxEntry})
@allow(QC)
def discard_inbox_file(path: ById) -> Response:
    """Take a file off the list, and have it removed from the folder."""
    return _reply_with(files.discard(plant(), actor(), path.id))


def _reply_with(file: InboxFile, status: int = 200) -> Response:
    with plant().read() as session:
        return reply(_entry(session, file), status)


def _entry(session: Session, file: InboxFile) -> InboxEntry:
    meant = [file.lot_id] if file.lot_id else file.candidates
    lot = session.get(Lot, meant[0]) if len(meant) == 1 else None
    return InboxEntry(
        **file.model_dump(exclude={"cause"}),
        cause=str(Message.from_json(file.cause)) if file.cause else None,
        warnings=warnings_at(lot.standing) if lot else [],
    )
