"""A lot comes back from rework to a new round of inspection."""

import pytest

from qc_service.errors import ConflictError
from qc_service.lots.disposition import decide
from qc_service.lots.readings import enter_reading, reject_reading
from tests.support.evidence import finish, upload
from tests.support.lots import INSPECTOR, SPECIMENS, add_lot
from tests.support.standing import edit, shown


def test_after_rework_a_new_round_is_judged_alone_and_the_charts_keep_the_first(plant, pages, api):
    lot, url = add_lot(plant, measured="marginal", push_out_force_kn=(5,)), "/api/v1/lots/1/rounds"
    upload(plant, lot)
    assert api().post(url, json={"reason": "Crimped"}).status_code == 409
    decide(plant, INSPECTOR, lot.id, "rework", "Gaps")
    begun = api().post(url, json={"reason": "Crimped"})
    assert (begun.status_code, begun.json["standing"], begun.json["round"]) == (201, "testing", 2)
    assert begun.json["readings"] == begun.json["push_out_force_kn"] == []
    finish(plant, "fail")
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["pass"])
    assert edit(plant, lot, push_out_force_kn=(45,)).may_ship

    [first] = shown(api, lot)["earlier_rounds"]
    assert (first["verdict"]["status"], first["push_out_force_kn"], len(first["readings"])) == ("fail", [5], 2)
    assert "Inspection 1, before rework: Fail" in pages().get(f"/lots/{lot.id}").text
    for metric, value in (("psi", 88.8), ("force", 5)):
        assert [
            point["value"] for point in api().get(f"/api/v1/mills/M1/control-chart?metric={metric}").json["points"]
        ] == [value]
    with pytest.raises(ConflictError, match="earlier inspection"):
        reject_reading(plant, INSPECTOR, first["readings"][0]["id"], "Unwelcome")


def test_a_lot_in_rework_says_that_new_results_need_a_new_inspection_first(plant, pages):
    lot = add_lot(plant, measured="marginal")
    paths = (f"/lots/{lot.id}", f"/lots/{lot.id}/edit")
    assert not any("begin it first" in pages().get(path).text for path in paths)
    decide(plant, INSPECTOR, lot.id, "rework", "Crimp it")
    assert all("begin it first" in pages().get(path).text for path in paths)
