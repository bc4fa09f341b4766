"""Store many new lots in one short transaction.

Their rows are first written to temporary tables, which blocks no other writer. The transaction then only copies them to
the real tables, inside the database.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Column, Connection, Integer, MetaData, String, Table, func, insert, literal, select, text
from sqlmodel import Session, SQLModel

from qc_service.journal.plan import PlannedLot
from qc_service.journal.verdicts import Judge, Outcome
from qc_service.language.messages import Message
from qc_service.lots.readings import typed_entry
from qc_service.plant import Plant
from qc_service.quality.verdict import Specimen
from qc_service.roles import SERVICE, Actor
from qc_service.spelling.names import search_terms
from qc_service.spelling.times import now
from qc_service.store.database import for_writing
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.journal import ImportedLot
from qc_service.store.tables.lots import Assessment, Lot, LotEvent, SearchTerm
from qc_service.store.tables.scans import Reading

_MAX_ROWS_PER_INSERT = 2000
_REAL_TABLES: dict[Any, Table] = {
    model: SQLModel.metadata.tables[str(model.__tablename__)]
    for model in (Lot, SearchTerm, Reading, Assessment, LotEvent, Mill)
}
_COLUMNS_SET_ON_COPY = ("id", "lot_id", "mill_id", "created_at", "at")


def _temp_table(model: Any, *links: Column[Any]) -> Table:
    """Define a temporary table with the model's columns, the `links` to join it by, and a "place" for its order."""
    real = _REAL_TABLES[model]
    columns = [Column(column.name, column.type) for column in real.columns if column.name not in _COLUMNS_SET_ON_COPY]
    place = Column("place", Integer, primary_key=True, autoincrement=False)
    return Table(f"draft_{real.name}", _METADATA, place, *links, *columns, prefixes=["TEMPORARY"])


_METADATA = MetaData()
_TEMP_TABLES: dict[Any, Table] = {
    Lot: _temp_table(Lot, Column("mill_key", String), Column("outcome", Integer)),
    SearchTerm: _temp_table(SearchTerm, Column("key", String)),
    **{model: _temp_table(model, Column("outcome", Integer, index=True)) for model in (Reading, Assessment, LotEvent)},
}


class Stage:
    """The temporary tables of one import. Call `prepare`, then `copy` and `link` inside `writing`."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._buffers: dict[Any, list[dict[str, Any]]] = defaultdict(list)
        self._count = 0
        self.flagged: list[tuple[PlannedLot, str]] = []  # the lots that are held, each with its status

    def prepare(self, lots: Iterable[PlannedLot], judge: Judge, actor: Actor, origin: Message) -> None:
        """Judge the lots and write their rows to the temporary tables. `origin` is their first history entry.

        Lots with the same evidence share one outcome, which is judged and written once.
        """
        defaults = Lot().model_dump(exclude=set(_COLUMNS_SET_ON_COPY))  # type: ignore[call-arg]
        outcomes: dict[Hashable, dict[str, Any]] = {}
        for lot in lots:
            if (key := judge.likeness(lot)) not in outcomes:
                outcome = judge.outcome(lot)
                self._add_outcome(len(outcomes), outcome, lot.entry.specimens, actor, origin)
                outcomes[key] = {"outcome": len(outcomes), **outcome.columns}
            row = defaults | lot.columns | outcomes[key]
            links = {"tube_type_id": lot.tube_type.id, "medium_id": lot.medium.id, "mill_key": lot.mill.key}
            self._add(Lot, row | links | {"order_number": row["order"]})
            for term in search_terms(row["lot_number"], row["order"], row["tube_heat"], row["sleeve_heat"]):
                self._add(SearchTerm, {"key": row["key"], "term": term})
            if row["standing"] == "held":
                self.flagged.append((lot, row["status"]))
        for model, draft in _TEMP_TABLES.items():
            self._flush(model)
            self._connection.execute(text(f"ANALYZE {draft.name}"))
        self._connection.commit()

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """Open a write transaction like Plant.write, but on the connection that has the temporary tables."""
        for_writing(self._connection)
        with Session(self._connection, expire_on_commit=False) as session, session.begin():
            yield session

    def copy(self, session: Session) -> None:
        """Copy the prepared rows to the real tables. Raise IntegrityError if one of the lots already exists.

        The lots' mills must be stored first.
        """
        lot, mill, lots = _REAL_TABLES[Lot], _REAL_TABLES[Mill], _TEMP_TABLES[Lot]
        for model, draft in _TEMP_TABLES.items():
            real = _REAL_TABLES[model]
            if model is Lot:
                source, order = lots.join(mill, mill.c.key == lots.c.mill_key), [lots.c.place]
            elif model is SearchTerm:
                source, order = draft.join(lot, lot.c.key == draft.c.key), [draft.c.place]
            else:
                source = lots.join(lot, lot.c.key == lots.c.key).join(draft, draft.c.outcome == lots.c.outcome)
                order = [lots.c.place, draft.c.place]
            moment = literal(now(), lot.c.created_at.type)
            later = {"lot_id": lot.c.id, "mill_id": mill.c.id, "created_at": moment, "at": moment}
            names = [column.name for column in real.columns if column.name != "id"]
            values = [later[name].label(name) if name in later else draft.c[name] for name in names]
            rows = select(*values).select_from(source).order_by(*order)
            session.connection().execute(real.insert().from_select(names, rows, include_defaults=False))

    def link(self, session: Session, file_id: int) -> None:
        """Record which lots the import added, so that it can be undone. Call this after `copy`."""
        lot, lots = _REAL_TABLES[Lot], _TEMP_TABLES[Lot]
        last_event_id = session.connection().scalar(select(func.max(_REAL_TABLES[LotEvent].c.id)))
        rows = select(lot.c.id, literal(file_id), literal(last_event_id or 0)).join_from(
            lots, lot, lot.c.key == lots.c.key
        )
        session.connection().execute(insert(ImportedLot).from_select(["lot_id", "file_id", "last_event_id"], rows))

    def _add_outcome(
        self, number: int, outcome: Outcome, specimens: tuple[Specimen, ...], actor: Actor, origin: Message
    ) -> None:
        """Add the readings, history entries and assessment that all lots with this outcome number will get."""
        for reading in outcome.readings:
            self._add(Reading, reading.model_dump(exclude=set(_COLUMNS_SET_ON_COPY)) | {"outcome": number})
        events = [(actor, "imported", origin), *((actor, "reading", typed_entry(one)) for one in specimens)]
        for who, kind, message in events + [(SERVICE, *event) for event in outcome.events]:
            self._add(LotEvent, {"outcome": number, "actor": who.name, "kind": kind, "message": message.to_json()})
        self._add(Assessment, outcome.assessment.model_dump(exclude=set(_COLUMNS_SET_ON_COPY)) | {"outcome": number})

    def _add(self, model: Any, row: dict[str, Any]) -> None:
        self._count += 1
        self._buffers[model].append(row | {"place": self._count})
        if len(self._buffers[model]) >= _MAX_ROWS_PER_INSERT:
            self._flush(model)

    def _flush(self, model: Any) -> None:
        if rows := self._buffers.pop(model, None):
            self._connection.execute(_TEMP_TABLES[model].insert(), rows)


@contextmanager
def open_stage(plant: Plant) -> Iterator[Stage]:
    """Yield a Stage with empty temporary tables, on a connection of its own."""
    with plant.engine.connect() as connection:
        # A detached connection is closed instead of returned to the pool, which drops its temporary tables.
        connection.detach()
        _METADATA.create_all(connection, checkfirst=False)
        yield Stage(connection)
