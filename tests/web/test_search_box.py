"""The search box, and labels read by a hand scanner."""

import re
from dataclasses import replace

import pytest

from qc_service.errors import NotFoundError
from qc_service.lots.disposition import decide
from qc_service.lots.form_codes import code_for, lot_of_label
from qc_service.lots.orders import OrderData, record_order
from qc_service.store.tables.settings import RESTORE_MARK, PlantSetting
from tests.support.certificates import cleared_lot, issue, skip_printing
from tests.support.lots import INSPECTOR, PLANNER, add_lot
from tests.support.scanner import in_russian_layout


def search(client, text, **query):
    """Return the address that the search leads to, or else the names of its hits under each heading."""
    answer = client.get("/search", query_string={"q": text, **query})
    assert answer.status_code in (200, 302)
    sections = re.findall(r'<h2>([^<]+)</h2>\s*<ul class="hits">(.*?)</ul>', answer.text, re.DOTALL)
    return answer.location or {title: re.findall(r">([^<]+)</a>", hits) for title, hits in sections}


def test_one_exact_hit_opens_and_anything_else_is_listed_by_kind(plant, pages, monkeypatch):
    skip_printing(monkeypatch)
    with plant.write() as session:
        session.add(PlantSetting(name=RESTORE_MARK, value="K7M3X"))
    order = record_order(plant, PLANNER, OrderData("А-1", "BRT-49", required_k=20))
    lot = cleared_lot(plant, "12/В-1", order="А-1", tube_heat="В-4471; 100")
    certificate, client = issue(plant, lot), pages("operator")
    assert search(client, " 12/b–1") == f"/lots/{lot.id}"
    assert search(client, "a-1") == f"/orders/{order.id}"
    assert search(client, certificate.number.replace("K7M3X", "к7м3х")) == f"/certificates/{certificate.id}"
    assert search(client, "b 4471").endswith("=%D0%92-4471")
    assert search(client, "1") == {
        "Orders": ["А-1"],
        "Heats": ["100"],
        "Lots": ["12/В-1"],
        "Certificates": [certificate.number],
    }
    add_lot(plant, "A-1")
    assert search(client, "a-1") == {"Orders": ["А-1"], "Lots": ["A-1", "12/В-1"]}
    for text in ("", "%", "_", "\u200b", "<script>", "9" * 600):
        assert search(client, text) == {}, text


def test_a_customer_is_found_by_any_word_with_the_lots_of_their_orders(plant, pages):
    record_order(plant, PLANNER, OrderData("Z-1", "BRT-49", required_k=20, customer="ООО «Тёплый дом»"))
    add_lot(plant, "by order", order="z-1")
    add_lot(plant, "own", customer="ооо теплый дом")
    add_lot(plant, "another's", order="Z-1", customer="Дом стали")
    found = {"Customers": ["ооо теплый дом"], "Orders": ["Z-1"], "Lots": ["own", "by order"]}
    assert search(pages(), "дом ТЕПЛ") == found
    assert search(pages(), "дом")["Customers"] == ["Дом стали", "ооо теплый дом"]
    listed = pages().get("/lots", query_string={"customer": "ООО «Тёплый дом»"}).text
    assert re.findall(r'class="lot-number"[^>]*>([^<]+)', listed) == ["own", "by order"]


def test_the_hits_beyond_the_first_ten_and_a_void_lot_can_be_reached(plant, pages):
    lots = [add_lot(plant, f"N-{number:02}") for number in range(12)]
    decide(plant, INSPECTOR, lots[0].id, "void", "Entered twice")
    assert "kind=lots" in pages().get("/search?q=n").text
    assert [len(search(pages(), "n", kind=kind)["Lots"]) for kind in ("", "lots")] == [10, 11]
    assert search(pages(), "N-00") == {"Lots": ["N-00"]}


def test_a_label_is_read_in_either_layout_and_case_and_its_address_is_never_opened(plant, pages):
    lot = add_lot(plant)
    with plant.read() as session:
        code = replace(code_for(session, lot, 12.5, 200), of_label=True)
        for text in (str(code), f"https://old.example:8000/qc/q/{code}"):
            for typed in (text, text.swapcase(), in_russian_layout(text), in_russian_layout(text).swapcase()):
                assert lot_of_label(session, f"{typed}\r\n").id == lot.id, typed
        assert lot_of_label(session, "L-1") is None
        with pytest.raises(NotFoundError, match="no longer on record"):
            lot_of_label(session, str(replace(code, lot_id=99)))
    assert search(pages(), f"https://old.example/q/{code}") == f"/lots/{lot.id}"
    foreign = pages().get("/search", query_string={"q": in_russian_layout(str(replace(code, plant="ABCDEF01")))})
    assert foreign.status_code == 404 and "not printed by this plant" in foreign.text
