"""Variants of the gauge, each with one threshold moved or one rule switched off, and a cache that makes them cheap."""

import ast
import inspect
import pkgutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields, is_dataclass
from importlib import import_module
from types import FrameType, ModuleType
from typing import Any
from unittest.mock import patch

import numpy as np

from qc_service import gauge

MOVE_FACTOR = 1.5

# These read files and forms, or draw pictures. Their constants are no thresholds of the measurement.
_NOT_MEASURING = ("files", "form", "overlay", "plot", "explain", "drawing", "checks", "by_hand")
# Functions that change none of their arguments. A variant reuses their results wherever it cannot affect them.
_STAGES = (
    *("find_form", "lay_out", "find_grid", "find_ink", "turn_view", "find_edges", "find_contours"),
    *("find_pen", "follow", "faint_line", "read_view", "cast_edges", "place", "fit_surface", "fit_tube", "choose"),
)

_MODULES = [import_module(found.name) for found in pkgutil.walk_packages(gauge.__path__, f"{gauge.__name__}.")]


@dataclass(frozen=True, eq=False)
class Variant:
    """The gauge with `value` in place of a module's constant or function `name`."""

    module: ModuleType
    name: str
    value: Any
    label: str

    @property
    def path(self) -> str:
        return f"{self.module.__name__.removeprefix(gauge.__name__ + '.')}.{self.name}"

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Replace the name in its own module, and in each that imports it."""
        original = getattr(self.module, self.name)
        with ExitStack() as stack:
            for module in _MODULES:
                if vars(module).get(self.name) is original:
                    stack.enter_context(patch.object(module, self.name, self.value))
            yield


def variants() -> Iterator[Variant]:
    """Yield two variants for each numeric constant, and two for each rule, which is a function that returns a bool."""
    for module in _MODULES:
        if module.__name__.split(".")[2] in _NOT_MEASURING:
            continue
        for node in ast.parse(inspect.getsource(module)).body:
            if isinstance(node, ast.FunctionDef) and node.returns and ast.unparse(node.returns) == "bool":
                for answer in (False, True):
                    yield Variant(module, node.name, lambda *_, answer=answer, **__: answer, f"always {answer}")
            elif isinstance(node, ast.Assign):
                for name in (each.id for each in ast.walk(node.targets[0]) if isinstance(each, ast.Name)):
                    yield from (Variant(module, name, one, f"= {one}") for one in _moved(getattr(module, name)))


def _moved(value: Any) -> list[Any]:
    """Return a lower and a higher value. A share near 1 is moved by its distance from 1, and a count by at least 1."""
    if isinstance(value, tuple):
        return [(*value[:at], one, *value[at + 1 :]) for at, part in enumerate(value) for one in _moved(part)]
    if isinstance(value, int):
        return [min(round(value / MOVE_FACTOR), value - 1), max(round(value * MOVE_FACTOR), value + 1)]
    if not isinstance(value, float):
        return []
    base = 1 if 0.7 < value < 1.3 and value != 1 else 0
    return sorted(float(f"{base + (value - base) * factor:.3g}") for factor in (1 / MOVE_FACTOR, MOVE_FACTOR))


class StageCache:
    """The results of the stages on one scan, each with the global names that its code used."""

    def __init__(self) -> None:
        self.used: set[str] = set()  # by the whole measurement
        self._recording: list[set[str]] = []  # for each stage that is running
        self._calls: dict[str, list[tuple[Any, set[str], Any]]] = {}
        self._changed = ""

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Put the cache in front of each stage, wherever it is called from."""
        with ExitStack() as stack:
            for module in _MODULES:
                for name in set(_STAGES) & vars(module).keys():
                    stack.enter_context(patch.object(module, name, self._cached(getattr(module, name))))
            yield

    def record(self, measure: Callable[[], Any]) -> Any:
        """Measure with the gauge as it is, and keep each stage's result."""
        self._recording = [self.used]
        sys.setprofile(self._note_names)
        try:
            return measure()
        finally:
            sys.setprofile(None)
            self._recording = []

    def replay(self, measure: Callable[[], Any], variant: Variant) -> Any:
        """Measure with the variant. A stage runs again only if it used the changed name or gets other arguments."""
        self._changed = variant.name
        with variant.applied():
            return measure()

    def _note_names(self, frame: FrameType, event: str, _argument: object) -> None:
        if event == "call" and frame.f_globals["__name__"].startswith(gauge.__name__):
            for names in self._recording:
                names.update(frame.f_code.co_names)

    def _cached(self, stage: Callable[..., Any]) -> Callable[..., Any]:
        calls = self._calls.setdefault(f"{stage.__module__}.{stage.__name__}", [])

        def run(*args: Any, **options: Any) -> Any:
            given = (args, sorted(options.items()))
            if self._recording:
                self._recording.append(set())
                result = stage(*args, **options)
                calls.append((given, self._recording.pop(), result))
                return result
            for earlier, names, result in calls:
                if self._changed not in names and _equal(given, earlier):
                    return result
            return stage(*args, **options)

        return run


def _equal(first: Any, second: Any) -> bool:
    """Return whether two values have the same content, looking inside dataclasses, sequences and arrays."""
    if first is second:
        return True
    if type(first) is not type(second):
        return False
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second)
    if is_dataclass(first):
        return all(_equal(getattr(first, each.name), getattr(second, each.name)) for each in fields(first))
    if isinstance(first, tuple | list):
        return len(first) == len(second) and all(map(_equal, first, second))
    return bool(first == second)
