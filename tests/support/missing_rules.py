"""Shows in one walk that it would fail without any one rule of quality/standing.py.

Each copy of `standing` lacks one rule, and is asked whatever the real one is asked. If a copy differs on the last
answer about a lot before a check, a service with that copy would have stored another standing, and failed that check.
"""

import ast
import copy
import inspect
from contextlib import suppress

from qc_service.lots import assess
from qc_service.quality import standing as rules

DECIDING = ("standing", "_lapses", "_is_covered")
# No use case gives a clearance without its grounds. That rule has a test of its own.
OUT_OF_REACH = ("granted is None", "present is None")


class MissingRules:
    def __init__(self, monkeypatch):
        self.unnoticed = {rule: ask for rule, ask in _copies() if not rule.startswith(OUT_OF_REACH)}
        self._differing = {}
        real = assess.standing_for_verdict

        def standing_for_verdict(session, lot, assessment):
            self._lot_id = lot.id
            return real(session, lot, assessment)

        monkeypatch.setattr(assess, "standing_for_verdict", standing_for_verdict)
        monkeypatch.setattr(assess, "standing", self._ask_all)

    def _ask_all(self, *args, **options):
        answer = rules.standing(*args, **options)
        if self._lot_id or options["history"]:  # other rows of a journal are judged too, and not all are stored
            others = self.unnoticed.items()
            self._differing[self._lot_id] = [rule for rule, ask in others if _name(ask, args, options) != answer.name]
        return answer

    def checked(self):
        """Every lot's standing has just been compared with the ledger."""
        while self._differing:
            for rule in self._differing.popitem()[1]:
                self.unnoticed.pop(rule, None)


def _name(ask, args, options):
    with suppress(TypeError):  # the missing rule guarded the next one against None
        return ask(*args, **options).name


def _copies():
    tree = ast.parse(inspect.getsource(rules))
    for place, node in enumerate(_deciding(tree)):
        for part in range(len(_parts(node))):
            other = copy.deepcopy(tree)
            rule = _take_out(_deciding(other)[place], part)
            names = {"__name__": rules.__name__}
            exec(compile(ast.fix_missing_locations(other), rule, "exec"), names)
            yield rule, names["standing"]


def _deciding(tree):
    functions = [node for node in tree.body if getattr(node, "name", "") in DECIDING]
    assert len(functions) == len(DECIDING), "A function of quality/standing.py has been renamed."
    return [node for function in functions for node in ast.walk(function) if _parts(node)]


def _parts(node):
    """A rule is a condition, one side of an `or`, a part of an assigned or returned `and`, or a returned comparison."""
    match node:
        case ast.If(test=test):
            return [test]
        case ast.BoolOp(op=ast.Or(), values=values):
            return values
        case ast.Assign(value=ast.BoolOp(values=values)) | ast.Return(value=ast.BoolOp(values=values)):
            return values
        case ast.BoolOp(values=[_, ast.UnaryOp(op=ast.Not(), operand=ast.Name())] as values):
            return values[1:]
        case ast.Return(value=ast.Compare() as value):
            return [value]
    return []


def _take_out(node, part):
    gone = _parts(node)[part]
    match node:
        case ast.If():
            node.test = ast.Constant(False)
        case ast.Return(value=ast.Compare()):
            node.value = ast.Constant(True)
        case ast.BoolOp(op=op, values=values) | ast.stmt(value=ast.BoolOp(op=op, values=values)):
            values[values.index(gone)] = ast.Constant(isinstance(op, ast.And))
    return f"{ast.unparse(gone)} (line {gone.lineno})"
