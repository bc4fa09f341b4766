import io
import json

import pytest

from image_samples import samples
from tests.support.lots import add_lot, lot_json


def upload(client, lot_id, data, name="scan.jpg", **fields):
    return client.post(f"/api/v1/lots/{lot_id}/scans", data={"file": (io.BytesIO(data), name), **fields})


@pytest.mark.parametrize(("sent", "kept"), [(44.8, [44.8]), ([44.8, 50], [44.8, 50]), ("44,8", [44.8]), (None, [])])
def test_a_force_is_one_number_or_a_list(api, sent, kept):
    answer = api().post("/api/v1/lots", json=lot_json("12/Б-26", push_out_force_kn=sent))
    assert answer.status_code == 201
    lot = api("operator").get(answer.location).json
    assert (lot["lot_number"], lot["push_out_force_kn"], lot["status"]) == ("12/Б-26", kept, "pending")
    assert lot["rolled_at"] == "2026-03-01T00:00:00+03:00"
    assert lot["rk_m2k_per_w"] is None and "Provisional" in lot["provisional"]["basis"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"contact_medium": "water"}, "Unknown contact medium"),
        ({"push_out_force_kn": -5}, "negative"),
        ({"push_out_force_kn": True}, "not a number"),
        ({"push_out_force_kn": "NaN"}, "not a number"),
        ({"rolled_at": "01/02/2026"}, "Give a date as"),
        ({"rolled_at": 20260301}, "Give a date as"),
        ({"push_out_force": 44}, "no such field"),
        ({"note": "\ud800"}, "control character"),
        ({"push_out_force_kn": ["\ud800"]}, "control character"),
        ({"mill": "a\0"}, "control character"),
    ],
)
def test_a_refusal_names_the_key_and_the_cause(api, fields, cause):
    answer = api().post("/api/v1/lots", data=json.dumps(lot_json(**fields)), content_type="application/json")
    assert (answer.status_code, answer.json["field"]) == (422, next(iter(fields)))
    assert cause in answer.json["error"]


def test_a_repeated_lot_number_is_a_conflict_worded_in_the_readers_language(api):
    api().post("/api/v1/lots", json=lot_json("7"))
    answer = api().post("/api/v1/lots", json=lot_json("7"), headers={"Accept-Language": "ru"})
    assert (answer.status_code, answer.json["error"]) == (409, "Партия «7» уже внесена.")


@pytest.mark.parametrize("body", ["{", "[]", '"text"', ""])
def test_a_body_that_is_no_object_is_refused(api, body):
    answer = api().post("/api/v1/lots", data=body, content_type="application/json")
    assert answer.status_code == 422 and "JSON object" in answer.json["error"]


def test_an_uploaded_scan_gives_figures_an_overlay_and_its_own_bytes_back(plant, api, work):
    lot, sample = add_lot(plant, crimping_discs=False), samples()["long-gaps"]
    accepted = upload(api(), lot.id, sample.path.read_bytes(), "фото.jpg")
    assert (accepted.status_code, accepted.json["duplicate"]) == (202, False)
    assert upload(api(), lot.id, sample.path.read_bytes()).json["duplicate"]
    work()
    shown = api().get(f"/api/v1/lots/{lot.id}").json
    assert shown["status"] == "marginal"
    assert shown["delta_mm"] == pytest.approx(sample.delta_mm, abs=0.003)
    assert shown["rk_low"] < shown["rk_m2k_per_w"] == pytest.approx(0.22e-3, rel=0.07)
    assert api().get(f"/api/v1/readings/{shown['readings'][0]['id']}/overlay.jpg").mimetype == "image/jpeg"
    assert api().get(f"/api/v1/scans/{accepted.json['id']}/file").data == sample.path.read_bytes()


def test_a_cast_is_measured_once_its_magnification_is_given(plant, api, work):
    sample = samples()["cast"]
    lot = add_lot(plant)
    scan = upload(api(), lot.id, sample.path.read_bytes()).json
    assert api().post(f"/api/v1/scans/{scan['id']}/measure", json={"magnification": 1}).status_code == 202
    work()
    assert api().get(f"/api/v1/lots/{lot.id}").json["psi_percent"] == pytest.approx(sample.psi_percent, abs=1.5)


@pytest.mark.parametrize(
    ("again", "warned"),
    [
        ({}, False),
        ({"magnification": 20, "vertical_magnification": "200,0"}, False),
        ({"magnification": 20}, True),
        ({"vertical_magnification": 20}, True),
        ({"vertical_magnification": 200, "dpi": 600}, True),
    ],
)
def test_a_file_sent_again_with_other_settings_is_told_that_the_first_ones_count(plant, api, again, warned):
    lot = add_lot(plant)
    assert upload(api(), lot.id, b"scan", vertical_magnification=200).json["warnings"] == []
    answer = upload(api(), lot.id, b"scan", **again).json
    assert answer["duplicate"] and ["still count" in one for one in answer["warnings"]] == [True] * warned


def test_a_second_file_in_one_request_is_refused_and_not_dropped(plant, api):
    files = [(io.BytesIO(b"a"), "a.jpg"), (io.BytesIO(b"b"), "b.jpg")]
    answer = api().post(f"/api/v1/lots/{add_lot(plant).id}/scans", data={"file": files})
    assert answer.status_code == 422 and "one file" in answer.json["error"]


def test_a_lot_is_measured_by_hand_corrected_and_decided(plant, api):
    url = f"/api/v1/lots/{add_lot(plant, note='kept').id}"
    assert api().post(f"{url}/readings", json={"psi_percent": 88.8, "delta_mm": 0.147}).status_code == 201
    changed = api().patch(url, json={"version": 1, "metres": 900}).json
    assert (changed["status"], changed["metres"], changed["note"], changed["version"]) == ("marginal", 900, "kept", 2)
    assert api().patch(url, json={"version": 1, "metres": 1}).status_code == 409
    decision = {"disposition": "concession", "reason": "a low duty"}
    assert api("qc").post(f"{url}/disposition", json=decision).status_code == 403
    assert api("planner").post(f"{url}/disposition", json=decision).json["disposition"] == "concession"
    last = api().get(f"{url}/history").json["events"][-1]
    assert (last["actor"], last["text"]) == ("planner (API)", "Concession. Reason: a low duty")


def test_the_list_is_filtered_and_paged(plant, api):
    for number in range(5):
        add_lot(plant, f"L{number}", measured="fail" if number else "pass")
    page = api().get("/api/v1/lots?status=fail&per_page=3&page=2").json
    assert ([lot["lot_number"] for lot in page["lots"]], page["total"]) == (["L1"], 4)


@pytest.mark.parametrize("path", ["/lots/1", "/lots/99999999999999999999", "/nothing"])
def test_what_is_not_there_is_a_json_404(api, path):
    for answer in (api().get(f"/api/v1{path}"), api().patch(f"/api/v1{path}", json={})):
        assert answer.status_code == 404 and answer.json["error"]
