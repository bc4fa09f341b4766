"""A document must show one moment, although it takes several queries."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlmodel import Session

from qc_service.plant import Plant


@contextmanager
def snapshot(plant: Plant) -> Iterator[Session]:
    with plant.read() as session:
        if plant.engine.dialect.name == "postgresql":  # a SQLite transaction reads one moment as it is
            session.connection(execution_options={"isolation_level": "REPEATABLE READ"})
        yield session
