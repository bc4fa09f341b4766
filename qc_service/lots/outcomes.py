"""Classify lots by their results. The period report and the lot list's filters share these rules, so they agree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, time
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import case, exists, or_, select
from sqlalchemy.orm import aliased
from sqlmodel import Session, col, func

from qc_service.language.messages import Message
from qc_service.quality.verdict import FLAGGED, GRADES
from qc_service.store.tables.lots import Assessment, Lot, LotEvent, PastRound

CAUSES = {
    "loose_shell": Message("Loose shell"),
    "low_force": Message("Low push-out force"),
    "gaps_fail": Message("Gaps: loss above the limit"),
    "calorimeter": Message("Calorimeter: loss above the warning level or the limit"),
    "gaps_marginal": Message("Gaps: loss above the warning level"),
    "risk": Message("Gaps: too high a chance of a fail"),
    "decision": Message("Reworked or scrapped for another reason"),
}
WAITS = {
    "same_day": Message("Verdict on the day of rolling"),
    "next_day": Message("Verdict on the next day"),
    "three_days": Message("Verdict after 2 or 3 days"),
    "later": Message("Verdict after 4 days or more"),
    "wait_unknown": Message("Time of the verdict not known"),
}
FIGURES = {
    "first_pass": Message("Passed first time"),
    "not_first_pass": Message("Did not pass first time"),
    "undecided": Message("No verdict yet"),
    "judged": Message("Counted in the first-pass yield"),
    "corrected": Message("Improved by a correction"),
    "held": Message("Held now"),
    "reworked": Message("Reworked"),
    "released": Message("Released by QC"),
    "conceded": Message("Under a concession"),
    "scrapped": Message("Scrapped lots"),
    "no_length": Message("No length given"),
    "timed": Message("Hours to the verdict are known"),
    **CAUSES,
    **WAITS,
}

# The cause for each beginning of a stored reason. The first entry that matches a verdict is its cause, because a
# loose shell also lowers the force and widens the gap.
_CAUSE_BY_PREFIX = {
    "Loose shell": "loose_shell",
    "Push-out force is": "low_force",
    "Gaps under the fins cost": "gaps",
    "The calorimeter shows": "calorimeter",
    "There is a {chance": "risk",
}
_WAIT_BY_DAYS = {0: "same_day", 1: "next_day", 2: "three_days", 3: "three_days"}

# A demo lot's rolling time is made up, so its history has an entry of this kind with a made-up time of the verdict.
SIMULATED_VERDICT = "simulated"

_DID_NOT_PASS = or_(
    col(Lot.first_status).in_(FLAGGED),
    col(Lot.first_flagged_id).is_not(None),
    col(Lot.round) > 1,
    col(Lot.standing).in_(("rework", "scrapped")),
)
# An SQL column with the key of FIGURES that says how a lot counts in the first-pass yield.
FIRST_RESULT = case(
    (_DID_NOT_PASS, "not_first_pass"), (col(Lot.first_status) == "pass", "first_pass"), else_="undecided"
)


@dataclass(frozen=True, slots=True)
class Outcome:
    """One lot's data for the period report, and the figures that it counts in."""

    lot_id: int
    day: date  # of rolling, in the plant's zone
    mill_id: int
    tube_type_id: int
    shift: str
    metres: float | None
    hours: float | None  # from rolling to the first verdict
    figures: frozenset[str]  # the keys of FIGURES that this lot counts in


