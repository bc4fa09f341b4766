"""Steps in which a person decides about a lot, or certifies it."""

import pytest

from qc_service.errors import InputError
from qc_service.lots.rounds import begin_round
from tests.support.any_order.values import TYPED
from tests.support.any_order.works import IN_HAND
from tests.support.lots import ADMIN, INSPECTOR


def decide(works):
    paper = _any_lot(works)
    works.take(paper, works.deal("released", "released", "concession", "concession", "held", "scrap", "void"))
    if paper.decision in ("scrap", "void"):
        works.take(paper, works.dice.choice(("released", "held")), works.dice.choice((None, ADMIN)))


def issue_a_certificate(works):
    works.certify(_any_lot(works))


def rework(works):
    paper = works.pick()
    if paper.decision != "rework":
        with pytest.raises(InputError):
            begin_round(works.plant, INSPECTOR, paper.id, "Too soon")
        works.take(paper, "rework")
    if paper.decision == "rework" and works.dice.random() < 0.8:
        begin_round(works.plant, INSPECTOR, paper.id, "Crimped again")
        paper.round, paper.decision, paper.forces, paper.waiting = paper.round + 1, "none", (), set()
        paper.counted, paper.doubted, paper.calorimeter, paper.facts["shell_bore_mm"] = {}, {}, None, None
        works.judged(paper)
        works.set_forces(paper, (45.0,))
        works.type_in(paper, works.dice.choice(TYPED))


def _any_lot(works):
    """Return a lot in any standing, often one that new limits have not reached."""
    behind = [paper for paper in works.papers if paper.limits != works.limits]
    return works.dice.choice(behind if behind and works.dice.random() < 0.5 else works.papers[-IN_HAND:])
