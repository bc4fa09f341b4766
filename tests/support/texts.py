"""Every text that the product can show, found in its source and templates."""

import ast
from collections import defaultdict
from functools import cache
from pathlib import Path

from jinja2 import Environment, nodes

import qc_service

PACKAGE = Path(qc_service.__file__).parent


@cache
def texts_in_use():
    """Each English text, with the files that use it."""
    found = defaultdict(set)
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", None))
            if called in ("_", "Message") and isinstance(node.args[0], ast.Constant):
                found[node.args[0].value].add(str(path.relative_to(PACKAGE)))
    for path in PACKAGE.rglob("*.html"):
        for call in Environment().parse(path.read_text(encoding="utf-8")).find_all(nodes.Call):
            if getattr(call.node, "name", None) == "_" and isinstance(call.args[0], nodes.Const):
                found[call.args[0].value].add(str(path.relative_to(PACKAGE)))
    return dict(found)
