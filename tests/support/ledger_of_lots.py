"""What ought to become of a lot and its certificates, kept on paper beside the service.

The rules are stated here a second time, independently. Only the physics of one result is borrowed from the service.
"""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache

from qc_service.physics.contact import MEDIA
from qc_service.physics.tubes import BUILT_IN_TUBES
from qc_service.quality.loss import loss_curve
from qc_service.quality.verdict import Evidence, Limits, judge

RANK = {"marginal": 1, "fail": 2}  # of the statuses that flag a lot
CLEARING = ("released", "concession")
LOSS_TOLERANCE_PERCENT = 0.05
MAX_CREDIBLE_FORCE_KN = 101  # 700 MPa on the wall of the one tube that is used
QUANTITIES = ("metres", "tube_count")
FILLED_IN_LATER = {
    "concession": ("tube_heat", "sleeve_heat", "shell_bore_mm"),
    "released": ("tube_heat", "sleeve_heat", "shell_bore_mm", "customer", "standard", *QUANTITIES),
}
BLANKS = (None, "")
NOT_PRINTED = ("crimping_discs",)  # of a lot's `facts`


@cache
def alone(specimen, medium, limits):
    """Return the verdict on a sound lot that has only this specimen."""
    plain = Limits(marginal_loss_percent=limits.marginal_loss_percent)
    return judge(Evidence(BUILT_IN_TUBES["BRT-49"], MEDIA[medium], (45,), (specimen,)), plain)


@cache
def calorimeter_loss_percent(rk):
    return loss_curve(BUILT_IN_TUBES["BRT-49"], Limits()).loss_percent(rk)


@dataclass(eq=False)
class Import:
    id: int
    paper: "Paper"
    forces_before: tuple | None = None  # None if it added the lot
    reading_id: int | None = None


@dataclass(eq=False)
class Page:
    """A page that waits in the inbox, and the lot numbers that its codes, name and folder give."""

    id: int
    data: bytes
    numbers: set


@dataclass(eq=False)
class Waybill:
    id: int
    reference: str
    customer: str
    load: dict  # metres by Paper; None for the whole of a lot that had no length
    cancelled: bool = False


@dataclass(eq=False)
class Certificate:
    id: int
    issued_on: "Paper"  # a copy of the lot as it was
    valid: bool = True

    def is_true_of(self, now):
        then = self.issued_on
        return (
            now.is_cleared_but_for_scans
            and all(old in BLANKS or old == now.printed[name] for name, old in then.printed.items())
            and (now.decision != "concession" or then.decision == "concession")
            and then.counted.keys() <= now.counted.keys()
            and not Counter(then.forces) - Counter(now.forces)
            and then.calorimeter in (None, now.calorimeter)
            and min(now.forces, default=0) >= min(then.forces, default=0)
            and now.loose <= then.loose
            and (not then.counted or now.estimated_loss <= then.estimated_loss + LOSS_TOLERANCE_PERCENT)
            and (then.calorimeter or not now.calorimeter or self._allows(now.measured_loss))
        )

    def _allows(self, measured_loss):
        """Return whether a first calorimeter result is no worse than the printed estimate, or shows no loss."""
        then = self.issued_on
        return measured_loss <= max(then.estimated_loss if then.counted else math.inf, 0) + LOSS_TOLERANCE_PERCENT


