import re
from dataclasses import asdict

import pytest

from qc_service.catalogue.entries import save_medium, save_mill, save_tube_type
from qc_service.errors import ConflictError, ForbiddenError, InputError
from qc_service.lots.assess import assessments_of
from qc_service.quality.verdict import Limits
from tests.support.alerts import set_force
from tests.support.lots import ADMIN, INSPECTOR, add_lot, lot_json, reread

ROOT_AND_FINS = {"root_diameter_mm": 27, "fin_pitch_mm": 3, "fin_thickness_mm": 0.7}
GEOMETRY = ROOT_AND_FINS | {"fin_height_mm": 12}


def test_new_limits_judge_open_lots_and_past_verdicts_keep_their_own(plant, api):
    lot = add_lot(plant, measured="marginal")
    url = f"/api/v1/tube-types/{lot.tube_type_id}"
    api("admin").patch(url, json={"limits": {"min_force_kn": 20}})
    changed = api("admin").patch(url, json={"limits": {"marginal_loss_percent": 1, "fail_loss_percent": 2}}).json
    assert (changed["limits"]["min_force_kn"], changed["geometry"]["fin_pitch_mm"]) == (20, 3.33)
    assert reread(plant, lot).status == "fail"
    with plant.read() as session:
        verdicts = [(one.status, one.limits["fail_loss_percent"]) for one in assessments_of(session, lot.id)]
    assert verdicts[-2:] == [("marginal", 10), ("fail", 2)]


def test_new_entries_can_be_used_at_once_and_retired_ones_only_by_their_old_lots(plant, api):
    bodies = {
        "mills": {"name": "Стан 3"},
        "media": {"name": "paste", "conductivity": "0,8"},
        "tube-types": {"name": "T-1", "geometry": GEOMETRY},
    }
    ids = {kind: api("admin").post(f"/api/v1/{kind}", json=body).json["id"] for kind, body in bodies.items()}
    names = {"mill": "стан 3", "contact_medium": "paste", "tube_type": "t-1"}
    lot = add_lot(plant, measured="marginal", **names)
    assert lot.status == "pass"
    for (kind, entry_id), (field, name) in zip(ids.items(), names.items(), strict=True):
        assert api("admin").patch(f"/api/v1/{kind}/{entry_id}", json={"active": False}).json["active"] is False
        assert api().post("/api/v1/lots", json=lot_json("L-2", **{field: name})).json["field"] == field
        assert next(iter(api("operator").get(f"/api/v1/{kind}").json.values()))[-1]["id"] == entry_id
    set_force(plant, lot, 5)
    assert reread(plant, lot).status == "fail"


def test_a_renamed_mill_keeps_its_lots(plant):
    lot = add_lot(plant)
    save_mill(plant, ADMIN, lot.mill_id, name="m1")
    assert reread(plant, lot).mill.name == "m1"
    with pytest.raises(ForbiddenError):
        save_mill(plant, INSPECTOR, lot.mill_id, name="M2")


@pytest.mark.parametrize(
    ("save", "values", "field"),
    [
        (save_mill, {"name": " m1 "}, "name"),
        (save_mill, {"name": ""}, "name"),
        (save_medium, {"name": "Воздух", "conductivity": 0.03}, "name"),
        (save_medium, {"name": "paste", "conductivity": 0}, "conductivity"),
        (save_tube_type, {"name": "БРТ-49", "geometry": GEOMETRY}, "name"),
        (save_tube_type, {"name": "T", "geometry": GEOMETRY | {"fin_thickness_mm": 3}}, "fin_thickness_mm"),
        (
            save_tube_type,
            {"name": "T", "geometry": GEOMETRY, "limits": {"fail_loss_percent": 1}},
            "marginal_loss_percent",
        ),
    ],
)
def test_a_taken_name_or_an_impossible_value_is_refused_by_its_field(plant, save, values, field):
    add_lot(plant)
    with pytest.raises(InputError) as refusal:
        save(plant, ADMIN, None, **values)
    assert refusal.value.field == field


def test_a_built_in_medium_keeps_its_name(plant):
    lot = add_lot(plant)
    with pytest.raises(ConflictError, match="built-in"):
        save_medium(plant, ADMIN, lot.medium_id, name="gas")


