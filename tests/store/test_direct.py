"""Statements that go straight to the driver give what SQLAlchemy would give."""

import pytest
from sqlalchemy import bindparam
from sqlalchemy.exc import DBAPIError, IntegrityError, OperationalError
from sqlmodel import col, select

from qc_service.spelling.times import now
from qc_service.store import direct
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
