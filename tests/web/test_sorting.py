"""Lists sorted by a column."""

import re
from html import unescape

from qc_service.lots.orders import OrderData, record_order
from qc_service.lots.search import LotFilter, page_of_lots
from tests.support.certificates import cleared_lot, issue, skip_printing
from tests.support.lots import PLANNER, add_lot


def numbers(client, path):
    return re.findall(r'class="lot-number[^>]*>([^<]+)', client.get(path).text)


def headings(page):
    return [unescape(address) for address in re.findall(r'class="sort" href="([^"]+)', page)]


def test_lots_sort_both_ways_as_people_expect_with_empty_values_last(plant, pages):
    add_lot(plant, "б-10", measured="fail", order="Z-10", push_out_force_kn=(50, 9.5), mill="Стан 10")
    add_lot(plant, "Б-009", measured="pass", order="z-9", push_out_force_kn=(40,), mill="Стан 2")
    add_lot(plant, "В-1", push_out_force_kn=(), mill="Стан 11")
    for column in ("order", "psi", "delta", "loss"):
        assert numbers(pages(), f"/lots?sort={column}") == ["Б-009", "б-10", "В-1"], column
        assert numbers(pages(), f"/lots?sort=-{column}") == ["б-10", "Б-009", "В-1"], column
    for column in ("lot_number", "mill"):
        assert numbers(pages(), f"/lots?sort=-{column}") == ["В-1", "б-10", "Б-009"], column
    for column in ("force", "rolled_at"):
        assert numbers(pages(), f"/lots?sort={column}") == ["б-10", "Б-009", "В-1"], column
    assert numbers(pages(), "/lots?sort=status") == ["б-10", "В-1", "Б-009"]
    with plant.read() as session:
        second, more = page_of_lots(session, LotFilter(sort="-force"), plant.settings.zone, page=2, per_page=1)
    assert (second[0].lot_number, more) == ("б-10", True)
    exported = pages().get("/lots/export.csv?sort=lot_number").text
    assert re.findall(r"^[БбВ]-\d+", exported, re.MULTILINE) == ["Б-009", "б-10", "В-1"]


def test_a_heading_keeps_the_filters_and_the_filters_and_exports_keep_the_order(plant, pages):
    add_lot(plant)
    page = pages().get("/lots?mill=M1&sort=psi&page=1").text
    assert {"/lots?mill=M1&sort=-psi", "/lots?mill=M1&sort=order"} <= set(headings(page))
    assert re.findall(r'aria-sort="(\w+)"', page) == ["ascending"]
    assert 'name="sort" value="psi"' in page and "export.xlsx?mill=M1&amp;sort=psi" in page
    refused = pages().get("/lots?sort=colour")
    assert refused.status_code == 422 and "cannot be sorted by “colour”" in refused.text


def test_the_other_lists_sort_by_each_of_their_headings(plant, pages, monkeypatch):
    skip_printing(monkeypatch)
    for number, customer, metres in (("10", "", 100), ("9", "Юг", 900), ("11", "восток", 500)):
        record_order(plant, PLANNER, OrderData(f"Z-{number}", "BRT-49", required_k=20, customer=customer))
        issue(plant, cleared_lot(plant, number, order=f"Z-{number}", customer=""))
        add_lot(plant, f"H-{number}", measured="fail", order=f"Z-{number}", metres=metres)
    client = pages("admin")
    assert numbers(client, "/orders?sort=customer") == ["Z-11", "Z-9", "Z-10"]
    assert numbers(client, "/certificates?sort=-customer")[1::2] == ["9", "11", "10"]
    assert numbers(client, "/held?sort=order") == ["H-9", "H-10", "H-11"]
    assert numbers(client, "/held?sort=held") == ["H-10", "H-11", "H-9"]
    assert numbers(client, "/orders/1?sort=lot_number")[:2] == ["10", "H-10"]
    addresses = ["/alerts/log?sort=channel", "/alerts/log?sort=state", "/checks?sort=faults", "/calibration?sort=rk"]
    for path in ("/lots", "/orders", "/orders/1", "/certificates", "/held"):
        addresses += headings(client.get(path).text)
    assert len(addresses) > 30
    assert [address for address in addresses if client.get(address).status_code != 200] == []