def test_the_tube_type_form_saves_what_it_shows_and_takes_rk_in_its_own_unit(plant, pages):
    lot = add_lot(plant)
    url = f"/admin/tube-types/{lot.tube_type_id}"
    page = pages("admin").get(url, headers={"Accept-Language": "ru"}).text.partition("</main>")[0]
    form = dict(re.findall(r'<input name="(\w+)" value="([^"]*)"', page), active="yes")
    assert form["rk_design"] == "0,13" and pages("admin").post(url, data=form).status_code == 302
    assert reread(plant, lot).tube_type.model_dump() == lot.tube_type.model_dump()
    assert "10⁻³" in pages("admin").post(url, data=form | {"rk_design": "0.00015"}).text
    pages("admin").post("/admin/tube-types/new", data=form | {"name": "T-2", "rk_design": "0,15"})
    assert add_lot(plant, "2", tube_type="T-2").tube_type.limits["rk_design"] == 0.00015


@pytest.mark.parametrize(
    ("drawn", "stored"),
    [
        ({"fin_diameter_mm": 56.1}, (14.55, 25, 21)),
        ({"fin_diameter_mm": 56, "fin_height_mm": 14.5, "tube_inner_mm": 20}, (14.5, 25, 20)),
        ({"fin_height_mm": 12, "tube_outer_mm": 25.4, "tube_wall_mm": "2,11"}, (12, 25.4, 21.18)),
        ({"fin_height_mm": 12, "tube_outer_mm": 20}, (12, 20, 16)),
    ],
)
def test_a_tube_type_needs_only_its_drawing(api, drawn, stored):
    made = api("admin").post("/api/v1/tube-types", json={"name": "T", "geometry": ROOT_AND_FINS | drawn}).json
    assert tuple(made["geometry"][name] for name in ("fin_height_mm", "tube_outer_mm", "tube_inner_mm")) == stored
    assert made["limits"] == asdict(Limits())
    changed = api("admin").patch(f"/api/v1/tube-types/{made['id']}", json={"geometry": {"fin_diameter_mm": 50}}).json
    assert changed["geometry"] == made["geometry"] | {"fin_height_mm": 11.5}


@pytest.mark.parametrize(
    ("drawn", "field"),
    [
        ({}, "fin_diameter_mm"),
        ({"fin_diameter_mm": 14}, "fin_diameter_mm"),
        ({"fin_diameter_mm": 27.5}, "fin_diameter_mm"),
        ({"fin_diameter_mm": 56, "fin_height_mm": 12}, "fin_height_mm"),
        ({"fin_diameter_mm": 56, "tube_wall_mm": 21}, "tube_wall_mm"),
        ({"fin_diameter_mm": 56, "tube_wall_mm": 2, "tube_inner_mm": 20}, "tube_inner_mm"),
    ],
)
def test_a_drawing_that_cannot_be_is_refused_by_the_size_that_was_given(api, drawn, field):
    answer = api("admin").post("/api/v1/tube-types", json={"name": "T", "geometry": ROOT_AND_FINS | drawn})
    assert (answer.status_code, answer.json["field"]) == (422, field)


def test_a_limit_that_is_left_empty_takes_its_usual_value(plant, pages):
    form = dict(re.findall(r'<input name="(\w+)" value="([^"]*)"', pages("admin").get("/admin/tube-types/new").text))
    assert form["rk_design"] == form["fail_loss_percent"] == ""
    form |= ROOT_AND_FINS | {"name": "T", "fin_diameter_mm": "56", "min_force_kn": "0"}
    pages("admin").post("/admin/tube-types/new", data=form)
    assert add_lot(plant, tube_type="T").tube_type.verdict_limits == Limits(min_force_kn=0)


def test_mills_and_media_are_added_changed_and_retired_on_their_pages(plant, pages):
    lot, admin = add_lot(plant), pages("admin")
    admin.post("/admin/mills", data={"name": "<M2>"})
    admin.post(f"/admin/mills/{lot.mill_id}", data={"name": "Old"})
    admin.post("/admin/media", data={"name": "paste", "conductivity": "0,8"})
    admin.post(f"/admin/media/{lot.medium_id}", data={"conductivity": "0,03", "active": "yes"})
    lot = reread(plant, lot)
    assert (lot.mill.name, lot.mill.active, lot.medium.conductivity, lot.medium.active) == ("Old", False, 0.03, True)
    assert "<b>&lt;M2&gt;</b>" in admin.get("/admin/mills").text and "λ = 0.8 " in admin.get("/admin/media").text
