"""Short series of actions that chance would seldom produce. In each, a single rule decides the outcome."""

from qc_service.quality.verdict import Limits
from tests.support.any_order.evidence_steps import enter_a_calorimeter_result
from tests.support.any_order.inbox_steps import drop_a_page
from tests.support.any_order.shipment_steps import cancel, send
from tests.support.any_order.values import BAD, FAIR, GOOD, JUST_MARGINAL, JUST_PASSING, LOOSE, MARGINAL, SLIP, WORSE
from tests.support.lots import ADMIN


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
    paper = _certified(works, "released", MARGINAL, metres=None)
    for metres in (900, 600, 900, 1200):  # only the last is more than the length that was first entered
        works.set_fact(paper, "metres", metres)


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
    """An old lot keeps its verdict through new limits and a clerical edit, but not through a decision or shipping."""
    paper, other = (works.record((12.0,), GOOD, old=True) for _ in range(2))
    works.set_limits(Limits(min_force_kn=20))
    works.edit(paper, note="Found in the store")
    works.check(paper)
    works.take(paper, "released")
    assert not send(works, (other, None))


def _new_limits_after_shipping(works):
    """They reach only the metres in the plant: a rest, a length that was added, and a cancelled shipment."""
    whole, longer, part = (works.record((12.0,), GOOD, metres=900) for _ in range(3))
    waybill = send(works, (whole, None), (longer, 900), (part, 300))
    works.set_limits(Limits(min_force_kn=20))
    works.type_in(whole, GOOD)
    works.certify(whole)
    works.set_fact(longer, "metres", 600)
    works.set_fact(longer, "metres", 1200)
    assert [paper.standing for paper in (whole, longer, part)] == ["cleared", "held", "held"]
    cancel(works, waybill)
    assert not send(works, (whole, None))


def _new_evidence_after_shipping(works):
    """Two customers have the lot when it fails. It can be scrapped only when some of it is back."""
    paper = works.record((45.0,), GOOD, metres=900)
    first, _second = send(works, (paper, 300), customer="North"), send(works, (paper, None), customer="South")
    works.type_in(paper, BAD)
    for decision in ("void", "rework", "scrap"):
        works.take(paper, decision)
    cancel(works, first)
    cancel(works, first)
    works.take(paper, "void")
    works.take(paper, "scrap")


def _shipped_with_no_length(works):
    """It goes whole, once, and only to the customer who agreed. A length that is entered later has shipped too."""
    paper = _certified(works, "concession", BAD, metres=None, customer="North")
    assert not send(works, (paper, None), customer="South") and not send(works, (paper, 300))
    assert send(works, (paper, None)) and not send(works, (paper, None))
    works.set_fact(paper, "metres", 900)
    works.take(paper, "concession")
    assert not send(works, (paper, 300))


def _restored_with_a_page(works):
    """The sweeper unlinks a page from a void lot. The page must stop the lot again as soon as that is restored."""
    other, paper = works.record((45.0,), GOOD), works.record((45.0,), GOOD)
    drop_a_page(works, other, None, paper)
    works.take(paper, "void")
    works.scanner.wait(60)
    works.take(paper, "held", ADMIN)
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
    _new_limits_after_shipping,
    _new_evidence_after_shipping,
    _shipped_with_no_length,
    _restored_with_a_page,
)
