"""The app factory."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from importlib.metadata import version
from types import ModuleType
from typing import Any

from flask import Flask
from flask_openapi import APIBlueprint, Info, OpenAPI
from werkzeug.exceptions import NotFound
from werkzeug.routing import IntegerConverter

from qc_service.plant import Plant
from qc_service.processes.system import fix_static_types
from qc_service.web import access, api, context, errors, language, pages, protection, templating
from qc_service.web.api.common import LARGEST_ID, Problem


class _Id(IntegerConverter):
    """A number too large for the database is simply not found."""

    def to_python(self, value: str) -> int:
        if len(value) > 20 or int(value) > LARGEST_ID:
            raise NotFound
        return int(value)


def create_app(plant: Plant) -> Flask:
    fix_static_types()
    app = OpenAPI(
        "qc_service.web",
        info=Info(title="Finned-tube quality control", version=version("finned-tube-qc")),
        security_schemes={"token": {"type": "http", "scheme": "bearer"}},
        validation_error_model=Problem,
        validation_error_callback=errors.refuse_invalid,
        doc_ui=False,
    )
    app.openapi_version = "3.1.0"
    app.extensions["plant"] = plant
    app.url_map.converters["int"] = _Id
    app.json.ensure_ascii = app.json.sort_keys = False  # type: ignore[attr-defined]
    # In this order: a refusal is worded in the reader's language, and no body is read before its sender is known.
    for part in (context, language, access, protection, errors, templating):
        part.install(app)
    for blueprint in (*_blueprints(pages), *_blueprints(api)):
        if isinstance(blueprint, APIBlueprint):
            app.register_api(blueprint)
        else:
            app.register_blueprint(blueprint)
    return app


def _blueprints(package: ModuleType) -> Iterator[Any]:
    for found in pkgutil.iter_modules(package.__path__):
        if blueprint := getattr(import_module(f"{package.__name__}.{found.name}"), "blueprint", None):
            yield blueprint
