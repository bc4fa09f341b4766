"""The OpenAPI document, and Swagger UI from its package: plants have no internet."""

from pathlib import Path
from typing import Any

import flask_openapi_swagger
from flask import Blueprint, current_app, render_template, request

from qc_service.web.access import PUBLIC, allow

_ASSETS = Path(flask_openapi_swagger.__file__).parent / "templates" / "swagger"

blueprint = Blueprint("api_docs", __name__, url_prefix="/api", static_folder=_ASSETS, static_url_path="/docs/assets")


@blueprint.get("/openapi.json")
@allow(PUBLIC)
def document() -> dict[str, Any]:
    servers = {"servers": [{"url": request.script_root}]} if request.script_root else {}
    return current_app.api_doc | servers  # type: ignore[attr-defined]


@blueprint.get("/docs")
@allow(PUBLIC)
def page() -> str:
    return render_template("api_docs.html")
