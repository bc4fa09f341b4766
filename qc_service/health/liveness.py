"""Workers and sweepers say that they are alive; pages and health checks listen."""

import os
import socket
from datetime import timedelta

from sqlmodel import Session, col, delete, func, select

from qc_service.plant import Plant
from qc_service.spelling.times import now
from qc_service.store.tables.heartbeats import Heartbeat

BEAT_S = 5.0
_SILENCE = timedelta(seconds=30)


def beat(plant: Plant, role: str, slots: int = 1) -> None:
    with plant.write() as session:
        session.exec(delete(Heartbeat).where(col(Heartbeat.seen_at) < now() - timedelta(hours=1)))
        session.merge(Heartbeat(name=_own_name(role), role=role, slots=slots, seen_at=now()))


def sign_off(plant: Plant, role: str) -> None:
    with plant.write() as session:
        session.exec(delete(Heartbeat).where(col(Heartbeat.name) == _own_name(role)))


def alive(session: Session) -> dict[str, int]:
    """Slots by role, for the roles that have been heard from lately."""
    recent = select(Heartbeat.role, func.sum(Heartbeat.slots)).where(Heartbeat.seen_at > now() - _SILENCE)
    return dict(session.exec(recent.group_by(Heartbeat.role)).all())


def alive_here(session: Session, role: str) -> bool:
    """Whether one on this machine, or in this container, has been heard from lately and can work."""
    here = col(Heartbeat.name).startswith(f"{role}@{socket.gethostname()}:", autoescape=True)
    at_work = select(Heartbeat).where(here, Heartbeat.seen_at > now() - _SILENCE, Heartbeat.slots > 0)
    return session.exec(at_work).first() is not None


def _own_name(role: str) -> str:
    return f"{role}@{socket.gethostname()}:{os.getpid()}"
