"""Steps that record a shipment, try one that must be refused, or cancel one."""

from datetime import timedelta

import pytest

from qc_service.errors import ConflictError, InputError
from qc_service.shipments.recording import cancel_shipment
from qc_service.spelling.times import now
from tests.support.any_order.checks import check_shipments
from tests.support.any_order.values import GOOD
from tests.support.any_order.works import IN_HAND
from tests.support.ledger_of_lots import Waybill
from tests.support.lots import PLANNER
from tests.support.shipments import ship

PARTS_M = (300, 600, 0.1, 299.9)


def ship_lots(works):
    """Ship what is likely to go, sometimes under the number of a cancelled waybill."""
    paper, case = _ready_lot(works), works.deal("whole", "part", "part", "exact rest", "named twice", "several")
    part = works.dice.choice(PARTS_M) if paper.metres_left else None
    lines = {
        "part": [(paper, part)],
        "exact rest": [(paper, paper.metres_left or None)],
        "named twice": [(paper, 0.1), (paper, 0.2)],
        "several": [(paper, part), *((other, None) for other in works.live if other is not paper and _can_go(other))],
    }
    cancelled = [waybill.reference for waybill in works.waybills if waybill.cancelled]
    reference = cancelled[-1] if cancelled and works.dice.random() < 0.5 else None
    send(works, *lines.get(case, [(paper, None)])[:3], reference=reference)


def ship_wrongly(works):
    """Try the latest lots that cannot go, alone or beside one that can, and then each slip with the one that can."""
    paper = _ready_lot(works)
    for other in works.papers[-2 * IN_HAND :]:
        if not _can_go(other):
            beside = [(paper, None)] if works.deal("alone", "beside") == "beside" else []
            send(works, *beside, (other, works.deal(None, None, 0.1)))
    left = paper.metres_left or 900
    send(works, (paper, left + 0.001))
    send(works, (paper, left), (paper, 0.001))
    send(works, (paper, None), (paper, 0.1))
    send(works, (paper, None), shipped_on=works.deal(1, -1) * timedelta(days=500) + now().date())
    if taken := [waybill.reference for waybill in works.waybills if not waybill.cancelled]:
        send(works, (paper, None), reference=taken[-1].lower())
    if paper.decision == "concession":
        send(works, (paper, None), customer="West")


def cancel_a_shipment(works):
    if not works.waybills:
        ship_lots(works)
    if works.waybills:
        cancel(works, works.dice.choice(works.waybills[-3:]))


def send(works, *lines, customer=None, reference=None, shipped_on=None):
    """Record a shipment of (lot, metres) lines and return its waybill, or see it refused and return None."""
    asked = {paper: [metres for one, metres in lines if one is paper] for paper, _ in lines}
    customer = customer or next(
        (f"«{one.facts['customer'].upper()}»" for one in asked if one.facts["customer"]), "East"
    )
    reference = reference or f"W-{next(works.numbers)}"
    is_free = all(one.cancelled or one.reference.lower() != reference.lower() for one in works.waybills)
    is_timely = not shipped_on or max(paper.rolled_on for paper in asked) <= shipped_on <= now().date()

    def is_allowed():
        return is_free and is_timely and all(paper.can_ship(lengths, customer) for paper, lengths in asked.items())

    if is_allowed():  # by the stored verdicts; today's limits have the last word
        for paper in asked:
            paper.judge(works.limits)
    options, waybill = {"customer": customer, "reference": reference, "shipped_on": shipped_on}, None
    if is_allowed():
        load = {one: one.metres_left if None in lengths else round(sum(lengths), 3) for one, lengths in asked.items()}
        works.waybills.append(waybill := Waybill(ship(works.plant, *lines, **options).id, reference, customer, load))
        for paper in asked:
            paper.waybills.append(waybill)
            paper.undoable = []
            paper.settle()
    else:
        with pytest.raises(ConflictError if is_timely else InputError):
            ship(works.plant, *lines, **options)
    _check(works, lines[0][0])
    return waybill


def cancel(works, waybill):
    """Cancel the shipment, or see that it cannot be cancelled twice."""
    first = next(iter(waybill.load))
    if waybill.cancelled:
        with pytest.raises(ConflictError):
            cancel_shipment(works.plant, PLANNER, waybill.id, "Once more")
        _check(works, first)
        return
    cancel_shipment(works.plant, PLANNER, waybill.id, "It came back")
    waybill.cancelled = True
    for paper in waybill.load:
        paper.undoable = []
        paper.judge(works.limits)
    news = _check(works, first)
    assert news or first.standing != "held"  # or its open alert would name a customer who does not have it


def _ready_lot(works):
    """Return a lot that is likely to ship, often one that new limits have not reached."""
    behind = [paper for paper in works.live if _can_go(paper) and paper.limits != works.limits]
    paper = works.dice.choice(behind) if behind else works.pick(lambda paper: not paper.has_left)
    return paper if _can_go(paper) else works.record((45.0, 46.0), GOOD)


def _can_go(paper):
    return paper.standing == "cleared" and not paper.has_left


def _check(works, touched):
    with works.plant.read() as session:
        check_shipments(session, works.waybills)
    return works.check(touched)
