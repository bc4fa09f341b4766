import json
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from qc_service.compat.names import MOVED, RETIRED
from tests.support.interface import entry_points, parameters

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

RELEASES = sorted((Path(__file__).parents[1] / "releases").iterdir())


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def breaks(then, now):
    """Why a call that fitted the parameters `then` might not fit them `now`."""
    then, now = then.split(), (now or "").split()
    old, new = ({each.strip("*="): each for each in both} for both in (then, now))
    by_place = [[each.strip("=") for each in both if each[0] != "*"] for both in (then, now)]
    required = [name for name, each in new.items() if each[-1] != "=" and old.get(name, "=")[-1] == "="]
    moved = by_place[1][: len(by_place[0])] != by_place[0]
    return [*(f"lost {name}" for name in old.keys() - new), *(f"needs {name}" for name in required), *["order"] * moved]


def test_what_breaks_a_call_is_told_from_what_does_not():
    assert not breaks("a b= *c", "a= b= d= *c *e=")
    assert breaks("a b=", "a b") == ["needs b"]
    assert breaks("a b=", "a d= b=") == ["order"]
    assert breaks("a *c=", "a *d") == ["lost c", "needs d"]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_every_released_name_can_be_imported_and_called_as_it_was(release):
    broken = []
    for module, names in read(release / "names.json").items():
        for name, then in names.items():
            try:
                thing = reduce(getattr, name.split("."), import_module(module))
            except (ImportError, AttributeError):
                broken.append(f"{module}.{name} is gone")
            else:
                broken += [f"{module}.{name}: {why}" for why in (breaks(then, parameters(thing)) if then else ())]
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_every_released_route_and_command_keeps_its_keys_and_needs_no_new_one(release, app):
    present, broken = entry_points(app), []
    for name, then in read(release / "entry_points.json").items():
        if (now := present.get(name)) is None:
            broken.append(f"{name} is gone")
            continue
        for kind in ("takes", "gives"):
            broken += [f"{name} no longer {kind} {key}" for key in then.get(kind, ()) if key not in now.get(kind, ())]
        for key in set(now.get("needs", ())) - set(then.get("needs", ())):
            parent = key.rpartition(".")[0]
            if not parent or parent in then.get("takes", ()):  # a new optional object may have required keys
                broken.append(f"{name} now needs {key}")
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_import_path_warns_and_gives_the_same_module_as_the_new_one(old, new):
    sys.modules.pop(f"qc_service.{old}", None)
    with pytest.warns(DeprecationWarning, match=old):
        assert import_module(f"qc_service.{old}") is import_module(f"qc_service.{new}")


@pytest.mark.parametrize(("module", "name"), [(module, name) for module in RETIRED for name in RETIRED[module]])
def test_a_retired_name_warns_the_program_that_uses_it(module, name):
    found = import_module(f"qc_service.{module}")
    with pytest.warns(DeprecationWarning, match=name) as warned:
        reduce(getattr, name.split("."), found)
    assert [warning.filename for warning in warned] == [__file__]
    assert not hasattr(found, "never_released")


def test_each_way_of_writing_an_old_import_works_in_a_new_program():
    program = """
import qc_service.lots.isolation
import qc_service.period.calendar
from qc_service import times
from qc_service.lots.change import *
from qc_service.messages import Message
from qc_service.reports import export
from qc_service.reports.certificate import certificate
print(qc_service.lots.isolation.__name__, qc_service.period.calendar.__name__, times.__name__, export.__name__)
print(Message.__module__, certificate.__module__)
assert changing and Change
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    old_paths = "lots.isolation", "period.calendar", "times", "reports.export", "messages", "reports.certificate"
    assert done.stdout.split() == [f"qc_service.{MOVED[old]}" for old in old_paths]
    assert "qc_service.messages is deprecated: use qc_service.language.messages." in done.stderr
