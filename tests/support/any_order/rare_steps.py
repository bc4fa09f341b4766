"""Short series of actions that chance would seldom produce. In each, a single rule decides the outcome."""

from qc_service.quality.verdict import Limits
from tests.support.any_order.evidence_steps import enter_a_calorimeter_result
from tests.support.any_order.inbox_steps import drop_a_page
from tests.support.any_order.values import BAD, FAIR, GOOD, JUST_MARGINAL, JUST_PASSING, LOOSE, MARGINAL, SLIP, WORSE


def meet_a_rare_case(works):
    works.set_limits(Limits())
    works.deal(*_CASES)(works)


def _certified(works, decision, specimen, **facts):
    paper = works.record((45.0, 46.0), specimen, **facts)
    works.take(paper, decision)
    works.certify(paper)
    return paper


def _worse_results(works):
    """The verdict gets worse, or the joint loose, with no rise in the loss."""
    works.type_in(_certified(works, "released", JUST_PASSING), JUST_MARGINAL)
    works.type_in(_certified(works, "concession", WORSE), LOOSE)


def _worse_than_certified(works):
    """Each result still passes, so the lot stays cleared and only its certificate is withdrawn."""
    paper = works.record((45.0,), GOOD)
    works.certify(paper)
    works.set_forces(paper, (45.0, 44.0))
    works.certify(paper)
    enter_a_calorimeter_result(works, paper, 0.16e-3)
    works.certify(paper)
    works.type_in(paper, FAIR)


def _doubted_and_lower_forces(works):
    """A marginal specimen holds a lot whose force is in doubt. A lower force ends its release, although it passes."""
    paper = works.record((45.0, 102.0), MARGINAL)
    works.set_forces(paper, (45.0, 100.0))
    works.take(paper, "released")
    works.set_forces(paper, (44.0, 100.0))


def _other_quantities(works):
    paper = _certified(works, "concession", BAD, metres=900, tube_count=75)
    works.set_fact(paper, "metres", 600)
    works.set_fact(paper, "tube_count", 100)
    works.take(paper, "concession")
    works.set_fact(paper, "metres", None)


def _filled_blanks(works):
    paper = _certified(works, "released", MARGINAL, customer="", standard="", tube_heat="")
    works.set_fact(paper, "customer", "North")
    works.take(paper, "concession")
    works.set_fact(paper, "tube_heat", "4471")
    works.set_fact(paper, "standard", "TU 1")


def _new_limits(works):
    """Limits that both lots meet end only the decision that excuses something."""
    _certified(works, "released", GOOD)
    _certified(works, "concession", BAD)
    works.set_limits(Limits(min_force_kn=20))


def _doubts_under_a_concession(works):
    other, paper = works.record((45.0,), GOOD), _certified(works, "concession", BAD)
    works.type_in(paper, SLIP)
    works.take(paper, "concession")  # this one covers the doubtful specimen
    drop_a_page(works, paper, other)
    works.take(paper, "concession")  # but none covers the page


def _long_gone(works):
    """A lot that has left keeps its verdict through new limits and a clerical edit, but not through a decision."""
    paper = works.record((12.0,), GOOD, old=True)
    works.set_limits(Limits(min_force_kn=20))
    works.edit(paper, note="Found in the store")
    works.check(paper)
    works.take(paper, "released")


_CASES = (
    _worse_results,
    _worse_than_certified,
    _doubted_and_lower_forces,
    _other_quantities,
    _filled_blanks,
    _new_limits,
    _doubts_under_a_concession,
    _long_gone,
)
