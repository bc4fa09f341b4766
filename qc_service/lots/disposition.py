"""People's decisions about a lot, such as release, rework or scrap. A decision never changes the computed verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

from sqlmodel import Session, col, select

from qc_service.errors import ConflictError, ForbiddenError, InputError
from qc_service.language.messages import Message
from qc_service.lots.alert_rules import ChangeCause
from qc_service.lots.assess import latest_assessment
from qc_service.lots.change import IS_VOID, Change, change_lot
from qc_service.lots.grounds import grounds_of
from qc_service.lots.labels import DISPOSITION_NAMES, STANDING_NAMES, STATUS_NAMES
from qc_service.lots.lookup import by_name, lock_lot
from qc_service.lots.outbox import gather_alerts
from qc_service.lots.questions import page_holding_another
from qc_service.lots.waiting_files import sort_files_naming
from qc_service.plant import Plant
from qc_service.quality.standing import CLEARANCES, LOSS_TOLERANCE_PERCENT
from qc_service.roles import ADMIN, PLANNER, QC, Actor
from qc_service.spelling.names import name_key, void_key
from qc_service.spelling.text import tidy_text
from qc_service.spelling.times import now
from qc_service.store.tables.lots import Lot, LotEvent

MOST_AT_ONCE = 500


@dataclass(frozen=True)
class Decision:
    """The label of a kind of decision, and the roles that may take it."""

    label: Message
    roles: tuple[str, ...]


DECISIONS = {
    "released": Decision(Message("Release the lot"), (QC,)),
    "concession": Decision(Message("Grant a concession"), (PLANNER,)),
    "rework": Decision(Message("Send for rework"), (QC,)),
    "scrap": Decision(Message("Scrap the lot"), (QC,)),
    "held": Decision(Message("Hold the lot"), (QC, PLANNER)),
    "void": Decision(Message("Void: entered by mistake"), (QC,)),
}
_FINAL_DISPOSITIONS = ("scrap", "void")  # only an administrator can undo these, and they need no verdict


@dataclass(frozen=True)
class Seen:
    """The lot's status and revision as shown to the person who decides. A field that is None is not checked."""

    status: str | None = None
    revision: int | None = None


@dataclass(frozen=True)
class Decided:
    """The result of a decision about one lot. `refusal` is None if the decision was taken."""

    lot: Lot
    refusal: InputError | None


def obstacle(lot: Lot, disposition: str) -> Message | None:
    """Return why nobody can take this decision about the lot now, or None if it can be taken."""
    if disposition == lot.disposition and (disposition not in CLEARANCES or lot.may_ship):
        return Message("That decision has already been taken.")
    if lot.disposition == "void" and disposition != "held":
        return IS_VOID
    if (disposition == "void" and lot.has_shipped) or (disposition in ("rework", "scrap") and lot.has_left):
        return Message("The lot has shipped. If that was a mistake, or it has come back, cancel the shipment first.")
    if disposition in CLEARANCES and lot.status in ("pending", "review"):
        return Message("The lot has no verdict yet, so it cannot leave.")
    if disposition == "released" and lot.status == "fail":
        return Message("A failed lot cannot be released. A planner can grant a concession.")
    if disposition == "concession" and not lot.flagged:
        return Message("A lot that passes needs no concession.")
    return None


def open_decisions(lot: Lot, actor: Actor) -> dict[str, Decision]:
    """Return the decisions that the actor can take about the lot now, by disposition."""
    if lot.disposition in _FINAL_DISPOSITIONS and not actor.may(ADMIN):
        return {}
    return {name: item for name, item in DECISIONS.items() if actor.may(*item.roles) and not obstacle(lot, name)}


def decide(
    plant: Plant,
    actor: Actor,
    lot_id: int,
    disposition: str,
    reason: str,
    *,
    seen_status: str | None = None,
    seen_revision: int | None = None,
    consent: str = "",
) -> Lot:
    """Take a decision about one lot and return the lot, or raise InputError if the decision is refused.

    `seen_status` and `seen_revision` are those that the person was shown. If the lot has changed since, the decision is
    refused. `consent` is as in `decide_many`.
    """
    seen = {lot_id: Seen(seen_status, seen_revision)}
    [decided] = decide_many(plant, actor, [lot_id], disposition, reason, seen, consent=consent)
    if decided.refusal:
        raise decided.refusal
    return decided.lot


