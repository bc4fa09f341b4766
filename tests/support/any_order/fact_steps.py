"""Steps that record a lot, correct its data, or change the limits."""

from dataclasses import replace
from datetime import timedelta

import pytest

from qc_service.errors import InputError
from qc_service.quality.verdict import Limits
from tests.support.any_order.values import FACTS, LIMITS


def record_a_lot(works):
    works.record()


def change_a_fact(works):
    paper, name = works.pick(), works.deal(*FACTS)
    works.set_fact(paper, name, works.dice.choice([value for value in FACTS[name] if value != paper.facts[name]]))


def edit_clerically(works):
    """Change a clerical field, often of a lot that new limits have not reached. Its verdict must stay."""
    behind = [paper for paper in works.live if paper.limits != works.limits]
    if works.papers[-1].decision == "void":
        with pytest.raises(InputError):
            works.edit(works.papers[-1], note="late")
    paper = works.dice.choice(behind) if behind and works.dice.random() < 0.4 else works.pick()
    case, mark = works.deal("mill", "mill", "number", "date", "shift and note"), next(works.numbers)
    if case == "mill":
        paper.mill = "M2" if paper.mill == "M1" else "M1"
        works.edit(paper, mill=paper.mill)
    elif case == "number" and not paper.pages:  # the ledger knows a page's lots by their numbers only
        paper.number = f"L-{mark}"
        works.edit(paper, lot_number=paper.number)
    elif case == "date":
        paper.rolled_on -= timedelta(days=1)
        works.edit(paper, rolled_at=paper.rolled_on)
    else:
        works.edit(paper, shift=f"shift {mark}", note=f"note {mark}")
    paper.settle()
    news = works.check(paper)
    if case == "mill":
        assert bool(news) == (paper.standing in ("held", "rework"))
        assert not news or works.reaches_mill(news[-1], paper)


def change_the_limits(works):
    works.pick()
    works.set_limits(replace(Limits(), **LIMITS[works.deal(*range(len(LIMITS)))]))
