"""Lots and people for tests."""

from datetime import date

from werkzeug.security import generate_password_hash

from qc_service.lots.data import LotData
from qc_service.lots.lookup import get_lot
from qc_service.lots.readings import enter_reading
from qc_service.lots.record import record_lot
from qc_service.quality.verdict import Specimen
from qc_service.roles import Actor
from qc_service.store.tables.accounts import User

PASSWORD = "test-password"
INSPECTOR = Actor("inspector", "qc")
OPERATOR = Actor("operator", "operator")
PLANNER = Actor("planner", "planner")
ADMIN = Actor("admin", "admin")
PEOPLE = {person.role: person for person in (INSPECTOR, OPERATOR, PLANNER, ADMIN)}

SPECIMENS = {
    "pass": Specimen(15.5, 0.05),
    "marginal": Specimen(88.8, 0.147),
    "fail": Specimen(100, 0.5),
}

_USUAL = {"tube_type": "BRT-49", "mill": "M1", "crimping_discs": True, "contact_medium": "air"}


def add_people(plant):
    """One user for each role. The hash is a quick one: a real one takes a tenth of a second by design."""
    quick = generate_password_hash(PASSWORD, "pbkdf2:sha256:1")
    with plant.write() as session:
        users = [User(name=one.name, key=one.name, role=one.role, password_hash=quick) for one in PEOPLE.values()]
        session.add_all(users)
    return {user.role: user for user in users}


def lot_json(number="L-1", **fields):
    return {"lot_number": number, "rolled_at": "2026-03-01", "push_out_force_kn": 44.8, **_USUAL, **fields}


def add_lot(plant, number="L-1", *, measured=None, **fields):
    """`measured` is a Specimen, or the verdict that the lot should get."""
    usual = {"rolled_at": date(2026, 3, 1), "push_out_force_kn": (44.8,), **_USUAL}
    lot = record_lot(plant, INSPECTOR, LotData(lot_number=number, **(usual | fields)))
    if measured:
        enter_reading(plant, INSPECTOR, lot.id, SPECIMENS.get(measured, measured))
    return reread(plant, lot)


def reread(plant, lot):
    with plant.read() as session:
        return get_lot(session, lot.id)
