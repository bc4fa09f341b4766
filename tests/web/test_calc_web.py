import random
from html import unescape

import pytest

from qc_service.physics.methods import METHODS
from qc_service.physics.quantities import inputs_of
from tests.support.lots import add_lot


@pytest.mark.parametrize("name", METHODS)
def test_a_calculator_opens_from_a_lot_with_its_rk_and_interval_beside_the_design_value(name, plant, pages, api):
    lot = add_lot(plant, "<b>7</b>", measured="marginal")
    assert f'href="/calc/{name}?lot={lot.id}"' in pages("planner").get(f"/lots/{lot.id}").text
    page = pages("planner").get(f"/calc/{name}?lot={lot.id}").text
    for field, value in {"rk": "0.22", "rk_low": "0.111", "rk_high": "0.438", "rk_design": "0.13"}.items():
        assert f'name="{field}" value="{value}"' in page
    assert page.count("<figure") >= 2
    assert "<b>7</b>" not in page

    answer = api("planner").post(f"/api/v1/calc/{name}", json={"lot_id": lot.id}).json
    assert (answer["rk"], answer["rk_design"], answer["cautions"]) == (lot.rk, 0.13e-3, [])
    figure = "rolled_conductance_per_m" if name == "brazed" else "k"
    assert answer["at_rk_high"][figure] < answer[figure] < answer["design"][figure] < answer["at_rk_low"][figure]


def test_the_bundle_at_the_verdicts_own_operating_point_gives_about_the_verdicts_loss(plant, api):
    lot = add_lot(plant, measured="marginal")
    answer = api().post("/api/v1/calc/bundle", json={"lot_id": lot.id, "air_speed": 9.84}).json
    assert answer["reynolds"] == pytest.approx(15_000, rel=0.001)
    # The verdict extrapolates the published bundle's air side to BRT-49, where the calculator takes ESDU's.
    assert 100 * (1 - answer["k"] / answer["design"]["k"]) == pytest.approx(lot.loss_percent, abs=0.3)


def test_the_api_gives_the_published_examples_by_default_and_sweeps_on_request(api):
    fouling = api().post("/api/v1/calc/fouling", json={"fill": "0,5", "sweep": True}).json
    assert fouling["k"] == pytest.approx(22.265, rel=1e-4)
    assert (fouling["sweep"][5]["at"], fouling["sweep"][5]["k"]) == (0.5, fouling["k"])
    heater = api().post("/api/v1/calc/heater", json={}).json
    assert (heater["rows"], heater["tubes"], heater["passes"]) == (4, 40, 8)


@pytest.mark.parametrize(
    ("name", "body", "field"),
    [
        ("fouling", {"fill": 1.2}, "fill"),
        ("heater", {"water_out_c": 40}, "water_out_c"),
        ("bundle", {"tube_type": "X"}, "tube_type"),
        ("bundle", {"lot_id": 1, "rk": 0.0002}, "rk"),
        ("bundle", {"air_sped": 3}, "air_sped"),
        (
            "bundle",
            {"geometry": {"root_diameter_mm": 27, "fin_height_mm": 11, "fin_pitch_mm": 1, "fin_thickness_mm": 2}},
            "fin_thickness_mm",
        ),
    ],
)
def test_the_api_refuses_impossible_input_by_its_key(name, body, field, api):
    answer = api().post(f"/api/v1/calc/{name}", json=body)
    assert (answer.status_code, answer.json["field"]) == (422, field)


@pytest.mark.parametrize(
    ("query", "cause"),
    [("fill=1,2", "deeper than the fin"), ("rk=0.00022", "type 0.22"), ("alpha_air=", "value is needed")],
)
def test_a_page_names_the_cause_and_keeps_what_was_typed(query, cause, pages):
    page = pages().get(f"/calc/fouling?{query}&film_mm=0,15")
    name, value = query.split("=")
    assert page.status_code == 422
    assert cause in page.text
    assert f'name="{name}" value="{value}"' in page.text
    assert 'value="0,15"' in page.text
    assert page.text.count('aria-invalid="true"') == 1


def test_a_doubtful_rk_comes_with_a_caution_and_none_at_all_is_refused(plant, pages):
    def page(number, **fields):
        return unescape(pages().get(f"/calc/bundle?lot={add_lot(plant, number, **fields).id}").text)

    assert "is provisional" in page("unmeasured")
    assert "far worse" in page("weak", measured="pass", push_out_force_kn=(4,))
    assert "no Rк to calculate with" in page("weak and unmeasured", push_out_force_kn=(4,))


@pytest.mark.parametrize(
    ("rk", "said"),
    [
        ("0.22", "keeps its margin."),
        ("0.9", "loses its margin.</b> To restore the margin"),
        ("2", "does not meet its duty"),
    ],
)
def test_the_heater_page_says_first_whether_the_margin_holds(rk, said, pages):
    assert said in pages().get(f"/calc/heater?rk={rk}").text


@pytest.mark.parametrize("name", METHODS)
def test_the_plots_accept_whatever_the_calculator_accepts(name, pages):
    rng, drawn = random.Random(name), 0
    for item in inputs_of(METHODS[name].case_type):
        for value in (item.quantity.low, item.quantity.high):
            page = pages().get(f"/calc/{name}", query_string={item.name: value, "rk": rng.choice([0, 0.22, 100])})
            drawn += page.status_code == 200
            assert page.status_code == 200 or 'aria-invalid="true"' in page.text
            assert "nan" not in page.text
    assert drawn >= 8
