"""What a concession is given on, and how the pages ask for it and show it."""

import re
import shutil
from contextlib import closing
from dataclasses import replace

import pytest
from sqlmodel import select

from qc_service.catalogue.entries import save_mill
from qc_service.catalogue.merging import merge_mills
from qc_service.errors import ConflictError
from qc_service.lots.disposition import decide
from qc_service.lots.orders import OrderData, change_order, record_order
from qc_service.plant import open_plant
from qc_service.quality.standing import Grounds, standing
from qc_service.settings import Settings
from qc_service.store.tables.certificates import Certificate
from tests.backup.make_release import RELEASES
from tests.support.certificates import issue, skip_printing, state
from tests.support.evidence import finish, upload
from tests.support.journal import stored_lots
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, add_lot, reread
from tests.support.standing import TODAY, edit, history, set_limits

TERMS = {"tube_count": 10, "metres": 120, "order": "Z-1", "customer": "Works B"}


def decided(plant, decision="concession", **fields):
    lot = add_lot(plant, measured="marginal", rolled_at=TODAY, **fields)
    return decide(plant, ADMIN, lot.id, decision, "A light duty")


def add_order(plant, customer):
    return record_order(plant, PLANNER, OrderData("Z-1", "BRT-49", required_k=20, customer=customer))


@pytest.mark.parametrize("name", TERMS)
def test_a_term_that_is_filled_in_or_emptied_afterwards_ends_it(plant, name):
    blank = "" if isinstance(TERMS[name], str) else None
    filled, emptied = decided(plant, **TERMS | {name: blank}), decided(plant, number="L-2", **TERMS)
    assert edit(plant, filled, **TERMS).standing == edit(plant, emptied, **{name: blank}).standing == "held"


def test_it_outlasts_a_smaller_quantity_a_respelling_a_heat_filled_in_and_a_merged_mill(plant):
    lot = decided(plant, **TERMS)
    edit(plant, lot, tube_count=8, metres=96, customer="works  b", tube_heat="4471", shell_bore_mm=25.01)
    merge_mills(plant, ADMIN, lot.mill_id, save_mill(plant, ADMIN, None, name="M2").id)
    assert edit(plant, lot, tube_count=10).may_ship and not edit(plant, lot, tube_count=11).may_ship


def test_a_release_outlasts_filling_in_what_the_certificate_needs_but_not_a_larger_quantity(plant):
    lot = decided(plant, "released", order="Z-1")
    assert edit(plant, lot, **TERMS, standard="TU 55").may_ship
    assert decide(plant, INSPECTOR, lot.id, "held", "Count them").standing == "held"
    decide(plant, INSPECTOR, lot.id, "released", "Counted")
    assert edit(plant, lot, tube_count=1000).standing == "held"


def test_new_limits_that_the_lot_meets_end_no_decision(plant):
    set_limits(plant, lot := decided(plant), marginal_loss_percent=8, fail_loss_percent=20)
    assert (reread(plant, lot).status, reread(plant, lot).may_ship) == ("pass", True)


def test_it_is_given_to_the_customer_of_the_order_if_the_lot_names_none(plant):
    order = add_order(plant, "Works B")
    taking, naming = decided(plant, order="Z-1"), decided(plant, number="L-2", order="Z-1")
    assert edit(plant, naming, customer="Works B").may_ship
    waiting = add_lot(plant, "L-3", measured="fail", order="Z-1")
    change_order(plant, PLANNER, order.id, {"customer": "Works C"}, version=None)
    assert [reread(plant, lot).standing for lot in (taking, naming)] == ["held", "cleared"]
    with pytest.raises(ConflictError, match="just changed"):
        decide(plant, PLANNER, waiting.id, "concession", "Works B agrees", seen_revision=waiting.revision)


def test_an_order_that_is_recorded_afterwards_fills_in_the_customer(plant, monkeypatch):
    skip_printing(monkeypatch)
    lot, certificate = decided(plant, order="Z-1"), issue(plant, add_lot(plant, "L-2", measured="pass", order="Z-1"))
    add_order(plant, "Works B")
    assert (reread(plant, lot).standing, state(plant, certificate)) == ("held", "valid")


def test_grounds_of_an_older_release_are_compared_on_what_they_hold():
    old = Grounds(1, 1, "z-1", True, 900, None, "marginal", True, 4, [45], ["1"])
    present = replace(old, facts={"tube_count": 10, "customer": "Works B"})
    assert standing("marginal", "concession", granted=old, present=present).may_ship
    assert standing("marginal", "concession", granted=old, present=replace(present, medium_id=2)).lapse