def outcomes(session: Session, conditions: Sequence[Any], zone: ZoneInfo) -> Iterator[Outcome]:
    """Yield the outcome of each lot that meets the SQL conditions. It takes one query, which reads only those lots."""
    for lot in session.connection().execute(_outcome_query().where(*conditions)):
        rolled = lot.rolled_at.astimezone(zone)
        figures, hours = set(_result_figures(lot)), None
        judged_at = None if lot.history or lot.came_judged else lot.judged_at
        if judged_at and judged_at >= lot.rolled_at:
            figures.add(_WAIT_BY_DAYS.get((judged_at.astimezone(zone).date() - rolled.date()).days, "later"))
            if rolled.time() != time():  # exactly midnight means a date that was entered without a time
                hours = (judged_at - lot.rolled_at).total_seconds() / 3600
                figures.add("timed")
        elif lot.judged_at:
            figures.add("wait_unknown")
        yield Outcome(
            lot.id, rolled.date(), lot.mill_id, lot.tube_type_id, lot.shift, lot.metres, hours, frozenset(figures)
        )


def _result_figures(lot: Any) -> Iterator[str]:
    """Yield the keys of FIGURES that a row counts in, except those about the time to the verdict."""
    reworked, scrapped = lot.round > 1 or lot.standing == "rework", lot.standing == "scrapped"
    if lot.first_result == "not_first_pass":
        yield from ("judged", "not_first_pass", _cause(lot.flagged_as, lot.reasons or []))
    elif lot.first_result == "first_pass":
        yield from ("judged", "first_pass")
    else:
        yield "undecided"
    facts = {
        "corrected": lot.first_corrected,
        "held": lot.standing == "held",
        "reworked": reworked,
        "released": lot.disposition == "released",
        "conceded": lot.disposition == "concession",
        "scrapped": scrapped,
        "no_length": lot.metres is None,
    }
    yield from (name for name, holds in facts.items() if holds)


def _cause(status: str | None, reasons: list[dict[str, Any]]) -> str:
    """Return the key in CAUSES that says why a lot did not pass the first time."""
    for prefix, cause in _CAUSE_BY_PREFIX.items():
        if any(reason["text"].startswith(prefix) for reason in reasons):
            return cause if cause != "gaps" else "gaps_fail" if status == "fail" else "gaps_marginal"
    return "decision"


def _outcome_query() -> Any:
    """Return the query for lots, with the time of each one's first final verdict and the reasons that flagged it."""
    flagging, verdict = aliased(Assessment), aliased(Assessment)
    own = col(Assessment.lot_id) == Lot.id
    earliest, latest = (select(end(Assessment.id)).where(own).scalar_subquery() for end in (func.min, func.max))
    first_graded = select(func.min(Assessment.id)).where(own, col(Assessment.status).in_(GRADES)).scalar_subquery()
    first_round = select(col(PastRound.assessment_id)).where(
        col(PastRound.lot_id) == Lot.id, col(PastRound.number) == 1
    )
    imported = exists().where(col(LotEvent.lot_id) == Lot.id, col(LotEvent.kind) == "imported")
    simulated = select(func.min(LotEvent.at)).where(
        col(LotEvent.lot_id) == Lot.id, col(LotEvent.kind) == SIMULATED_VERDICT
    )
    simulated_at = case((col(Lot.demo) & col(verdict.id).is_not(None), simulated.scalar_subquery()))
    names = ["id", "rolled_at", "mill_id", "tube_type_id", "shift", "metres"]
    names += ["first_corrected", "standing", "disposition", "round", "history"]
    flagged_by = case((col(Lot.first_status).in_(FLAGGED), func.coalesce(first_round.scalar_subquery(), latest)))
    return (
        select(
            *(getattr(Lot, name) for name in names),
            FIRST_RESULT.label("first_result"),
            col(flagging.reasons),
            col(flagging.status).label("flagged_as"),
            func.coalesce(simulated_at, verdict.created_at).label("judged_at"),
            # In that case judged_at is the time of the import. A journal does not say when the lab had its verdict.
            ((col(verdict.id) == earliest) & imported).label("came_judged"),
        )
        .select_from(Lot)
        .outerjoin(flagging, col(flagging.id) == func.coalesce(Lot.first_flagged_id, flagged_by))
        .outerjoin(verdict, col(verdict.id) == first_graded)
    )
