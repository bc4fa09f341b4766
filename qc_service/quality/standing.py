"""Decide a lot's standing, which says whether it may ship, from its verdict and from people's decisions."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from qc_service.language.digits import rounded_force
from qc_service.language.messages import Message
from qc_service.quality.facts import Difference, differences
from qc_service.quality.verdict import FLAGGED, GRADES

STANDINGS = ("testing", "cleared", "held", "rework", "scrapped", "void")
CLEARANCES = ("released", "concession")  # the dispositions that allow a lot to ship
JOINT_FAULTS = ("weak", "loose")  # too low a push-out force, and a loose shell
LOSS_TOLERANCE_PERCENT = 0.05  # a rise in loss up to this is ignored; it is less than the pages show

_STANDING_BY_DISPOSITION = {"void": "void", "scrap": "scrapped", "rework": "rework", "held": "held"}
_QUANTITIES = ("metres", "tube_count")  # a decision also covers a smaller one
# The blanks that may be filled in afterwards. A concession is agreed with one customer, for a stated quantity. A
# release is QC's own, and what a certificate needs is often entered after it.
_FILLED_IN_LATER = {"concession": {"tube_heat", "sleeve_heat", "shell_bore_mm"}}
_FILLED_IN_LATER["released"] = _FILLED_IN_LATER["concession"] | {"customer", "standard", *_QUANTITIES}
_RESULTS = ("status", "joint_sound", "faults", "loss_percent", "forces_kn", "specimens", "awaited", "questioned")


@dataclass(frozen=True)
class Grounds:
    """A snapshot of a lot's data and evidence. A release or a concession stores the one that it was based on."""

    tube_type_id: int
    medium_id: int
    order_key: str
    crimping_discs: bool
    metres: float | None
    shell_bore_mm: float | None

    status: str
    joint_sound: bool
    loss_percent: float  # the highest known; with no specimen, the most that a passing lot may lose
    forces_kn: list[float]
    specimens: list[str]  # an identifier for each specimen that counts
    awaited: list[str] = field(default_factory=list)  # an identifier for each scan or result that does not count yet
    questioned: bool = False  # a person must settle a doubt, which no earlier decision can cover
    facts: dict[str, Any] = field(default_factory=dict)  # see lots.grounds.facts_of
    faults: list[str] | None = None  # of JOINT_FAULTS; None if it is only known whether the joint is sound

    @property
    def joint_faults(self) -> set[str]:
        """The kinds of mechanical fault that the joint has, or may have had if the snapshot does not tell."""
        return set() if self.joint_sound else set(self.faults or JOINT_FAULTS)

    @property
    def all_facts(self) -> dict[str, Any]:
        """Everything in the snapshot except the results of the tests, which may improve."""
        return {name: value for name, value in vars(self).items() if name not in _RESULTS}


@dataclass(frozen=True)
class Standing:
    """A lot's standing. `name` is one of STANDINGS.

    `disposition` is the decision that was given, or "held" if the lot must now be held. `lapse` says why a release or a
    concession is no longer valid. `grounds` are those to store for one that is still valid.
    """

    name: str
    disposition: str
    lapse: Message | None = None
    grounds: Grounds | None = field(default=None, compare=False)

    @property
    def may_ship(self) -> bool:
        """Whether the lot is cleared, which is the only standing that allows shipping."""
        return self.name == "cleared"


def standing(
    status: str,
    disposition: str = "none",
    *,
    alarming: bool = False,
    history: bool = False,
    granted: Grounds | None = None,
    present: Grounds | None = None,
) -> Standing:
    """Return the standing of a lot with this verdict status and disposition. The first rule that applies decides.

    `alarming` means that there is no final verdict yet, but the evidence so far flags the lot. `history` means that the
    lot was imported as a record of the past. A release or a concession needs two snapshots of the lot: `granted`, from
    when it was given, and `present`.
    """
    if disposition in _STANDING_BY_DISPOSITION:
        return Standing(_STANDING_BY_DISPOSITION[disposition], disposition)
    if disposition in CLEARANCES:
        if granted is None or present is None:
            return Standing("held", "held", Message("It is not known what it was given on."))
        if lapse := next(_lapses(disposition, granted, present), None):
            return Standing("held", "held", lapse)
        # The status stays "fail" while new evidence is waiting, so the status alone is not enough.
        is_final = status in GRADES and set(present.awaited) <= set(granted.awaited) and not present.questioned
        return Standing("cleared" if is_final else "testing", disposition, grounds=_filled_in(granted, present))
    if status == "pass":
        return Standing("cleared", disposition)
    if (status in GRADES or alarming) and not history:
        return Standing("held", "held")
    return Standing("testing", disposition)


