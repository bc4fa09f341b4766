"""Serve the app with waitress, which reads a whole request before it gives it a thread."""

import signal
import sys
import time
from typing import Any

from flask import Flask, Response, g, request, request_started
from waitress import create_server

from qc_service.plant import Plant
from qc_service.processes.logs import activity
from qc_service.processes.system import STOP_SIGNALS
from qc_service.web import unread_bodies
from qc_service.web.app import create_app
from qc_service.web.errors import LARGEST_REQUEST


def serve_web(plant: Plant) -> None:
    settings = plant.settings
    proxy: dict[str, Any] = {}
    if settings.trusted_proxy:
        proxy = {"trusted_proxy": settings.trusted_proxy, "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: sys.exit(0))
    app = create_app(plant)
    _log_requests(app)
    listeners: dict[int, Any] = {}
    server = create_server(
        app,
        map=listeners,
        host=settings.host,
        port=settings.port,
        url_prefix=settings.path_prefix,  # becomes SCRIPT_NAME, whether or not the request's path starts with it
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
