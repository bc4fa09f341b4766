"""For whoever watches the service."""

from flask import Blueprint
from flask.typing import ResponseReturnValue
from sqlalchemy.exc import OperationalError

from qc_service.liveness import alive
from qc_service.web.access import PUBLIC, allow
from qc_service.web.context import plant

blueprint = Blueprint("health", __name__)


@blueprint.get("/healthz")
@allow(PUBLIC)
def healthz() -> ResponseReturnValue:
    """Work can be taken whenever the database answers: scans wait there for a worker."""
    try:
        with plant().read() as session:
            running = alive(session)
    except OperationalError:
        return {"status": "unavailable", "database": False}, 503
    return {"status": "ok", "database": True, "workers": running.get("worker", 0), "sweeper": "sweeper" in running}
