"""Hold a recorded lot if a journal has a failing or marginal result under its number.

This looks only at a row's lot number and test results, so nothing else about the row or the file can hide them. The
lot's own values are never changed, but QC must look at it before it ships.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

from sqlmodel import Session, select

from qc_service.errors import InputError
from qc_service.journal.catalogue import Catalogue
from qc_service.journal.comparing import describe_specimen, parts, shown
from qc_service.journal.headings import FORCE, PSI
from qc_service.journal.planned_lot import Facts
from qc_service.journal.reading import BORE, Finding
from qc_service.journal.recorded_lots import Parts, new_specimens, past_inspection_values, removed_by_hand, stored_facts
from qc_service.language.messages import Message, join_sentences
from qc_service.lots.alert_rules import ChangeCause
from qc_service.lots.change import change_lot
from qc_service.lots.contact_models import active_model
from qc_service.lots.disposition import take_decision
from qc_service.lots.lookup import get_lot, twin_keys
from qc_service.physics.contact import ContactModel
from qc_service.plant import Plant
from qc_service.quality.evidence import Evidence, typed_psi_warning
from qc_service.quality.standing import LOSS_TOLERANCE_PERCENT
from qc_service.quality.verdict import judge
from qc_service.roles import Actor
from qc_service.spelling.names import name_key, twin_key
from qc_service.store.tables.catalogue import TubeType
from qc_service.store.tables.lots import Lot, LotEvent

_MAX_KEYS_PER_QUERY = 5000
_MAX_NAMED_CLAIMS = 5
_CANNOT_SHIP = ("rework", "scrapped")  # a hold would undo these decisions


@dataclass(frozen=True, slots=True)
class Claim:
    """A force, a bore or a specimen that the file gives for a recorded lot."""

    name: str
    value: Any

    @property
    def mark(self) -> str:
        """A text that identifies the claim. It is stored with a hold, so that later imports recognise the claim."""
        return (
            f"{self.value.psi_percent:g}/{self.value.delta_mm}" if self.name == PSI else f"{self.name}={self.value:g}"
        )


@dataclass(frozen=True, slots=True)
class Dispute:
    """The recorded lot `id`, and the claims that hold it, each with the row that makes it."""

    id: int
    lot_number: str
    claims: dict[Claim, Finding]

    @property
    def message(self) -> Message:
        """A text that says which rows and values hold the lot."""
        named = []
        for claim, finding in list(self.claims.items())[:_MAX_NAMED_CLAIMS]:
            value = claim.value
            ours = describe_specimen((value.psi_percent, value.delta_mm)) if claim.name == PSI else value
            cause = Message("With “{ours}”, lot “{number}” must not ship.", ours=ours, number=self.lot_number)
            named.append(finding.remark(cause, claim.name).message)
        return join_sentences(named)


def find_disputes(session: Session, findings: Iterable[Finding], zone: ZoneInfo, *, history: bool) -> list[Dispute]:
    """Return the recorded lots that the findings hold. An import as `history` spares only lots that are history too."""
    twins, by_key = twin_keys(session), defaultdict(list)
    highest_limit_kn = max(limits["min_force_kn"] for limits in session.exec(select(TubeType.limits)))
    for finding in findings:
        results, number = finding.results, finding.lot_number
        if results[PSI] or results[BORE] or any(force <= highest_limit_kn for force in results[FORCE]):
            by_key[twin_key(number) if twins and twin_key(number) in twins else name_key(number)].append(finding)
    keys, catalogue, model, disputes = list(by_key), Catalogue(session), active_model(session), []
    for start in range(0, len(keys), _MAX_KEYS_PER_QUERY):
        stored = stored_facts(session, keys[start : start + _MAX_KEYS_PER_QUERY])
        ids = [facts["id"] for facts in stored.values()]
        removed, past = removed_by_hand(session, ids), past_inspection_values(session, ids, zone)
        for key, facts in stored.items():
            if facts["standing"] in _CANNOT_SHIP or (history and facts["history"]):
                continue
            claims = {claim: one for one in by_key[key] for claim in _new_claims(one, facts, removed, past, zone)}
            if not claims:
                continue
            lot, earlier = get_lot(session, facts["id"]), _earlier_marks(session, facts["id"])
            if holding := {
                claim: one
                for claim, one in claims.items()
                if claim.mark not in earlier and is_flagging(claim, lot, _tube_types(catalogue, lot, one), model)
            }:
                disputes.append(Dispute(lot.id, lot.lot_number, holding))
    return disputes


def _new_claims(finding: Finding, facts: Facts, removed: Parts, past: Parts, zone: ZoneInfo) -> Iterator[Claim]:
    """Yield the row's results, except those that the lot has, or had before a person's correction or a rework.

    A row that is dated later than the lot may be a new test with the same result, so a rework does not excuse it.
    """
    is_later = finding.rolled_at and f"{finding.rolled_at:%Y-%m-%d}" > shown("rolled_at", facts["rolled_at"], zone)
    for name in (FORCE, BORE):
        for value in finding.results[name]:
            known = parts(name, facts[name]) + removed[facts["id"], name]
            if not is_later:
                known += past[facts["id"], name]
            if not parts(name, [value] if name == FORCE else value) & known:
                yield Claim(name, value)
    specimens = {(one.psi_percent, one.delta_mm): one for one in finding.results[PSI] if not typed_psi_warning(one)}
    yield from (Claim(PSI, specimens[figures]) for figures in new_specimens(list(specimens), facts)[0])


def _tube_types(catalogue: Catalogue, lot: Lot, finding: Finding) -> list[TubeType]:
    """Return the lot's tube type, and the row's if it names another that is known. Either may be the right one."""
    with suppress(InputError):
        if finding.tube_type and (named := catalogue.tube_type(finding.tube_type)).id != lot.tube_type_id:
            return [lot.tube_type, named]
    return [lot.tube_type]


def is_flagging(claim: Claim, lot: Lot, tube_types: Sequence[TubeType], model: ContactModel) -> bool:
    """Return whether the claim alone fails a lot of one of these types, or is marginal and worse than the lot."""
    given: dict[str, Any] = {FORCE: {"forces_kn": (claim.value,)}, PSI: {"specimens": (claim.value,)}}
    for tube_type in tube_types:
        with suppress(InputError):  # an impossible value is an error of its row, and says nothing of the lot
            evidence = Evidence(tube_type.tube, lot.medium.conductivity, **given.get(claim.name, {BORE: claim.value}))
            verdict = judge(evidence, lot.limits_as(tube_type), model)
            is_worse = (verdict.loss_percent or 0) > (lot.loss_percent or 0) + LOSS_TOLERANCE_PERCENT
            if verdict.status == "fail" or (verdict.alarming and is_worse):
                return True
    return False


def hold(plant: Plant, session: Session, actor: Actor, lot_id: int, claims: list[Claim], cause: Message) -> None:
    """Hold the lot, and store the claims' marks in the reason.

    The hold is recorded as the service's own. Undoing an earlier import may still empty the blanks that it filled, but
    does not void the lot, which would lose the claims.
    """
    reason = Message(cause.text, **cause.params, marks=" ".join(one.mark for one in claims))
    with change_lot(plant, session, lot_id) as change:
        take_decision(change, ChangeCause(clerical=True, decision="held", by=actor.name, reason=reason))


def _earlier_marks(session: Session, lot_id: int) -> set[str]:
    """Return the marks of the claims that have held this lot before. The same file may be imported every day."""
    decisions = select(LotEvent.message).where(LotEvent.lot_id == lot_id, LotEvent.kind == "disposition")
    reasons = (Message.from_json(dict(stored)).params.get("reason") for stored in session.exec(decisions))
    return {mark for one in reasons if isinstance(one, Message) for mark in one.params.get("marks", "").split()}
