"""Record what a release promises to programs: `python -m tests.support.interface tests/releases/VERSION`.

names.json holds the Python names with their parameters. entry_points.json holds the routes with their JSON keys, and
the commands with their options.
"""

import inspect
import json
import pkgutil
import re
import sys
import tempfile
from contextlib import closing
from functools import cached_property
from importlib import import_module
from pathlib import Path

import click

from qc_service.cli import qc
from qc_service.plant import open_plant
from qc_service.settings import Settings
from qc_service.web.app import create_app

FREE_TO_CHANGE = ("qc_service.web.", "qc_service.cli.", "qc_service.store.migrations.")


def parameters(thing):
    """Return the parameters as a caller sees them: `name`, `name=` if it has a default, `*name` if keyword-only."""
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    named = [each for each in found if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return " ".join(
        "*" * (each.kind is each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty) for each in named
    )


def _described(name, thing):
    yield name, parameters(inspect.unwrap(thing)) if inspect.isroutine(thing) or inspect.isclass(thing) else None
    for member, value in vars(thing).items() if inspect.isclass(thing) else ():
        is_method = inspect.isfunction(value) or isinstance(value, classmethod | staticmethod)
        if not member.startswith(("_", "model_")) and (is_method or isinstance(value, property | cached_property)):
            yield f"{name}.{member}", parameters(getattr(thing, member)) if is_method else None


def names():
    """Return {module: {name: parameters}} for each name that an `__all__` lists."""
    packages = map(import_module, ("qc_service", "workers", "image_samples"))
    found = [one.name for top in packages for one in pkgutil.walk_packages(top.__path__, f"{top.__name__}.")]
    modules = [import_module(name) for name in found if not name.startswith(FREE_TO_CHANGE) and "__main__" not in name]
    return {
        module.__name__: dict(pair for name in module.__all__ for pair in _described(name, getattr(module, name)))
        for module in modules
        if "__all__" in vars(module)
    }


def entry_points(app):
    """Return {route or command: {"takes": […], "needs": […], "gives": […]}}, without the lists that are empty."""
    found = {
        f"{method} {re.sub('<[^>]+>', '{}', rule.rule)}": {}
        for rule in app.url_map.iter_rules()
        for method in sorted(rule.methods - {"HEAD", "OPTIONS"})
    }
    for path, operations in app.api_doc["paths"].items():
        for method, operation in operations.items():
            found[f"{method.upper()} {re.sub('{[^}]+}', '{}', path)}"] = _json_keys(app.api_doc, operation)
    found.update(_commands("qc", qc))
    return {name: {kind: sorted(set(keys)) for kind, keys in about.items() if keys} for name, about in found.items()}


def _json_keys(document, operation):
    def keys_of(message):
        schemas = [content.get("schema", {}) for content in message.get("content", {}).values()]
        return [key for schema in schemas for key in _keys(document, schema)]

    query = [(one["name"], one.get("required")) for one in operation.get("parameters", ()) if one["in"] == "query"]
    taken = [*query, *keys_of(operation.get("requestBody", {}))]
    answers = [answer for status, answer in operation["responses"].items() if status.startswith("2")]
    return {
        "takes": [key for key, _ in taken],
        "needs": [key for key, required in taken if required],
        "gives": [key for answer in answers for key, _ in keys_of(answer)],
    }


def _keys(document, schema, path="", within=()):
    """Yield the dotted path of each key in a JSON schema, and whether that key is required."""
    if reference := schema.get("$ref"):
        if reference not in within:
            target = document["components"]["schemas"][reference.rpartition("/")[2]]
            yield from _keys(document, target, path, (*within, reference))
        return
    for part in (*schema.get("anyOf", ()), *schema.get("allOf", ()), *filter(None, [schema.get("items")])):
        yield from _keys(document, part, path, within)
    for name, part in schema.get("properties", {}).items():
        yield path + name, name in schema.get("required", ())
        yield from _keys(document, part, f"{path}{name}.", within)


def _commands(line, command):
    flags = [(flag, one.required) for one in command.params for flag in (*one.opts, *one.secondary_opts)]
    yield line, {"takes": [flag for flag, _ in flags], "needs": [flag for flag, required in flags if required]}
    for name in command.list_commands(None) if isinstance(command, click.Group) else ():
        yield from _commands(f"{line} {name}", command.get_command(None, name))


def _write(path, entries):
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(own)}" for name, own in sorted(entries.items()))
    path.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    _write(folder / "names.json", names())
    with tempfile.TemporaryDirectory() as data_dir, closing(open_plant(Settings(data_dir=data_dir))) as plant:
        _write(folder / "entry_points.json", entry_points(create_app(plant)))
