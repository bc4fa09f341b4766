"""A lot's scans that were sent with the wrong magnification are corrected together."""

from dataclasses import replace

import pytest

from image_samples.render import Shape, Sheet, render_cast, render_sheet
from qc_service.errors import ConflictError
from qc_service.lots.magnification import set_magnification
from qc_service.lots.readings import reject_reading
from qc_service.lots.scans import attach_scan
from tests.support.lots import INSPECTOR, add_lot, reread

SOUND = Shape(psi_percent=18, delta_mm=0.05, pitch_mm=3.33)


def send(plant, lot, drawn_at, seed, **options):
    sample = render_sheet(SOUND, Sheet(magnification=drawn_at, dpi=300), seed=seed)
    return attach_scan(plant, INSPECTOR, lot.id, sample.data, f"{seed}.jpg", options)[0]


def readings(api, lot):
    return [one for one in api().get(f"/api/v1/lots/{lot.id}").json["readings"] if one["current"]]


def test_one_click_corrects_every_scan_that_needs_it_and_no_other(plant, work, pages, api):
    lot = add_lot(plant)
    right = send(plant, lot, 20, 1)
    send(plant, lot, 10, 2)
    send(plant, lot, 10, 3, magnification=20, vertical_magnification=20)
    work()
    before = readings(api, lot)
    assert [one["suggested_magnification"] for one in before] == [None, 10, 10]
    assert [len(one["reasons"]) for one in before] == [0, 1, 1]
    assert pages().get(f"/lots/{lot.id}").text.count("scans at ×10") == 1
    assert "scans at ×10" not in pages("operator").get(f"/lots/{lot.id}").text

    assert pages().post(f"/lots/{lot.id}/magnification", data={"magnification": "10"}).status_code == 302
    work()
    after = readings(api, lot)
    assert [one["delta_mm"] for one in after] == pytest.approx([0.05] * 3, rel=0.15)
    assert [one for one in after if one["scan_id"] == right.id] == before[:1]
    assert reread(plant, lot).status == "pass"
    with pytest.raises(ConflictError, match="No scan of this lot"):
        set_magnification(plant, INSPECTOR, lot.id, 10)


def test_a_scan_whose_gaps_show_another_tube_or_another_magnification_is_left_alone(plant, work):
    lot = add_lot(plant)
    half_size = send(plant, lot, 10, 1)
    send(plant, lot, 25, 2)
    attach_scan(plant, INSPECTOR, lot.id, render_sheet(replace(SOUND, pitch_mm=2.8)).data, "other.jpg")
    work()
    assert [scan.id for scan in set_magnification(plant, INSPECTOR, lot.id, 10)] == [half_size.id]


def test_a_cast_sent_as_a_drawing_is_offered_magnification_one(plant, work, api):
    lot = add_lot(plant)
    attach_scan(plant, INSPECTOR, lot.id, render_cast(SOUND).data, "cast.jpg")
    work()
    assert [one["suggested_magnification"] for one in readings(api, lot)] == [1]
    assert api().post(f"/api/v1/lots/{lot.id}/magnification", json={"magnification": 0}).status_code == 422
    assert api().post(f"/api/v1/lots/{lot.id}/magnification", json={"magnification": 1}).status_code == 202
    work()
    assert reread(plant, lot).status == "pass"


def test_a_rejected_page_stays_rejected_and_a_stated_stretch_is_kept(plant, work, api):
    lot = add_lot(plant)
    send(plant, lot, 10, 1, vertical_magnification=100)
    work()
    reject_reading(plant, INSPECTOR, readings(api, lot)[0]["id"], "Torn")
    (scan,) = set_magnification(plant, INSPECTOR, lot.id, 10)
    work()
    assert scan.options == {"magnification": 10, "vertical_magnification": 100}
    assert [one["status"] for one in readings(api, lot)] == ["rejected"]
