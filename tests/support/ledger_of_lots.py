"""What ought to become of a lot, kept on paper beside the service. Only one specimen's physics is borrowed from it."""

import math
from dataclasses import dataclass, field, replace
from functools import cache

from qc_service.physics.contact import MEDIA
from qc_service.physics.tubes import BUILT_IN_TUBES
from qc_service.quality.verdict import Evidence, Limits, judge

RANK = {"marginal": 1, "fail": 2}
CALORIMETER_LOSS = 17  # per cent, of the one result that is ever entered: Rк = 0.59·10⁻³
CLEARING = ("released", "concession")


@cache
def alone(specimen, medium, limits):
    plain = Limits(marginal_loss_percent=limits.marginal_loss_percent)
    return judge(Evidence(BUILT_IN_TUBES["BRT-49"], MEDIA[medium], (45,), (specimen,)), plain)


@dataclass(eq=False)
class Import:
    id: int
    paper: "Paper"
    forces_before: tuple | None = None  # None if it added the lot
    reading_id: int | None = None


@dataclass(eq=False)
class Paper:
    id: int
    number: str
    limits: Limits  # those that it was last judged by
    forces: tuple = ()
    facts: dict = field(default_factory=dict)  # tube_type, contact_medium, order, metres, crimping_discs, shell_bore_mm
    mill: str = "M1"
    recent: bool = True
    history: bool = False
    counted: dict = field(default_factory=dict)  # specimens by the id of their reading
    doubted: dict = field(default_factory=dict)
    waiting: set = field(default_factory=set)  # files
    calorimeter: int | None = None
    round: int = 1
    first_psi: float | None = None
    decision: str = "none"
    given_on: dict | None = None
    undoable: list = field(default_factory=list)  # the imports since anyone last worked on it, oldest first

    @property
    def verdicts(self):
        return [alone(one, self.facts["contact_medium"], self.limits) for one in self.counted.values()]

    @property
    def grade(self):
        return max((verdict.status for verdict in self.verdicts), key=lambda name: RANK.get(name, 0), default="pass")

    @property
    def weak(self):
        return any(force <= self.limits.min_force_kn for force in self.forces)

    @property
    def incomplete(self):
        specimens = len(self.counted) + len(self.waiting)
        return specimens < self.limits.min_specimens or len(self.forces) < self.limits.min_forces

    @property
    def status(self):
        if self.weak or self.grade == "fail" or self.calorimeter:
            return "fail"
        return "review" if self.doubted else "pending" if self.waiting or self.incomplete else self.grade

    @property
    def snapshot(self):
        losses = [verdict.loss_percent for verdict in self.verdicts] + [CALORIMETER_LOSS] * bool(self.calorimeter)
        loss = max(losses, default=self.limits.marginal_loss_percent)
        evidence = {"specimens": set(self.counted), "forces": self.forces, "loss": loss, "weak": self.weak}
        return self.facts | evidence | {"rank": RANK.get(self.status, 0), "awaited": {*self.waiting, *self.doubted}}

    @property
    def covered(self):
        then, now = self.given_on, self.snapshot
        return (
            all(then[name] == now[name] for name in ("tube_type", "contact_medium", "order", "crimping_discs"))
            and then["shell_bore_mm"] in (None, now["shell_bore_mm"])
            and (now["metres"] or math.inf) <= (then["metres"] or math.inf)
            and now["specimens"] >= then["specimens"]
            and len(now["forces"]) >= len(then["forces"])
            and (not then["forces"] or min(now["forces"]) >= min(then["forces"]))
            and now["loss"] <= then["loss"] + 0.05
            and now["rank"] <= then["rank"]
            and now["weak"] <= then["weak"]
        )

    @property
    def standing(self):
        if self.decision in ("held", "rework", "scrap", "void"):
            return "scrapped" if self.decision == "scrap" else self.decision
        if self.decision in CLEARING and not self.snapshot["awaited"] <= self.given_on["awaited"]:
            return "testing"
        clearing = ("pass", "marginal", "fail") if self.decision in CLEARING else ("pass",)
        return "cleared" if self.status in clearing else "testing"

    @property
    def is_open(self):
        return not self.history and (
            self.recent if self.standing == "cleared" else self.standing not in ("scrapped", "void")
        )

    def is_stopped_by(self, row, limits, **claim):
        """By a journal's row that conflicts with it. The lot takes none of the claim."""
        if self.standing not in ("cleared", "testing") or not (row.weak or row.grade in RANK):
            return False
        would_be = replace(self, **claim)
        would_be.judge(limits, by_hand=False)
        return would_be.standing == "held"

    def judge(self, limits, *, by_hand=True):
        self.limits, self.history = limits, self.history and not by_hand
        self.settle()

    def settle(self):
        flagged = self.status in RANK or (self.grade in RANK and (self.doubted or self.incomplete))
        lapsed = self.decision in CLEARING and not self.covered
        if lapsed or (self.decision == "none" and flagged and not self.history):
            self.decision = "held"
        if self.round == 1:
            values = [one.psi_percent for one in self.counted.values()]
            self.first_psi = sum(values) / len(values) if values else None