def decide_many(
    plant: Plant,
    actor: Actor,
    lot_ids: Sequence[int],
    disposition: str,
    reason: str,
    seen: Mapping[int, Seen] | None = None,
    *,
    consent: str = "",
) -> list[Decided]:
    """Take the same decision about several lots, and return each one's result. One refusal does not stop the others.

    `consent` names the customer's letter or other consent. It is kept with the reason of a concession.
    """
    if disposition not in DECISIONS:
        raise InputError(Message("Choose a decision."), "disposition")
    actor.require(*DECISIONS[disposition].roles)
    occasion = ChangeCause(clerical=True, decision=disposition, by=actor.name)
    occasion.reason = tidy_text(reason, "reason", longest=500, required=True)
    if disposition == "concession" and (consent := tidy_text(consent, "consent", longest=200)):
        occasion.reason = Message("{reason} (customer's consent: {consent})", reason=occasion.reason, consent=consent)
    if not 1 <= len(set(lot_ids)) <= MOST_AT_ONCE:
        raise InputError(Message("Choose from 1 to {limit} lots.", limit=MOST_AT_ONCE), "lot_ids")
    outcomes = []
    with plant.write() as session, gather_alerts(session, occasion.in_words()):
        for lot_id in sorted(set(lot_ids)):  # lock in the order of ids, to avoid deadlocks
            lot = lock_lot(session, lot_id)
            refusal = _bulk_refusal(lot, disposition) if len(set(lot_ids)) > 1 else None
            refusal = refusal or _refusal(plant, session, actor, lot, disposition, (seen or {}).get(lot_id, Seen()))
            if refusal is None:
                was_void = lot.disposition == "void"
                with change_lot(plant, session, lot_id, actor, even_if_void=True) as change:
                    take_decision(change, occasion)
                if was_void:
                    sort_files_naming(plant, session, lot)
            outcomes.append(Decided(lot, refusal))
    return outcomes


def _bulk_refusal(lot: Lot, disposition: str) -> InputError | None:
    """Return an error if this decision must be taken about the lot alone, not for several lots at once.

    Otherwise a lot that was selected along with others could return from scrap, or ship from rework, unnoticed.
    """
    undoes = lot.disposition in _FINAL_DISPOSITIONS or (lot.disposition == "rework" and disposition in CLEARANCES)
    if undoes and disposition != lot.disposition:
        standing = STANDING_NAMES[lot.standing]
        return ConflictError(Message("Its standing is “{standing}”. Decide about it alone.", standing=standing))
    return None


def _refusal(plant: Plant, session: Session, actor: Actor, lot: Lot, disposition: str, seen: Seen) -> InputError | None:
    """Return the error that refuses the decision, or None if it is allowed.

    Except for scrap and void, this also judges the lot by the current limits. That verdict is kept even if the decision
    is then refused.
    """
    if lot.disposition in _FINAL_DISPOSITIONS and disposition != lot.disposition and not actor.may(ADMIN):
        scrapped = Message("The lot is scrapped. Only an administrator can undo that.")
        return ForbiddenError(scrapped if lot.disposition == "scrap" else IS_VOID)
    if cause := _changed_since(lot, seen) or (obstacle(lot, disposition) if disposition == lot.disposition else None):
        return ConflictError(cause)
    if lot.disposition == "void" and _restored_key(session, lot) is None:
        return ConflictError(Message("Lot “{number}” is already recorded.", number=lot.lot_number))
    if disposition == "void" and (cause := page_holding_another(session, lot.id)):
        return ConflictError(cause)
    if disposition not in _FINAL_DISPOSITIONS:
        loss_percent = lot.loss_percent
        with change_lot(plant, session, lot.id, actor, even_if_void=True) as change:
            change.occasion.of_limits = True
        if disposition == "held":  # the new verdict may have held it already, which is no reason to refuse
            return None
        worse = (lot.loss_percent or 0) > (loss_percent or 0) + LOSS_TOLERANCE_PERCENT
        if cause := _changed_since(lot, Seen(seen.status, seen.revision if worse else None)):
            return ConflictError(cause)
    return ConflictError(cause) if (cause := obstacle(lot, disposition)) else None


def _changed_since(lot: Lot, seen: Seen) -> Message | None:
    """Return a message if the lot's status or revision differs from the one that the person saw."""
    if seen.status not in (None, lot.status):
        return Message("The verdict has just changed to “{status}”. Decide again.", status=STATUS_NAMES[lot.status])
    if seen.revision not in (None, lot.revision):
        return Message("The lot has just changed. Look at it, and decide again.")
    return None


def take_decision(change: Change, occasion: ChangeCause) -> None:
    """Apply `occasion.decision` to the lot and add it to the history. The caller has checked that it is allowed."""
    session, lot, disposition = change.session, change.lot, occasion.decision
    assert disposition
    if disposition == "void":
        lot.key = void_key(lot.id)
    elif lot.disposition == "void":
        lot.key = _restored_key(session, lot) or lot.key
    grounds = grounds_of(session, lot, latest_assessment(session, lot.id)) if disposition in CLEARANCES else None
    lot.disposition, lot.decided_at, lot.grounds = disposition, now(), None
    if grounds:  # a result that does not count yet has not been seen, so the decision cannot cover it
        lot.grounds = asdict(replace(grounds, awaited=[]))
    lot.history = lot.history and disposition == "void"
    change.occasion = occasion
    entry = Message("{decision}. Reason: {reason}", decision=DISPOSITION_NAMES[disposition], reason=occasion.reason)
    change.note("disposition", entry)


def _restored_key(session: Session, lot: Lot) -> str | None:
    """Return the key for a void lot that is being restored, or None if another lot now has its number."""
    return None if by_name(session, Lot, lot.lot_number) else name_key(lot.lot_number)


def latest_decision(session: Session, lot_id: int) -> LotEvent | None:
    """Return the history's latest entry about a disposition in the current inspection round, if there is one."""
    events = select(LotEvent).where(LotEvent.lot_id == lot_id, col(LotEvent.kind).in_(("disposition", "round")))
    latest = session.exec(events.order_by(col(LotEvent.id).desc()).limit(1)).first()
    return latest if latest and latest.kind == "disposition" else None
