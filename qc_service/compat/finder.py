"""An import hook that serves the old modules and names listed in `compat.names`, so that no other module needs to."""

import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from qc_service.compat.names import MOVED, RETIRED

_PREFIX = "qc_service."
_OLD_PACKAGES = {old.rpartition(".")[0] for old in MOVED}


class OldNames:
    """A finder for `sys.meta_path`, and the loader of moved modules. It must come before Python's own finders."""

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith(_PREFIX):
            return None
        module = name.removeprefix(_PREFIX)
        if module in MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if module not in RETIRED and module not in _OLD_PACKAGES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # a renamed package, which only has to hold its moved modules
            return ModuleSpec(name, None, is_package=True)
        if module in RETIRED and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _LoaderWithRetiredNames(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        """Make the old path an alias of the new module."""
        new = _PREFIX + MOVED[module.__name__.removeprefix(_PREFIX)]
        warnings.warn(_advice(module.__name__, new), DeprecationWarning, stacklevel=2)
        sys.modules[module.__name__] = import_module(new)


class _LoaderWithRetiredNames(SourceFileLoader):
    """Loads a module as usual, and then lets it and its classes answer to their retired names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        module.__getattr__ = partial(_find_retired, module.__name__)  # type: ignore[method-assign]
        for name in RETIRED[module.__name__.removeprefix(_PREFIX)]:
            class_name, _, method = name.partition(".")
            if method:
                setattr(getattr(module, class_name), method, _RetiredMethod(module.__name__, name))


class _RetiredMethod:
    """A descriptor that imports the method's equivalent only when it is used."""

    def __init__(self, module: str, name: str) -> None:
        self._module, self._name = module, name

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return _find_retired(self._module, self._name, stacklevel=3).__get__(instance, owner)


def _find_retired(module: str, name: str, stacklevel: int = 2) -> Any:
    """Warn, and return what has replaced the name. Raise AttributeError if the module never had it."""
    retired = RETIRED[module.removeprefix(_PREFIX)]
    if name == "__all__":  # the module has none, so `from module import *` gave all its public names
        return [one for one in (*vars(sys.modules[module]), *retired) if one.isidentifier() and one[0] != "_"]
    new = retired.get(name)
    if new is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    new = _PREFIX + new if "." in new else f"{module}.{new}"
    warnings.warn(_advice(f"{module}.{name}", new), DeprecationWarning, stacklevel=stacklevel)
    new_module, _, new_name = new.rpartition(".")
    return getattr(import_module(new_module), new_name)


def _advice(old: str, new: str) -> str:
    if new.startswith(f"{_PREFIX}compat."):
        return f"{old} is deprecated: the product no longer uses it. See {new}."
    return f"{old} is deprecated: use {new}."
