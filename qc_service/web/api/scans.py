"""Scans, and readings of ψ and δ."""

from typing import Any

from flask import Response, request
from flask_openapi import FileStorage
from pydantic import BaseModel, Field

from qc_service.errors import InputError
from qc_service.gauge.model import GapSide
from qc_service.language.messages import Message
from qc_service.lots.magnification import set_magnification
from qc_service.lots.readings import confirm_reading, count_separately, enter_reading, reject_reading
from qc_service.lots.scans import attach_scan, get_scan, ignored_options_warning, measure_again
from qc_service.measuring.stacks import move_to_own_lot
from qc_service.quality.verdict import Specimen
from qc_service.roles import EVERYONE, QC
from qc_service.web import downloads
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, Number, api_area, binary, reply
from qc_service.web.api.lot_schemas import (
    LotSummary,
    ReadingOut,
    ScanOut,
    Warned,
    lot_summary,
    reading_out,
    scan_out,
    warnings_about,
)
from qc_service.web.context import actor, plant

blueprint = api_area("scans", "Scans")


class Magnification(Given):
    magnification: Number


class QueuedScans(BaseModel):
    scans: list[ScanOut]


class ScanOptions(Given):
    magnification: Number | None = Field(None, description="By default 20; 1 for the cast itself.")
    vertical_magnification: Number | None = None
    dpi: Number | None = None
    gap_side: GapSide | None = None
    units: str | None = Field(None, max_length=20, description="Of a point file that names none: mm, or mm,um.")

    def options(self) -> dict[str, Any]:
        return self.model_dump(include=set(ScanOptions.model_fields), exclude_none=True)


class ScanUpload(ScanOptions):
    file: FileStorage


class AcceptedScan(ScanOut, Warned):
    duplicate: bool = Field(description="This inspection had these very bytes already; they count once.")


class EnteredReading(ReadingOut, Warned):
    pass


class ManualReading(Given):
    psi_percent: Number
    delta_mm: Number | None = Field(None, description="May be left out when ψ is 0.")
    psi_u95: Number = 0
    delta_u95_mm: Number = 0
    pitches: int | None = None


class Rejection(Given):
    reason: str


def the_file() -> tuple[bytes, str]:
    """The request's upload, and its name."""
    files = request.files.getlist("file")
    if len(files) != 1:
        raise InputError(Message("Send one file a request, in the multipart field “file”."), "file")
    return files[0].read(), files[0].filename or ""


@blueprint.post("/lots/<int:id>/scans", responses={202: AcceptedScan})
@allow(QC)
def upload_scan(path: ById, form: ScanUpload) -> Response:
    """Add a scan to a lot. The answer comes once the bytes are safe; a worker measures them afterwards."""
    scan, new = attach_scan(plant(), actor(), path.id, *the_file(), options := form.options())
    warnings = warnings_about(path.id)
    if unheeded := ignored_options_warning(scan, options):
        warnings.append(str(unheeded))
    return reply(AcceptedScan(**dict(scan_out(scan)), duplicate=not new, warnings=warnings), 202)


@blueprint.get("/scans/<int:id>", responses={200: ScanOut})
@allow(*EVERYONE)
def show_scan(path: ById) -> Response:
    """A scan and its state."""
    with plant().read() as session:
        return reply(scan_out(get_scan(session, path.id)))


@blueprint.get("/scans/<int:id>/file", responses={200: binary("application/octet-stream")})
@allow(*EVERYONE)
def download_scan(path: ById) -> Response:
    """The bytes as they were uploaded."""
    return downloads.scan_file(path.id)


@blueprint.post("/scans/<int:id>/measure", responses={202: ScanOut})
@allow(QC)
def measure_scan(path: ById, body: ScanOptions) -> Response:
    """Measure a scan again. Options, if any are given, replace those of the upload."""
    return reply(scan_out(measure_again(plant(), actor(), path.id, body.options() or None)), 202)


@blueprint.post("/lots/<int:id>/magnification", responses={202: QueuedScans})
@allow(QC)
def correct_magnification(path: ById, body: Magnification) -> Response:
    """Measure the lot's scans again at this magnification, except those that count or whose gaps rule it out."""
    scans = set_magnification(plant(), actor(), path.id, body.magnification)
    return reply(QueuedScans(scans=[scan_out(scan) for scan in scans]), 202)


@blueprint.post("/lots/<int:id>/readings", responses={201: EnteredReading})
@allow(QC)
def create_reading(path: ById, body: ManualReading) -> Response:
    """Enter ψ and δ that a person measured."""
    reading = enter_reading(plant(), actor(), path.id, Specimen(**body.model_dump()))
    return reply(EnteredReading(**dict(reading_out(reading)), warnings=warnings_about(path.id)), 201)


@blueprint.post("/readings/<int:id>/confirm", responses={200: ReadingOut})
@allow(QC)
def confirm_specimen(path: ById) -> Response:
    """Let a doubtful specimen count: a ψ of 1 or less, one that was sent before, or another lot's form."""
    return reply(reading_out(confirm_reading(plant(), actor(), path.id)))


@blueprint.post("/readings/<int:id>/separate", responses={200: ReadingOut})
@allow(QC)
def separate_specimen(path: ById) -> Response:
    """Let a reading that was taken for a repeat of another count as a specimen of its own."""
    return reply(reading_out(count_separately(plant(), actor(), path.id)))


@blueprint.post("/readings/<int:id>/move", responses={200: LotSummary})
@allow(QC)
def move_specimen(path: ById) -> Response:
    """Move a page to the lot that its form names. The answer is that lot as it stood before."""
    return reply(lot_summary(move_to_own_lot(plant(), actor(), path.id)))


@blueprint.post("/readings/<int:id>/reject", responses={201: ReadingOut})
@allow(QC)
def reject_specimen(path: ById, body: Rejection) -> Response:
    """Leave a specimen out of the verdict."""
    return reply(reading_out(reject_reading(plant(), actor(), path.id, body.reason)), 201)


@blueprint.get("/readings/<int:id>/overlay.jpg", responses={200: binary("image/jpeg")})
@allow(*EVERYONE)
def show_overlay(path: ById) -> Response:
    """The picture of what was measured."""
    return downloads.overlay_picture(path.id)
