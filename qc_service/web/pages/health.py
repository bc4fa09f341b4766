"""For whoever watches the service. Both routes are open, and give nothing but counts."""

from flask import Blueprint, Response
from flask.typing import ResponseReturnValue
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from sqlalchemy.exc import OperationalError

from qc_service.health.liveness import alive
from qc_service.health.metrics import PlantCollector
from qc_service.web.access import PUBLIC, allow
from qc_service.web.context import plant

blueprint = Blueprint("health", __name__)

_ROOM_FOR_A_SCAN = 2**20


@blueprint.get("/healthz")
@allow(PUBLIC)
def healthz() -> ResponseReturnValue:
    """Work can be taken whenever the database answers and a scan can be stored: it waits there for a worker."""
    try:
        with plant().read() as session:
            running = alive(session)
    except OperationalError:
        return {"status": "unavailable", "database": False}, 503
    free = plant().files.free_bytes()
    room = free is None or free >= _ROOM_FOR_A_SCAN
    parts = {"database": True, "disk": room, "workers": running.get("worker", 0), "sweeper": "sweeper" in running}
    return {"status": "ok" if room else "unavailable", **parts}, 200 if room else 503


@blueprint.get("/metrics")
@allow(PUBLIC)
def metrics() -> Response:
    return Response(generate_latest(PlantCollector(plant())), content_type=CONTENT_TYPE_PLAIN_0_0_4)
