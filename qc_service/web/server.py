"""Serve the app with waitress, which reads a whole request before it gives it a thread."""

import signal
import sys
from typing import Any

from waitress import serve

from qc_service.plant import Plant
from qc_service.web.app import create_app
from qc_service.web.errors import LARGEST_REQUEST


def serve_web(plant: Plant) -> None:
    settings = plant.settings
    proxy: dict[str, Any] = {}
    if settings.trusted_proxy:
        proxy = {"trusted_proxy": settings.trusted_proxy, "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    serve(
        create_app(plant),
        host=settings.host,
        port=settings.port,
        threads=8,
        connection_limit=500,
        asyncore_use_poll=True,
        max_request_body_size=LARGEST_REQUEST,
        ident="qc",
        **proxy,
    )