def _lapses(disposition: str, then: Grounds, now: Grounds) -> Iterator[Message]:
    """Yield each change between the two snapshots that makes a release or a concession invalid."""
    for change in differences(then.all_facts, now.all_facts):
        if not _is_covered(change, disposition, now.status):
            yield Message("“{field}” has changed since it was given.", field=change.label)
    if not set(then.specimens) <= set(now.specimens):
        yield Message("A specimen that it rested on no longer counts.")
    if len(now.forces_kn) < len(then.forces_kn):
        yield Message("A push-out force that it rested on has been removed.")
    if then.forces_kn and now.forces_kn and min(now.forces_kn) < min(then.forces_kn):
        was, lowest = min(then.forces_kn), min(now.forces_kn)
        old = rounded_force(was, [lowest])
        new = rounded_force(lowest, [old])
        yield Message("The lowest push-out force has fallen from {old:g} to {new:g} kN.", old=old, new=new)
    if now.loss_percent > then.loss_percent + LOSS_TOLERANCE_PERCENT:
        old, new = then.loss_percent, now.loss_percent
        yield Message("The loss of heat transfer has risen from {old:.1f} to {new:.1f} %.", old=old, new=new)
    if severity_rank(now.status) > severity_rank(then.status) or now.joint_faults - then.joint_faults:
        yield Message("The verdict has become worse.")


def _is_covered(change: Difference, disposition: str, status: str) -> bool:
    """Return whether a release or a concession still holds after this change, for a lot that now has this status."""
    if change.fills_blank:
        return change.name in _FILLED_IN_LATER[disposition]
    if change.name in _QUANTITIES:
        return change.new is not None and change.new < change.old
    return "limits" in change.path and status not in FLAGGED  # nothing has to be excused under limits that it meets


def _filled_in(then: Grounds, now: Grounds) -> Grounds:
    """Return the earlier snapshot with its blanks filled from the later one, so that each is filled only once."""
    own, facts = (
        {change.name: change.new for change in differences(old, new) if change.fills_blank and len(change.path) == 1}
        for old, new in ((then.all_facts, now.all_facts), (then.facts, now.facts))
    )
    return replace(then, **own, facts=then.facts | facts)


def severity_rank(status: str) -> int:
    """Return a rank for comparing statuses: 2 for fail, 1 for marginal, and 0 for any other."""
    return GRADES.index(status) if status in GRADES else 0


def step_for(name: str, status: str, disposition: str, verdict_step: Message, *, history: bool = False) -> Message:
    """Return the next action for a lot whose standing is `name`.

    `verdict_step` ignores people's decisions, so it is used only where the standing calls for nothing else.
    """
    if name == "void":
        return Message("The lot was entered by mistake. Nothing needs to be done.")
    if name == "scrapped":
        return Message("The lot has already been scrapped.")
    if name == "rework":
        return Message("Rework the lot. QC then begins a new inspection.")
    if name == "held" and status == "pass":
        return Message("The lot stays held until QC releases it.")
    if name == "held" and status not in GRADES:
        return Message("Hold the lot. {step}", step=verdict_step)
    if name == "cleared" and disposition == "concession":
        return Message("The lot may ship under a concession.")
    if name == "cleared" and status != "pass":
        return Message("The lot may ship: QC has released it.")
    if name == "cleared" and history:
        return Message("The lot was imported as history, and new limits do not reach it. A certificate applies them.")
    if name == "testing" and status in GRADES and disposition in CLEARANCES:
        return Message("Wait until the new scan or result counts. QC: look at it if it needs a person.")
    if name == "testing" and status in GRADES:
        return Message("The lot was imported as history. If it is still in the plant, hold it or decide about it.")
    if name == "testing" and history:
        return Message("The lot was imported as history, with no verdict. Test it only if it is still in the plant.")
    return verdict_step


def step_after_shipping(name: str, step: Message, *, wholly: bool) -> Message:
    """Return the next action for a lot that has shipped wholly or in part. `step` is the one for a lot in the plant."""
    if name == "testing":
        return step
    if name == "cleared":
        return Message("The whole lot has shipped.") if wholly else step
    if wholly:
        return Message("Tell the customer: the lot has already shipped. Then record what is agreed as a decision.")
    return Message("Tell the customer: part of the lot has already shipped. For the rest: {step}", step=step)
