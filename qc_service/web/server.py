"""Serve the app with waitress, which reads a whole request before it gives it a thread."""

import io
import signal
import sys
import time
from typing import IO, Any

from flask import Flask, Request, Response, g, request, request_started
from waitress import create_server

from qc_service.plant import Plant
from qc_service.processes.logs import activity
from qc_service.processes.system import STOP_SIGNALS, keep_freed_memory, settle_memory
from qc_service.web import unread_bodies
from qc_service.web.app import create_app
from qc_service.web.errors import LARGEST_REQUEST


class _Upload(io.BytesIO):
    """Joined once, when the parser rewinds it. A plain BytesIO would copy all that it holds each time that it grows."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, piece: Any) -> int:
        self._pieces.append(bytes(piece))
        return len(piece)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if self._pieces:
            super().__init__(b"".join(self._pieces))
            self._pieces.clear()
        return super().seek(offset, whence)


class _Request(Request):
    def _get_file_stream(self, total_content_length: int | None, *args: Any, **options: Any) -> IO[bytes]:
        """Waitress holds the upload once already, and the view will read it whole."""
        if total_content_length and total_content_length < 2**25:
            return _Upload()
        return super()._get_file_stream(total_content_length, *args, **options)


def serve_web(plant: Plant) -> None:
    settings = plant.settings
    proxy: dict[str, Any] = {}
    if settings.trusted_proxy:
        proxy = {"trusted_proxy": settings.trusted_proxy, "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: sys.exit(0))
    keep_freed_memory()
    app = create_app(plant)
    app.request_class = _Request
    _log_requests(app)
    listeners: dict[int, Any] = {}
    server = create_server(
        app,
        map=listeners,
        host=settings.host,
        port=settings.port,
        threads=8,
        connection_limit=500,  # Windows has no poll, and its select takes 512 sockets
        asyncore_use_poll=True,
        max_request_body_size=LARGEST_REQUEST,
        recv_bytes=2**18,
        inbuf_overflow=2**22,  # an A4 scan stays in memory; larger uploads are spooled to disk
        outbuf_overflow=2**25,  # answers stay in memory, so that pages still open when the disk is full
        ident="qc",
        **proxy,
    )
    unread_bodies.install(app, listeners.values())
    plant.waker.wake()  # loads Celery and connects now, so that the first upload does not wait for it
    settle_memory()
    server.run()


def _log_requests(app: Flask) -> None:
    """Changes and refusals: screens that refresh themselves would bury them. Never the path, which may hold a key."""

    @request_started.connect_via(app)
    def note_start(_app: Flask) -> None:
        g.started = time.perf_counter()

    @app.after_request
    def log_request(response: Response) -> Response:
        if request.method not in ("GET", "HEAD") or response.status_code >= 400:
            actor = g.get("actor")
            facts = {
                "method": request.method,
                "endpoint": request.endpoint,
                "status": response.status_code,
                "duration_ms": round(1000 * (time.perf_counter() - g.started)),
                "actor": actor and actor.name,
                "address": request.remote_addr,
            }
            activity.info("%s %s: %d", request.method, request.endpoint, response.status_code, extra=facts)
        return response
