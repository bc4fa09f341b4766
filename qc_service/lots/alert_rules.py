"""Decide whether a change to a lot needs an alert, and of which kind."""

from dataclasses import dataclass, field, replace
from typing import Literal

from qc_service.language.messages import Message
from qc_service.lots.alert_wording import verdict_title
from qc_service.lots.labels import DISPOSITION_NAMES
from qc_service.roles import Actor
from qc_service.store.tables.lots import Lot

_MIN_REPORTED_LOSS_RISE_PERCENT = 1  # a failed lot is reported again if its loss rises by more percentage points

_DECISION_TITLES = {
    "held": Message("Lot {lot} is held"),
    "rework": Message("Lot {lot} goes to rework"),
    "scrap": Message("Lot {lot} is scrapped"),
    "void": Message("Lot {lot} is void: it was entered by mistake"),
}


@dataclass(frozen=True)
class AskedWithdrawal:
    """A person's request to withdraw a certificate."""

    certificate_id: int
    actor: Actor
    reason: str


@dataclass(frozen=True)
class Withdrawals:
    """A lot's withdrawn certificates.

    `fresh` has the numbers of those that this change withdrew. `lines` has a line of text, by number, for each
    withdrawn certificate that has not been replaced yet.
    """

    fresh: tuple[str, ...] = ()
    lines: dict[str, Message] = field(default_factory=dict)


@dataclass
class ChangeCause:
    """The cause of a change to a lot. A `clerical` change keeps the verdict, and only the standing is updated."""

    clerical: bool = False
    of_limits: bool = False  # the lot itself is unchanged, and is only judged by the current limits
    scan_queued: bool = False
    moved_from: str | None = None  # the name of the previous mill, if the mill was changed
    length_was: tuple[float | None] | None = None  # the previous metres in the plant, if they have changed
    decision: str | None = None
    by: str = ""
    reason: str | Message = ""
    withdrawal: AskedWithdrawal | None = None
    cancellation: Message | None = None  # says which of the lot's shipments was cancelled, and why

    def in_words(self) -> Message:
        """Return a sentence that says who decided what, and why."""
        decision = DISPOSITION_NAMES[self.decision or "none"]
        return Message(
            "Decided by {name}: {decision}. Reason: {reason}", name=self.by, decision=decision, reason=self.reason
        )


@dataclass(frozen=True)
class Transition:
    """A lot's standing, settled status and loss before a change, with the change's cause and its side effects."""

    standing: str
    status: str | None
    loss_percent: float | None
    lapse: Message | None
    occasion: ChangeCause
    withdrawals: Withdrawals = field(default_factory=Withdrawals)
    verdict: str | None = None  # the status before the change, even if it was pending or review


@dataclass(frozen=True)
class News:
    """The alert that a change calls for. `weight` says how it is sent.

    An "alarm" goes to every channel that follows the mill, and stays open until it is acknowledged. An "update" adds
    figures to an earlier alarm. A "pause" is an alarm that is sent only if it lasts, because it usually ends within
    seconds. An "ending" closes the earlier alerts, and goes to the channels that got them. A "retraction" does the
    same, but stays open, because the lot is still held.
    """

    weight: Literal["alarm", "update", "pause", "ending", "retraction"]
    title: Message
    severity: str  # a status, or "notice"
    lead: Message | None = None
    withdrawals: Withdrawals = field(default_factory=Withdrawals)


def news_of(lot: Lot, move: Transition) -> News | None:
    """Return the alert that the change calls for, or None.

    Withdrawing a certificate is always an alarm, because the customer may already have it. Later alerts about the lot
    mention the withdrawal again. A fail that is taken back is always news to those who heard of it.
    """
    news, fresh = _news_of_standing(lot, move), move.withdrawals.fresh
    if news is None and move.verdict == "fail" and lot.status != "fail":
        weight: Literal["retraction", "ending"] = "retraction" if lot.standing == "held" else "ending"
        news = News(weight, verdict_title(lot, lot.status, "fail"), "notice")
    if fresh and (news is None or news.weight != "alarm"):
        title = Message("Certificate {number} of lot {lot} is withdrawn", number=", ".join(fresh), lot=lot.lot_number)
        news = News("alarm", title, "notice", news.lead if news else None)
    if news and lot.has_shipped and not lot.may_ship:
        shipped = Message("it has already shipped") if lot.has_left else Message("part of it has already shipped")
        news = replace(news, title=Message("{news} ({shipped})", news=news.title, shipped=shipped))
    return news and replace(news, withdrawals=move.withdrawals)


def _news_of_standing(lot: Lot, move: Transition) -> News | None:
    """Return the alert for the change in the lot's standing or verdict, or None. The first rule that applies decides.

    There is a rule for every way in which a lot can stop being cleared.
    """
    number, occasion = lot.lot_number, move.occasion
    was_cleared = move.standing == "cleared"
    cleared = (
        Message("Lot {lot} is cleared again", lot=number) if lot.has_left else Message("Lot {lot} may ship", lot=number)
    )
    if occasion.decision in _DECISION_TITLES:
        quiet = occasion.decision == "void" and (lot.history or not was_cleared)
        title = Message(_DECISION_TITLES[occasion.decision].text, lot=number)
        return News("ending" if quiet else "alarm", title, "notice", occasion.in_words())
    if occasion.decision and lot.may_ship:  # a concession does not clear a lot that has an open question
        return News("ending", cleared, "notice", occasion.in_words())
    if lot.standing == "void" or (lot.history and not (was_cleared and not lot.may_ship)):
        return None
    severity = lot.status if lot.flagged else "notice"
    changed = lot.settled_status != move.status and (move.status is not None or lot.flagged)
    changed |= lot.status == "fail" and move.verdict in ("pending", "review")  # also after a fail was taken back
    if move.lapse and not (changed and lot.status == "fail"):
        return News(
            "alarm", Message("Lot {lot} is held again: its clearance has lapsed", lot=number), severity, move.lapse
        )
    if changed:
        return News(
            "alarm", verdict_title(lot, lot.status, move.status), lot.status, move.lapse or occasion.cancellation
        )
    # After a cancellation, the earlier alert would name a customer who does not have the lot.
    if lot.standing == "held" and (move.standing != "held" or occasion.cancellation):
        title = Message("Lot {lot} is held", lot=number)
        return News("alarm", title, lot.status if lot.flagged else "marginal", occasion.cancellation)
    if was_cleared and not lot.may_ship:
        title = Message("Lot {lot} must not ship for now: it is being tested again", lot=number)
        title = Message("Lot {lot} is being tested again", lot=number) if lot.has_left else title
        return News("pause" if occasion.scan_queued else "alarm", title, "notice")
    if lot.may_ship and not was_cleared and (move.status is not None or lot.round > 1):
        return News("ending", cleared, "notice")
    if occasion.moved_from and lot.standing in ("held", "rework"):
        title = Message("Lot {lot}, which must not ship, now belongs to mill {mill}", lot=number, mill=lot.mill.name)
        return News("alarm", title, severity, Message("It was recorded under mill {mill}.", mill=occasion.moved_from))
    if lot.standing == "held" and lot.status == "fail" and _loss_has_risen(move.loss_percent, lot.loss_percent):
        return News("update", Message("Lot {lot} has failed: new figures", lot=number), "fail")
    return None


def _loss_has_risen(before: float | None, after: float | None) -> bool:
    return after is not None and (before is None or after > before + _MIN_REPORTED_LOSS_RISE_PERCENT)
