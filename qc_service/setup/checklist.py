"""The first day's checklist. A step is done when the plant has what it asks for, however that came about."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, select

from qc_service.errors import NotFoundError
from qc_service.language.messages import Message
from qc_service.lots.lookup import NOT_VOID
from qc_service.physics.tubes import BUILT_IN_TUBES
from qc_service.plant import Plant
from qc_service.roles import ADMIN, Actor
from qc_service.settings import ON_A_PAGE
from qc_service.store.tables.accounts import User
from qc_service.store.tables.alerts import Channel
from qc_service.store.tables.catalogue import Mill, TubeType
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.scans import Scan
from qc_service.store.tables.settings import PlantSetting

STEPS = ("plant", "tube_type", "mill", "people", "channel", "scan")

_CLOSED = "checklist"


@dataclass(frozen=True)
class Checklist:
    done: frozenset[str]
    skipped: frozenset[str]
    lot_id: int | None  # the latest real lot, which the last step goes on with

    @property
    def left(self) -> list[str]:
        return [step for step in STEPS if step not in self.done | self.skipped]


def open_checklist(plant: Plant) -> Checklist | None:
    """None once nothing is left. That is then stored, so that removing a channel years later does not bring it back."""
    with plant.read() as session:
        stored = set(session.exec(select(PlantSetting.name)))
        if _CLOSED in stored:
            return None
        found = _what_the_plant_has(session) | {"plant": (stored | plant.fixed_settings).issuperset(ON_A_PAGE)}
        latest = select(Lot.id).where(~col(Lot.demo), NOT_VOID).order_by(col(Lot.id).desc()).limit(1)
        checklist = Checklist(
            done=frozenset(step for step in STEPS if found[step]),
            skipped=frozenset(step for step in STEPS if _skipped(step) in stored and not found[step]),
            lot_id=session.exec(latest).first(),
        )
    if checklist.left:
        return checklist
    _mark(plant, _CLOSED, "closed")
    return None


def skip_steps(plant: Plant, actor: Actor, steps: Iterable[str]) -> None:
    actor.require(ADMIN)
    for step in steps:
        if step not in STEPS:
            raise NotFoundError(Message("There is no such entry."))
        _mark(plant, _skipped(step), "skipped")


def _what_the_plant_has(session: Session) -> dict[str, bool]:
    """The demo's lots and mills do not count."""

    def has(query: Any) -> bool:
        return session.exec(query.limit(1)).first() is not None

    real_lots = select(Lot.id).where(~col(Lot.demo))
    own_types = select(TubeType.id).where(col(TubeType.name).not_in(BUILT_IN_TUBES))
    own_mills = select(Mill.id).where(col(Mill.id).not_in(select(Lot.mill_id).where(Lot.demo)))
    judged = select(Scan.id).join(Lot).where(~col(Lot.demo), NOT_VOID, col(Lot.settled_status).is_not(None))
    at_work = has(real_lots)
    return {
        "tube_type": at_work or has(own_types),
        "mill": at_work or has(own_mills),
        "people": has(select(User.id).offset(1)),
        "channel": has(select(Channel.id)),
        "scan": has(judged.where(Scan.state == "done")),
    }


def _skipped(step: str) -> str:
    return f"checklist.{step}"


def _mark(plant: Plant, name: str, value: str) -> None:
    # Two pages may make the same mark at once.
    with suppress(IntegrityError), plant.write() as session:
        session.merge(PlantSetting(name=name, value=value))