def test_the_lots_page_shows_what_is_conceded_and_needs_the_consent(plant, pages, api):
    add_order(plant, "Works B")
    lot = add_lot(plant, measured="pass", push_out_force_kn=(8,), tube_count=17, order="Z-1")
    form = pages("planner").get(f"/lots/{lot.id}").text.partition("What is being conceded")[2].partition("</form>")[0]
    assert all(
        part in form
        for part in ("8 kN; it must be above the limit of 10 kN", ">17<", "Z-1", "Works B", 'name="consent"')
    )
    url, data = f"/lots/{lot.id}/disposition", {"disposition": "concession", "reason": "A light duty"}
    assert pages("planner").post(url, data=data).status_code == 422 and not reread(plant, lot).may_ship
    pages("planner").post(url, data=data | {"consent": "Letter 14"})
    assert "A light duty (customer's consent: Letter 14)" in history(api, lot)
    for path in (f"/lots/{lot.id}", "/lots", "/orders/1"):
        assert re.search(r'"status concession".*?By concession', pages().get(path).text, re.DOTALL), path


def test_the_list_shows_what_is_conceded_before_it_concedes_many(plant, pages, api):
    lots = [add_lot(plant, name, measured="marginal", **TERMS | {"customer": name}) for name in ("B", "C")]
    ticks = re.findall(r'name="lots" value="([^"]+)"', pages("planner").get("/lots").text)
    data = {"lots": ticks, "disposition": "concession", "reason": "A light duty"}
    page = pages("planner").post("/lots/dispositions", data=data).text
    assert page.count("the warning level of 3 %") == 2 and "different customers" in page
    assert re.findall(r'name="lots" value="([^"]+)"', page) == ticks
    assert pages("planner").post("/lots/dispositions", data=data | {"consent": " "}).status_code == 422
    assert not any(reread(plant, lot).may_ship for lot in lots)
    pages("planner").post("/lots/dispositions", data=data | {"consent": "Letters 14 and 15"})
    assert all(reread(plant, lot).may_ship and "Letters 14 and 15" in history(api, lot) for lot in lots)


def test_the_api_keeps_a_consent(plant, api):
    one, other = (add_lot(plant, name, measured="marginal") for name in "12")
    body = {"disposition": "concession", "reason": "A light duty", "consent": "Letter 14"}
    api("planner").post(f"/api/v1/lots/{one.id}/disposition", json=body)
    api("planner").post("/api/v1/dispositions", json=body | {"lot_ids": [other.id]})
    assert "Letter 14" in history(api, one) and "Letter 14" in history(api, other)


@pytest.mark.parametrize("release", ["0.1.0", "0.3.0"])
def test_an_upgrade_binds_an_old_concession_to_its_facts_and_a_note_ends_nothing(tmp_path, release):
    shutil.copytree(RELEASES / release / "data", tmp_path / "data")
    with closing(open_plant(Settings(data_dir=tmp_path / "data"))) as plant:
        with plant.read() as session:
            valid = [one for one in session.exec(select(Certificate)) if one.state == "valid"]
        cleared = [lot for lot in stored_lots(plant) if lot.may_ship and not lot.demo]
        conceded = [lot for lot in cleared if lot.disposition == "concession"]
        assert conceded if release == "0.1.0" else valid
        assert all(edit(plant, lot, note="Checked").may_ship for lot in cleared)
        assert all(state(plant, one) == "valid" for one in valid)
        assert all(edit(plant, lot, tube_count=1000).standing == "held" for lot in conceded)


def test_a_concession_does_not_cover_a_result_that_was_still_awaited(plant):
    lot = add_lot(plant, push_out_force_kn=(9,), measured="pass")
    upload(plant, lot)
    assert decide(plant, PLANNER, lot.id, "concession", "Agreed").standing == "testing"
    finish(plant, "pass")
    assert reread(plant, lot).may_ship


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"push_out_force_kn": (), "measured": "fail"}, {"push_out_force_kn": (0.5,)}),
        ({"push_out_force_kn": (9,)}, {"shell_bore_mm": 25.3}),
    ],
)
def test_a_concession_for_one_fault_of_the_joint_does_not_cover_the_other(plant, first, second):
    lot = add_lot(plant, **first)
    assert decide(plant, PLANNER, lot.id, "concession", "Agreed").may_ship
    assert edit(plant, lot, **second).standing == "held"
