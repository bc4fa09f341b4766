"""pyproject.toml names every library that is imported. `make test-lowest` shows that its lower bounds are true."""

import ast
import sys
from importlib.metadata import packages_distributions

import pytest
from packaging.utils import canonicalize_name

from tests.support.dependencies import EXTRAS, REQUIRED, ROOT, lower_bound

SOURCE, TOOLS = ("qc_service", "workers", "image_samples"), ("tests", "benchmarks", "docs")


def imported_by(folders):
    nodes = [
        node
        for folder in folders
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {module.partition(".")[0] for module in modules} - {*sys.stdlib_module_names, *SOURCE, *TOOLS}


@pytest.mark.parametrize(
    ("folders", "requirements"), [(SOURCE, REQUIRED), (TOOLS, REQUIRED + EXTRAS["dev"])], ids=["source", "tools"]
)
def test_every_imported_library_is_declared(folders, requirements):
    declared, providers = {canonicalize_name(one.name) for one in requirements}, packages_distributions()
    modules = imported_by(folders)
    assert "numpy" in modules
    assert [one for one in modules if declared.isdisjoint(map(canonicalize_name, providers.get(one, ())))] == []


def test_every_library_of_the_service_has_a_lower_bound():
    assert [one.name for one in (*REQUIRED, *EXTRAS["s3"]) if not lower_bound(one)] == []
