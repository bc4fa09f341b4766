"""The names that a release promises to programs. `python -m tests.support.interface > tests/releases/VERSION.json`."""

import inspect
import json
import pkgutil
from importlib import import_module
from pathlib import Path

FREE_TO_CHANGE = ("qc_service.web.", "qc_service.cli.", "qc_service.store.migrations.")
JOURNAL_READERS = (
    "cells",
    "dates",
    "figures",
    "headings",
    "layout",
    "reading",
    "sheets",
    "shown_cells",
    "text_table",
    "workbook",
)


def parameters(thing):
    """As a caller sees them: `name`, `name=` if it has a default, and `*` before the keyword-only ones."""
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    named = [each for each in found if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return " ".join(
        "*" * (each.kind is each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty) for each in named
    )


def _names(module):
    source = "\n" + Path(module.__file__).read_text(encoding="utf-8")
    if module.__name__.startswith("qc_service.gauge"):
        return getattr(module, "__all__", ())
    defined = [name for name in vars(module) if any(f"\n{start}" in source for start in _definitions(name))]
    return [name for name in {*defined, *getattr(module, "__all__", ())} if not name.startswith("_") and name != "log"]


def _definitions(name):
    return f"def {name}(", f"class {name}(", f"class {name}:", f"{name} = ", f"{name}: "


def _described(name, thing):
    yield name, parameters(thing) if inspect.isfunction(thing) or inspect.isclass(thing) else None
    for member, value in vars(thing).items() if inspect.isclass(thing) else ():
        if not member.startswith(("_", "model_")) and (inspect.isfunction(value) or isinstance(value, property)):
            yield f"{name}.{member}", parameters(value)


def interface():
    packages = map(import_module, ("qc_service", "workers", "image_samples"))
    names = [found.name for top in packages for found in pkgutil.walk_packages(top.__path__, f"{top.__name__}.")]
    free = (*FREE_TO_CHANGE, *(f"qc_service.journal.{name}" for name in JOURNAL_READERS))
    modules = [import_module(name) for name in names if not name.startswith(free) and not name.endswith("__main__")]
    described = {
        module.__name__: dict(
            pair for name in sorted(_names(module)) for pair in _described(name, getattr(module, name))
        )
        for module in modules
    }
    return {name: own for name, own in described.items() if own}


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(own)}" for name, own in interface().items()) + "\n}")
