"""The check sheet, and a check's scan and overlay, for the pages and the API alike."""

from flask import Response, request

from qc_service.errors import InputError
from qc_service.gauge_checks.figures import Known
from qc_service.gauge_checks.records import check_scanner, get_check
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.store.tables.checks import ScannerCheck
from qc_service.web.context import actor, plant
from qc_service.web.downloads import download


def sheet_file() -> Response:
    from qc_service.gauge_checks.sheet import check_sheet  # the PDF writer takes a while to load

    return download(check_sheet(), f"{_('Check sheet')}.pdf", "application/pdf")


def check_upload(known: Known, devices: str) -> ScannerCheck:
    files = request.files.getlist("file")
    if len(files) != 1:
        raise InputError(Message("Choose one scan of the check sheet."), "file")
    return check_scanner(plant(), actor(), files[0].read(), files[0].filename or "", known, devices)


def scan_file(check_id: int) -> Response:
    with plant().read() as session:
        check = get_check(session, check_id)
    return download(plant().files.get(check.sha256), check.filename)


def overlay_picture(check_id: int) -> Response:
    with plant().read() as session:
        check = get_check(session, check_id)
    return Response(plant().files.get(check.overlay_sha256), mimetype="image/jpeg")
