"""Statements that go straight to the driver give what SQLAlchemy would give."""

from datetime import datetime

import pytest
from sqlalchemy import bindparam
from sqlalchemy.exc import DBAPIError, IntegrityError, OperationalError
from sqlmodel import SQLModel, col, select

from qc_service.lots.lookup import get_lot
from qc_service.spelling.times import now
from qc_service.store import direct
from qc_service.store.tables import Row
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.lots import Lot, LotEvent
from tests.support.lots import add_lot


def test_times_lists_and_truths_come_back_as_they_do_through_the_orm(plant):
    lot = add_lot(plant, "50%:x 'Б'")
    columns = select(Lot.lot_number, Lot.rolled_at, Lot.push_out_force_kn, Lot.crimping_discs, Lot.grounds)
    statement = columns.where(col(Lot.status).in_(("pending", "pass")), col(Lot.created_at) <= bindparam("by"))
    with plant.read() as session:
        [found] = direct.rows(session, statement, by=now())
        assert found == tuple(session.exec(columns).one())
        assert found[0] == lot.lot_number and found[3] is True
        assert direct.value(session, statement, by=lot.rolled_at.replace(year=2000)) is None


def test_a_refusal_is_one_of_sqlalchemys_errors_and_quotes_no_value(plant):
    with pytest.raises(IntegrityError) as refusal, plant.write() as session:
        direct.append(session, LotEvent, lot_id=404, at=now(), actor="secret", kind="scan", message={})
    assert "secret" not in str(refusal.value)


def test_a_lost_connection_is_an_outage_and_is_not_used_again(plant):
    statement = select(Lot.id)
    with plant.read() as session:
        session.connection().connection.dbapi_connection.close()
        with pytest.raises(DBAPIError, match="closed") as outage:
            direct.rows(session, statement)
        assert outage.value.connection_invalidated
        assert plant.engine.dialect.name == "sqlite" or isinstance(outage.value, OperationalError)
    with plant.read() as session:
        assert direct.rows(session, statement) == []


def test_a_statement_alone_sees_what_is_committed_and_keeps_no_connection(plant):
    statement = select(Lot.lot_number).order_by(Lot.id)
    for count in (1, 2):
        add_lot(plant, f"L-{count}")
        assert len(direct.rows(plant.engine, statement)) == count
    assert plant.engine.pool.checkedout() == 0


def test_a_saved_row_is_stored_whatever_has_changed_and_can_be_changed_again(plant):
    lot_id, other = add_lot(plant, "1").id, add_lot(plant, "2", mill="Other")
    with plant.write() as session:
        lot = get_lot(session, lot_id)
        lot.note, lot.push_out_force_kn, lot.rolled_at, lot.grounds = "50%:x", [1.5], other.created_at, {"a": 1}
        direct.save(session, lot)
        assert lot in session and not session.dirty
        lot.grounds = None
        direct.save(session, lot)
        lot.mill, lot.shift = session.get(Mill, other.mill_id), "2"
        direct.save(session, lot)
        lot.metres, get_lot(session, other.id).note = 7, "beside it"
        direct.save(session, lot)
    with plant.read() as session:
        lot = get_lot(session, lot_id)
        assert (lot.note, lot.push_out_force_kn, lot.rolled_at, lot.grounds) == ("50%:x", [1.5], other.created_at, None)
        assert (lot.mill.name, lot.shift, lot.metres) == ("Other", "2", 7)
        assert get_lot(session, other.id).note == "beside it"


@pytest.mark.parametrize("savepoint", [False, True])
def test_a_save_that_is_rolled_back_leaves_no_trace_on_the_object(plant, savepoint):
    lot_id = add_lot(plant, "1", note="before").id
    with plant.read() as session:
        lot = get_lot(session, lot_id)
        undoable = session.begin_nested() if savepoint else session
        lot.note = "after"
        direct.save(session, lot)
        undoable.rollback()
        assert lot.note == "before"


def test_a_new_row_is_what_sqlmodel_would_make():
    def values(row):
        return {name: type(value) if isinstance(value, datetime) else value for name, value in row.model_dump().items()}

    for table in (mapper.class_ for mapper in Row._sa_registry.mappers if issubclass(mapper.class_, Row)):
        ours, theirs = table(id=3), table()
        for name in table.model_fields:
            vars(theirs).pop(name, None)
        SQLModel.__init__(theirs, id=3)
        random = {name for name, value in values(table(id=3)).items() if value != values(ours)[name]}
        assert {name for name, value in values(theirs).items() if value != values(ours)[name]} == random, table
