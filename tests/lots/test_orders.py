from dataclasses import replace

import pytest
from playwright.sync_api import expect

from qc_service.errors import ForbiddenError
from qc_service.lots.disposition import decide
from qc_service.lots.orders import OrderData, record_order
from qc_service.physics.bundle import BundleCase, highest_rk, rate_bundle
from qc_service.physics.tubes import BUILT_IN_TUBES
from qc_service.store.tables.lots import Lot
from tests.support.lots import INSPECTOR, PLANNER, add_lot

# At the default operating point the marginal lot has k = 39.6, and 36.1 at the high end of its Rк.
EASY, TIGHT, HARD = 35, 38, 41


def add_order(plant, number, required_k, tube_type="BRT-49", **more):
    return record_order(plant, PLANNER, OrderData(number, tube_type, required_k, **more))


def outcomes(api, path):
    return [
        (fit["lot_number"], fit["order_number"], fit["outcome"]) for fit in api().get(f"/api/v1/{path}").json["fits"]
    ]


def test_a_flagged_lot_lists_the_open_orders_of_its_type_that_it_can_still_serve(plant, api, pages):
    for number, required_k in {"O-hard": HARD, "O-tight": TIGHT, "O-easy": EASY}.items():
        add_order(plant, number, required_k)
    add_order(plant, "O-closed", EASY, is_open=False)
    add_order(plant, "O-other", 5, "BRT-56")
    add_order(plant, "O-slow", EASY, operating_point=BundleCase(air_speed=4))
    lot = add_lot(plant, "L", measured="marginal")
    assert outcomes(api, f"lots/{lot.id}/orders") == [
        ("L", "O-easy", "serves"),
        ("L", "O-tight", "doubtful"),
        ("L", "O-hard", "short"),
        ("L", "O-slow", "short"),
    ]
    page = pages("planner").get(f"/lots/{lot.id}").text
    assert page.count(">O-") == 2
    assert page.index("O-easy") < page.index("O-tight")


def test_a_lot_that_falls_short_of_its_own_order_says_so(plant, pages):
    add_order(plant, "Б-7", HARD)
    page = pages().get(f"/lots/{add_lot(plant, measured='marginal', order='б-7').id}").text
    assert "Falls short" in page
    assert "needs a higher k" in page


@pytest.mark.parametrize(
    "fields",
    [
        {"measured": "fail"},
        {"measured": "pass", "push_out_force_kn": (5,)},
        {"measured": "marginal", "push_out_force_kn": ()},
        {},
    ],
)
def test_an_unsound_or_unjudged_lot_serves_no_order_however_easy(fields, plant, api):
    order, lot = add_order(plant, "O", 1), add_lot(plant, **fields)
    answer = api().get(f"/api/v1/lots/{lot.id}/orders").json
    assert answer["fits"] == outcomes(api, f"orders/{order.id}/lots") == []
    assert "no order" in answer["obstacle"]


def test_an_order_is_offered_only_cleared_real_lots(plant, api, pages):
    order, lot = add_order(plant, "O", EASY), add_lot(plant, "held", measured="marginal")
    add_lot(plant, "good", measured="pass")
    decide(plant, INSPECTOR, add_lot(plant, "bent", measured="pass").id, "scrap", "Bent.")
    decide(plant, PLANNER, add_lot(plant, "promised", measured="marginal", order="P").id, "concession", "For P.")
    demo = add_lot(plant, "demo", measured="pass")
    with plant.write() as session:
        session.get(Lot, demo.id).demo = True
    assert outcomes(api, f"orders/{order.id}/lots") == [("good", "O", "serves")]
    assert outcomes(api, f"lots/{demo.id}/orders") == []
    page = pages().get(f"/orders/{order.id}").text
    assert ">good<" in page and ">held<" not in page

    assert outcomes(api, f"orders/{order.id}/lots?standing=held") == [("held", "O", "serves")]
    decide(plant, INSPECTOR, lot.id, "scrap", "Bent.")
    assert outcomes(api, f"orders/{order.id}/lots?standing=held") == outcomes(api, f"lots/{lot.id}/orders") == []


@pytest.mark.parametrize("fluid_c", [None, 30, 90, 150])
@pytest.mark.parametrize("rk", [0.05e-3, 0.5e-3])
def test_the_highest_rk_that_serves_gives_exactly_the_required_k(fluid_c, rk):
    tube, point = BUILT_IN_TUBES["BRT-49"], replace(BundleCase(), fluid_c=fluid_c)
    assert highest_rk(tube, point, k=rate_bundle(tube, point, rk=rk).k) == pytest.approx(rk)
    assert highest_rk(tube, point, k=100) is None


def test_an_order_is_recorded_changed_and_closed_through_the_api(api):
    planner, body = api("planner"), {"number": "007", "tube_type": "brt-49", "required_k": "35,5"}
    made = planner.post("/api/v1/orders", json=body | {"operating_point": {"air_speed": 6}})
    assert (made.status_code, made.json["number"], made.json["required_k"]) == (201, "007", 35.5)
    assert planner.post("/api/v1/orders", json=body).status_code == 409

    changed = planner.patch(made.location, json={"version": 1, "operating_point": {"rows": 4}, "is_open": False}).json
    assert (changed["operating_point"]["air_speed"], changed["operating_point"]["rows"]) == (6, 4)
    assert planner.patch(made.location, json={"version": 1, "required_k": 20}).status_code == 409
    assert planner.get("/api/v1/orders").json["orders"] == []
    assert planner.get("/api/v1/orders?is_open=false").json["orders"] == [planner.get(made.location).json] == [changed]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"number": " "}, "number"),
        ({"number": "taken"}, "number"),
        ({"required_k": -1}, "required_k"),
        ({"tube_type": "X"}, "tube_type"),
        ({"operating_point": {"tube_pitch_mm": 40}}, "tube_pitch_mm"),
    ],
)
def test_a_refused_change_leaves_the_order_as_it_was(change, field, plant, api):
    add_order(plant, "Taken", EASY)
    path = f"/api/v1/orders/{add_order(plant, 'O', EASY).id}"
    before = api().get(path).json
    assert api("planner").patch(path, json={"customer": "New", **change}).json["field"] == field
    assert api().get(path).json == before


def test_only_a_planner_records_orders(plant):
    with pytest.raises(ForbiddenError):
        record_order(plant, INSPECTOR, OrderData("O", "BRT-49", EASY))


def test_a_planner_enters_an_order_in_russian_and_finds_a_held_lot_for_it(plant, site, visit):
    add_lot(plant, "12/Б-26", measured="marginal", metres=600)
    page = visit("planner", language="ru")
    page.goto("/orders/new")
    page.get_by_text("Требование к теплопередаче").click()
    for name, value in {"number": "З-114", "required_k": "30,5", "air_speed": "7,5", "tube_pitch_mm": "40"}.items():
        page.fill(f"[name={name}]", value)
    page.click("main button.primary")
    expect(page.locator(".field-error")).to_contain_text("Рёбра заходят друг за друга")
    page.fill("[name=tube_pitch_mm]", "")
    page.click("main button.primary")
    page.get_by_role("link", name="среди задержанных").click()
    page.get_by_role("link", name="12/Б-26").click()
    expect(page.locator("#applications")).to_contain_text("Подходит")
    page.get_by_role("link", name="требуется 30,5").click()
    expect(page.locator("[name=air_speed]")).to_have_value("7,5")
    expect(page.locator("[name=rk_high]")).to_have_value("0,438")
