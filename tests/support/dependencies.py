"""The libraries that pyproject.toml declares. Run as a module, it prints each pinned at its lower bound."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
_PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
REQUIRED = [Requirement(line) for line in _PROJECT["dependencies"]]
EXTRAS = {extra: [Requirement(line) for line in lines] for extra, lines in _PROJECT["optional-dependencies"].items()}


def lower_bound(requirement):
    return next((clause.version for clause in requirement.specifier if clause.operator == ">="), None)


if __name__ == "__main__":
    for requirement in (*REQUIRED, *EXTRAS["s3"]):
        print(f"{requirement.name}=={lower_bound(requirement)}")
