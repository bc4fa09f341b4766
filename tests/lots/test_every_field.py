"""Each column of a lot, its tube type and its medium is changed in turn. A new column fails until it is listed."""

from dataclasses import asdict, fields
from datetime import date

import pytest

from qc_service.catalogue.entries import save_medium, save_tube_type
from qc_service.lots.data import LotData
from qc_service.lots.disposition import decide
from qc_service.lots.grounds import CLERICAL, DERIVED
from qc_service.lots.readings import enter_reading
from qc_service.physics.tubes import BUILT_IN_TUBES
from qc_service.quality.verdict import Limits
from qc_service.store.tables.catalogue import Medium, TubeType
from qc_service.store.tables.lots import Lot
from tests.support.certificates import cleared_lot, issue, skip_printing, state
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, SPECIMENS, reread
from tests.support.standing import edit

GEOMETRY, LIMITS = asdict(BUILT_IN_TUBES["BRT-49"]), asdict(Limits())
# Each column's new value, and whether a certificate prints it. Where a column is a dict, each key is changed in turn.
# The limits count as not printed, because a certificate gives those of its day.
CHANGES = {
    Lot: {
        "lot_number": ("Another", True),
        "tube_type_id": ("BRT-55", True),
        "mill_id": ("M2", False),
        "medium_id": ("oil", True),
        "rolled_at": (date(2026, 1, 5), True),
        "shift": ("2", False),
        "crimping_discs": (False, False),
        "push_out_force_kn": ((40,), True),
        "metres": (2000, True),
        "order": ("Z-2", True),
        "shell_bore_mm": (25.02, True),
        "note": ("Checked", False),
        "customer": ("Another", True),
        "standard": ("Another", True),
        "tube_heat": ("9", True),
        "sleeve_heat": ("9", True),
        "tube_count": (1000, True),
    },
    TubeType: {
        "name": ("Renamed", True),
        "active": (False, False),
        "geometry": ({key: value + 0.01 for key, value in GEOMETRY.items()}, True),
        "limits": (
            {key: value + 1 if key.startswith("min_") else value * 1.01 for key, value in LIMITS.items()},
            False,
        ),
    },
    Medium: {"name": ("Renamed", True), "active": (False, False), "conductivity": (0.2, False)},
}
ENTERED_AS = {"tube_type_id": "tube_type", "mill_id": "mill", "medium_id": "contact_medium"}


def cases():
    for table, changes in CHANGES.items():
        for column, (value, printed) in changes.items():
            for key in value if isinstance(value, dict) else [None]:
                one = {key: value[key]} if key else value
                yield pytest.param(table, column, one, printed, id=f"{table.__name__}.{key or column}")


@pytest.mark.parametrize("table", CHANGES)
def test_each_column_is_either_tried_here_or_written_only_by_the_service(table):
    assert set(table.model_fields) - DERIVED == set(CHANGES[table])
    assert {ENTERED_AS.get(column, column) for column in CHANGES[Lot]} == {one.name for one in fields(LotData)}


@pytest.mark.parametrize(("table", "column", "value", "printed"), list(cases()))
def test_a_change_ends_a_concession_unless_clerical_and_a_certificate_if_printed(
    plant, monkeypatch, table, column, value, printed
):
    skip_printing(monkeypatch)
    medium = save_medium(plant, ADMIN, None, name="Paste", conductivity=0.1)
    usual = {"contact_medium": medium.name, "shell_bore_mm": 25.01}
    conceded = cleared_lot(plant, "1", measured="fail", **usual)
    passed = cleared_lot(plant, "2", push_out_force_kn=(44.8, 50), **usual)
    if value == {"min_specimens": 2}:
        enter_reading(plant, INSPECTOR, passed.id, SPECIMENS["pass"])
    decide(plant, PLANNER, conceded.id, "concession", "A light duty")
    certificate = issue(plant, passed)

    if table is Lot:
        for lot in (conceded, passed):
            edit(
                plant, lot, **{ENTERED_AS.get(column, column): f"{value} {lot.id}" if column == "lot_number" else value}
            )
    elif table is TubeType:
        save_tube_type(plant, ADMIN, passed.tube_type_id, **{column: value})
    else:
        save_medium(plant, ADMIN, medium.id, **{column: value})

    assert reread(plant, conceded).standing == ("cleared" if column in CLERICAL else "held")
    assert reread(plant, passed).may_ship and (state(plant, certificate) == "withdrawn") == printed
