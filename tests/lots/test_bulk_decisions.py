"""One decision for many lots."""

import re

from qc_service.lots.disposition import decide, decide_many
from qc_service.lots.readings import enter_reading
from qc_service.quality.verdict import Specimen
from tests.support.lots import ADMIN, INSPECTOR, add_lot, reread


def test_many_lots_are_decided_at_once_and_those_that_cannot_be_are_named(plant, pages, api):
    lots = [
        add_lot(plant, f"L-{n}", measured=kind) for n, kind in enumerate(("marginal", "fail", "marginal", "marginal"))
    ]
    ticks = re.findall(r'name="lots" value="([^"]+)"', pages().get("/lots").text)
    enter_reading(plant, INSPECTOR, lots[3].id, Specimen(90, 0.147))
    form = {"lots": ticks, "disposition": "released", "reason": "Agreed"}
    page = pages().post("/lots/dispositions", data=form, follow_redirects=True).text
    assert [reread(plant, lot).may_ship for lot in lots] == [True, False, True, False]
    assert "Lots decided: 2." in page and "Lots left as they were: 2" in page

    answer = api().post("/api/v1/dispositions", json={"lot_ids": [1, 2], "disposition": "held", "reason": "Audit"}).json
    assert ([one["id"] for one in answer["decided"]], [one["lot"]["id"] for one in answer["refused"]]) == ([1], [2])


def test_every_refused_lot_is_named_with_its_own_cause(plant, pages):
    for n in range(8):
        add_lot(plant, f"L-{n}", measured="fail" if n else None)
    ticks = re.findall(r'name="lots" value="([^"]+)"', pages().get("/lots").text)
    page = pages().post(
        "/lots/dispositions?mill=M1", data={"lots": ticks, "disposition": "released", "reason": "Agreed"}
    )
    named = re.findall(r">(L-\d)</a>.*?<td>([^<,.]+)", page.text, re.DOTALL)
    failed = [(f"L-{n}", "A failed lot cannot be released") for n in range(1, 8)]
    assert named == [("L-0", "The lot has no verdict yet"), *failed] and 'href="/lots?mill=M1"' in page.text


def test_deciding_many_at_once_brings_no_lot_back_from_scrap_or_rework(plant):
    ids = [
        decide(plant, INSPECTOR, add_lot(plant, one, measured="pass").id, one, "Bent").id
        for one in ("scrap", "rework", "held")
    ]
    assert [one.lot.may_ship for one in decide_many(plant, ADMIN, ids, "released", "Audit")] == [False, False, True]
