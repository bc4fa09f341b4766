"""Which change of a lot is news, and for whom."""

from dataclasses import dataclass, field, replace
from typing import Literal

from qc_service.language.messages import Message
from qc_service.lots.alert_wording import verdict_title
from qc_service.lots.labels import DISPOSITION_NAMES
from qc_service.roles import Actor
from qc_service.store.tables.lots import Lot

_WORTH_TELLING_PERCENT = 1  # of loss, for a lot that has been reported already

_BY_HAND = {
    "held": Message("Lot {lot} is held"),
    "rework": Message("Lot {lot} goes to rework"),
    "scrap": Message("Lot {lot} is scrapped"),
    "void": Message("Lot {lot} is void: it was entered by mistake"),
}


@dataclass(frozen=True)
class AskedWithdrawal:
    certificate_id: int
    actor: Actor
    reason: str


@dataclass(frozen=True)
class Withdrawals:
    """The numbers of the certificates that a change has withdrawn, and a line for each that has no successor yet."""

    fresh: tuple[str, ...] = ()
    lines: dict[str, Message] = field(default_factory=dict)


@dataclass
class Occasion:
    """Why a lot is looked at again. After a `clerical` change its verdict stands, and only its standing is redone."""

    clerical: bool = False
    of_limits: bool = False  # nothing about the lot itself has changed
    scan_queued: bool = False
    moved_from: str | None = None  # the name of a mill
    length_was: tuple[float | None] | None = None  # in metres, if it was corrected
    decision: str | None = None
    by: str = ""
    reason: str | Message = ""
    withdrawal: AskedWithdrawal | None = None

    def in_words(self) -> Message:
        decision = DISPOSITION_NAMES[self.decision or "none"]
        return Message(
            "Decided by {name}: {decision}. Reason: {reason}", name=self.by, decision=decision, reason=self.reason
        )


@dataclass(frozen=True)
class Move:
    """The lot's standing, settled status and loss before a change, and what has happened."""

    standing: str
    status: str | None
    loss_percent: float | None
    lapse: Message | None
    occasion: Occasion
    withdrawals: Withdrawals = field(default_factory=Withdrawals)


@dataclass(frozen=True)
class News:
    """An `alarm` goes to all who follow the mill, and waits to be acknowledged. An `update` adds figures to one.

    A `pause` is an alarm that is sent only if it lasts: it usually ends within seconds. An `ending` closes what went
    before, and goes to those who heard that.
    """

    weight: Literal["alarm", "update", "pause", "ending"]
    title: Message
    severity: str  # a status, or "notice"
    lead: Message | None = None
    withdrawals: Withdrawals = field(default_factory=Withdrawals)


def news_of(lot: Lot, move: Move) -> News | None:
    """A withdrawn certificate is always an alarm: the customer may have it. Later news repeats it."""
    news, fresh = _news_of_standing(lot, move), move.withdrawals.fresh
    if fresh and (news is None or news.weight != "alarm"):
        title = Message("Certificate {number} of lot {lot} is withdrawn", number=", ".join(fresh), lot=lot.lot_number)
        news = News("alarm", title, "notice", news.lead if news else None)
    return news and replace(news, withdrawals=move.withdrawals)


def _news_of_standing(lot: Lot, move: Move) -> News | None:
    """The first rule that applies decides. Every way of ceasing to be cleared has one."""
    number, occasion = lot.lot_number, move.occasion
    was_cleared = move.standing == "cleared"
    if occasion.decision in _BY_HAND:
        quiet = occasion.decision == "void" and (lot.history or not was_cleared)
        title = Message(_BY_HAND[occasion.decision].text, lot=number)
        return News("ending" if quiet else "alarm", title, "notice", occasion.in_words())
    if occasion.decision:
        return News("ending", Message("Lot {lot} may ship", lot=number), "notice", occasion.in_words())
    if lot.standing == "void" or (lot.history and not (was_cleared and not lot.may_ship)):
        return None
    severity = lot.status if lot.flagged else "notice"
    changed = lot.settled_status != move.status and (move.status is not None or lot.flagged)
    if move.lapse and not (changed and lot.status == "fail"):
        return News(
            "alarm", Message("Lot {lot} is held again: its clearance has lapsed", lot=number), severity, move.lapse
        )
    if changed:
        return News("alarm", verdict_title(lot, lot.status, move.status), lot.status, move.lapse)
    if lot.standing == "held" and move.standing != "held":
        return News("alarm", Message("Lot {lot} is held", lot=number), lot.status if lot.flagged else "marginal")
    if was_cleared and not lot.may_ship:
        title = Message("Lot {lot} must not ship for now: it is being tested again", lot=number)
        return News("pause" if occasion.scan_queued else "alarm", title, "notice")
    if lot.may_ship and not was_cleared and (move.status is not None or lot.round > 1):
        return News("ending", Message("Lot {lot} may ship", lot=number), "notice")
    if occasion.moved_from and lot.standing in ("held", "rework"):
        title = Message("Lot {lot}, which must not ship, now belongs to mill {mill}", lot=number, mill=lot.mill.name)
        return News("alarm", title, severity, Message("It was recorded under mill {mill}.", mill=occasion.moved_from))
    if lot.standing == "held" and lot.status == "fail" and _loss_is_news(move.loss_percent, lot.loss_percent):
        return News("update", Message("Lot {lot} has failed: new figures", lot=number), "fail")
    return None


def _loss_is_news(before: float | None, after: float | None) -> bool:
    return after is not None and (before is None or after > before + _WORTH_TELLING_PERCENT)
