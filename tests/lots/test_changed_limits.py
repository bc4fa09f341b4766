"""Which lots a change of limits, sizes or conductivity reaches, and when."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event

from qc_service.alerts.held import held_totals
from qc_service.catalogue import entries
from qc_service.errors import ConflictError, InputError
from qc_service.lots import open_lots
from qc_service.lots.assess import assessments_of
from qc_service.lots.disposition import decide
from qc_service.lots.readings import enter_reading
from qc_service.quality.verdict import Specimen
from tests.support.alerts import alerts
from tests.support.journal import run_import, stored_lots, table
from tests.support.lots import ADMIN, INSPECTOR, SPECIMENS, add_lot, reread
from tests.support.standing import LAST_YEAR, TODAY, edit, set_limits, shown


def test_a_decision_uses_todays_limits_and_the_verdict_that_refused_it_stays(plant):
    lot = add_lot(plant, measured="pass", push_out_force_kn=(12,), rolled_at=LAST_YEAR)
    set_limits(plant, lot, min_force_kn=20)
    with pytest.raises(ConflictError, match="cannot be released"):
        decide(plant, INSPECTOR, lot.id, "released", "It passed")
    assert (reread(plant, lot).status, reread(plant, lot).standing) == ("fail", "held")


def test_a_clerical_edit_judges_nothing_again(plant):
    lot = add_lot(plant, measured="pass", push_out_force_kn=(12,), rolled_at=LAST_YEAR)
    set_limits(plant, lot, min_force_kn=20)
    assert edit(plant, lot, note="Shipped in March", order="Z-9").may_ship and not alerts(plant)
    with plant.read() as session:
        assert len(assessments_of(session, lot.id)) == 2


def test_new_limits_are_previewed_and_then_reach_the_open_lots_at_once(plant, pages):
    weak, strong = (
        add_lot(plant, f"F{force}", measured="pass", push_out_force_kn=(force,), rolled_at=TODAY) for force in (12, 45)
    )
    unscanned = add_lot(plant, "unscanned", push_out_force_kn=(15,), rolled_at=LAST_YEAR)
    form = {"name": "BRT-49", "active": "yes", "min_force_kn": "20", **weak.tube_type.geometry}
    preview = pages("admin").post(f"/admin/tube-types/{weak.tube_type_id}", data=form).text
    assert (
        re.findall(r'class="lot-number"[^>]*>(\w+)', preview) == ["F12", "unscanned"] and reread(plant, weak).may_ship
    )
    assert (
        pages("admin").post(f"/admin/tube-types/{weak.tube_type_id}", data=form | {"previewed": "yes"}).status_code
        == 302
    )
    assert [reread(plant, lot).standing for lot in (weak, strong, unscanned)] == ["held", "cleared", "held"]
    assert {alert.lot_id for alert in alerts(plant)} == {weak.id, unscanned.id}


def test_a_mediums_new_conductivity_reaches_open_lots_too(plant):
    lot = add_lot(plant, measured=Specimen(86, 0.147), contact_medium="oil", rolled_at=TODAY)
    assert [one.standing for one in entries.preview_medium(plant, ADMIN, lot.medium_id, 0.03).changes] == ["held"]
    assert reread(plant, lot).may_ship
    entries.save_medium(plant, ADMIN, lot.medium_id, conductivity=0.03)
    assert reread(plant, lot).standing == "held"


def test_no_lot_ships_on_old_limits_even_if_the_service_stops_before_it_has_caught_up(plant, monkeypatch):
    cleared = add_lot(plant, "1", measured="pass", push_out_force_kn=(12,), rolled_at=TODAY)
    waiting = add_lot(plant, "2", push_out_force_kn=(12,))
    monkeypatch.setattr(entries, "reassess_outdated_lots", lambda plant: None)
    set_limits(plant, cleared, min_force_kn=20)
    assert [reread(plant, lot).standing for lot in (cleared, waiting)] == ["held", "testing"]
    open_lots.reassess_outdated_lots(plant)
    assert reread(plant, waiting).standing == "held"


def test_lots_that_are_recorded_while_the_limits_change_all_end_on_the_new_ones_and_in_the_held_total(plant):
    def record(number):
        lot = add_lot(plant, f"L-{number}", measured="pass", push_out_force_kn=(12,), rolled_at=TODAY, metres=0.1)
        if number == 10:
            set_limits(plant, lot, min_force_kn=20)

    with ThreadPoolExecutor(6) as people:
        list(people.map(record, range(30)))
    with plant.read() as session:
        assert {lot.standing for lot in stored_lots(plant)} == {"held"} and held_totals(session) == (30, 3, 0)


def test_sizes_that_rule_out_a_lots_bore_are_refused_by_name(plant):
    lot = add_lot(plant, shell_bore_mm=26.5)
    with pytest.raises(InputError, match="Lot L-1 has a shell bore"):
        entries.save_tube_type(plant, ADMIN, lot.tube_type_id, geometry={"root_diameter_mm": 26})


def test_a_tube_type_sets_the_fewest_specimens_and_forces_for_forms_and_imports_alike(plant, api):
    lot = add_lot(plant, measured="pass", rolled_at=TODAY)
    api("admin").patch(f"/api/v1/tube-types/{lot.tube_type_id}", json={"limits": {"min_specimens": 2, "min_forces": 2}})
    assert shown(api, lot)["reasons"] == ["Specimens: 1 of the 2 needed.", "Push-out forces: 1 of the 2 needed."]
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["pass"])
    assert edit(plant, lot, push_out_force_kn=(44, 45)).may_ship
    set_limits(plant, lot, min_specimens=1)
    measured = {"psi_percent": 15, "delta_mm": 0.05}
    run_import(plant, table({"lot_number": "one", **measured}, {"push_out_force_kn": "44.8 / 50", **measured}))
    assert [one.standing for one in stored_lots(plant)[1:]] == ["testing", "cleared"]


def test_a_preview_of_new_limits_writes_nothing_and_so_keeps_no_writer_waiting(plant):
    lot, statements = add_lot(plant, measured="pass", push_out_force_kn=(12,), rolled_at=TODAY), []
    event.listen(plant.engine, "before_cursor_execute", lambda _connection, _cursor, sql, *_: statements.append(sql))
    assert entries.preview_tube_type(plant, ADMIN, lot.tube_type_id, limits={"min_force_kn": 20}).changes
    assert entries.preview_medium(plant, ADMIN, lot.medium_id, 0.1).open_lots == 1
    assert {sql.split()[0] for sql in statements} - {"BEGIN"} == {"SELECT"}