@dataclass(eq=False)
class Paper:
    id: int
    number: str
    rolled_on: date
    limits: Limits  # those that it was last judged by
    forces: tuple
    facts: dict  # every field of the lot but its forces and the clerical ones
    inbox: list  # the pages that wait, for all lots
    mill: str = "M1"
    recent: bool = True
    recorded_long_ago: bool = False  # more than 30 days before any shipment
    history: bool = False
    confirmed_forces: frozenset = frozenset()
    counted: dict = field(default_factory=dict)  # specimens by the id of their reading
    doubted: dict = field(default_factory=dict)
    waiting: set = field(default_factory=set)  # files in the gauge's queue
    calorimeter: tuple | None = None  # the result's id and its Rк
    round: int = 1
    first_psi: float | None = None
    decision: str = "none"
    given_on: "Paper | None" = None  # a copy of the lot as it was at the decision
    certificates: list = field(default_factory=list)
    undoable: list = field(default_factory=list)  # the imports since anyone last worked on it, oldest first
    waybills: list = field(default_factory=list)  # all that have named it, cancelled or not
    left_under: dict = field(default_factory=dict)  # once it has wholly left: its limits then, by its tube type then

    def copy(self, **changes):
        parts = {name: getattr(self, name).copy() for name in ("facts", "counted", "doubted", "waiting", "inbox")}
        return replace(self, **parts | changes)

    @property
    def printed(self):
        facts = {name: value for name, value in self.facts.items() if name not in NOT_PRINTED}
        return facts | {"number": self.number, "rolled_on": self.rolled_on}

    @property
    def verdicts(self):
        return [alone(one, self.facts["contact_medium"], self.limits) for one in self.counted.values()]

    @property
    def estimated_loss(self):
        return max((verdict.loss_percent for verdict in self.verdicts), default=None)

    @property
    def measured_loss(self):
        return calorimeter_loss_percent(self.calorimeter[1]) if self.calorimeter else None

    @property
    def loss(self):
        known = [loss for loss in (self.estimated_loss, self.measured_loss) if loss is not None]
        return max(known, default=self.limits.marginal_loss_percent)

    @property
    def grade(self):
        """The worst that the specimens and the calorimeter say."""
        grades = [verdict.status for verdict in self.verdicts]
        if self.calorimeter and self.measured_loss > self.limits.marginal_loss_percent:
            grades.append("fail" if self.measured_loss > self.limits.fail_loss_percent else "marginal")
        return max(grades, key=lambda name: RANK.get(name, 0), default="pass")

    @property
    def loose(self):
        return any(one.loose for one in self.counted.values())

    @property
    def unsound(self):
        return self.loose or any(force <= self.limits.min_force_kn for force in self.forces)

    @property
    def incomplete(self):
        specimens = len(self.counted) + len(self.waiting)
        return specimens < self.limits.min_specimens or len(self.forces) < self.limits.min_forces

    @property
    def doubted_forces(self):
        return {force for force in self.forces if force > MAX_CREDIBLE_FORCE_KN} - self.confirmed_forces

    @property
    def pages(self):
        return [page for page in self.inbox if self.number in page.numbers]

    @property
    def questioned(self):
        """Whether it has a doubt that no decision covers."""
        return bool(self.pages or self.doubted_forces)

    @property
    def awaited(self):
        return {*self.waiting, *self.doubted}

    @property
    def status(self):
        if self.unsound or self.grade == "fail":
            return "fail"
        if self.doubted or self.questioned:
            return "review"
        return "pending" if self.waiting or self.incomplete else self.grade

    @property
    def covered(self):
        """Whether its release or concession still holds."""
        then = self.given_on
        return (
            all(self._covers(name, then.facts[name], new) for name, new in self.facts.items())
            and (self.limits == then.limits or self.status not in RANK)
            and self.counted.keys() >= then.counted.keys()
            and len(self.forces) >= len(then.forces)
            and (not then.forces or min(self.forces) >= min(then.forces))
            and self.loss <= then.loss + LOSS_TOLERANCE_PERCENT
            and RANK.get(self.status, 0) <= RANK.get(then.status, 0)
            and self.unsound <= then.unsound
        )

    def _covers(self, name, old, new):
        is_filled_in = old in BLANKS and name in FILLED_IN_LATER[self.decision]
        is_smaller = name in QUANTITIES and None not in (old, new) and new < old
        return new == old or is_filled_in or is_smaller

    @property
    def standing(self):
        if self.decision in ("held", "rework", "scrap", "void"):
            return "scrapped" if self.decision == "scrap" else self.decision
        if self.decision in CLEARING and (self.questioned or self.awaited):
            return "testing"
        clearing = ("pass", "marginal", "fail") if self.decision in CLEARING else ("pass",)
        return "cleared" if self.status in clearing else "testing"

    @property
    def is_cleared_but_for_scans(self):
        without = self.copy(waiting=set())
        return without.standing == "cleared" and (self.decision not in CLEARING or without.covered)

    @property
    def departures(self):
        return [waybill for waybill in self.waybills if not waybill.cancelled]

    @property
    def shipped_metres(self):
        lengths = [waybill.load[self] for waybill in self.departures]
        return (self.facts["metres"] or 0) if None in lengths else round(sum(lengths), 3)

    @property
    def metres_left(self):
        return self.facts["metres"] and round(self.facts["metres"] - self.shipped_metres, 3)

    @property
    def has_left(self):
        return bool(self.departures) and not self.metres_left

    def can_have_length(self, metres):
        return (metres or 0) >= round(sum(waybill.load[self] or 0 for waybill in self.departures), 3)

    def can_ship(self, lengths, customer):
        """Return whether these lines of one shipment, all for this lot, may go. None is all that is left."""
        if self.standing != "cleared" or self.has_left:
            return False
        agreed = self.facts["customer"] if self.decision == "concession" else ""
        if agreed and agreed.lower() != customer.strip("«» ").lower():
            return False
        return lengths == [None] if None in lengths else round(sum(lengths), 3) <= (self.metres_left or 0)

    def is_open(self, *, plant_ships):
        """Return whether new limits reach it. `plant_ships` says that some shipment stands, of whichever lot."""
        if self.history or self.has_left or self.standing in ("scrapped", "void"):
            return False
        is_tracked = bool(self.waybills) or (plant_ships and not self.recorded_long_ago)
        return self.standing != "cleared" or self.recent or is_tracked

    def limits_as(self, tube_type, todays):
        return self.left_under.get(tube_type, todays) if self.has_left else todays

    def is_held_by(self, result, limits, *, as_history):
        """Return whether a force or a specimen that is new to the lot holds it, when a journal gives it."""
        if self.standing in ("rework", "scrapped") or (as_history and self.history):
            return False
        if isinstance(result, float):
            return result <= limits.min_force_kn
        verdict = alone(result, self.facts["contact_medium"], limits)
        is_worse = verdict.loss_percent > (self.estimated_loss or 0) + LOSS_TOLERANCE_PERCENT
        return verdict.status == "fail" or (verdict.status == "marginal" and is_worse)

    def decide(self, decision):
        self.decision, self.given_on, self.recent = decision, self.copy(given_on=None), True
        self.history = self.history and decision == "void"
        self.settle()

    def judge(self, limits, *, by_hand=True):
        self.limits, self.history = self.limits_as(self.facts["tube_type"], limits), self.history and not by_hand
        self.settle()

    def settle(self):
        """Draw the consequences of a change: a hold, and the withdrawal of certificates."""
        self.confirmed_forces &= set(self.forces)
        self.left_under = (self.left_under or {self.facts["tube_type"]: self.limits}) if self.has_left else {}
        flagged = self.status in RANK or (self.grade in RANK and (self.status == "review" or self.incomplete))
        lapsed = self.decision in CLEARING and not self.covered
        if lapsed or (self.decision == "none" and flagged and not self.history):
            self.decision = "held"
        if self.decision in CLEARING:  # it now rests on the blanks that have been filled in, too
            self.given_on.facts |= {
                name: self.facts[name] for name, old in self.given_on.facts.items() if old in BLANKS
            }
        for certificate in self.certificates:
            if certificate.valid and not certificate.is_true_of(self):
                certificate.valid, self.undoable = False, []
        if self.round == 1:
            values = [one.psi_percent for one in self.counted.values()]
            self.first_psi = sum(values) / len(values) if values else None
