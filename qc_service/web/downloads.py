"""Stored files on their way to a browser."""

import io

from flask import Response, request, send_file

from qc_service.errors import NotFoundError
from qc_service.language.messages import Message
from qc_service.lots.readings import get_reading
from qc_service.lots.scans import get_scan
from qc_service.web.context import plant


def download(data: bytes, filename: str, mimetype: str = "application/octet-stream") -> Response:
    """Always saved, never shown: an uploaded file could be a page with a script in it."""
    response = send_file(io.BytesIO(data), mimetype, as_attachment=True, download_name=filename)
    response.headers["Content-Security-Policy"] = "default-src 'none'; sandbox"
    response.headers["Cache-Control"] = "no-store"
    return response


def scan_file(scan_id: int) -> Response:
    with plant().read() as session:
        scan = get_scan(session, scan_id)
    return download(plant().files.get(scan.sha256), scan.filename)


def overlay_picture(reading_id: int) -> Response:
    with plant().read() as session:
        digest = get_reading(session, reading_id).overlay_sha256
    if digest is None:
        raise NotFoundError(Message("This specimen has no picture."))
    response = Response(plant().files.get(digest), mimetype="image/jpeg")
    response.headers["Cache-Control"] = "private, no-cache"
    response.set_etag(digest)
    response.make_conditional(request)
    return response
