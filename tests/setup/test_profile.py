"""The plant's name, language and time zone."""

from contextlib import closing
from unittest.mock import ANY

import pypdfium2 as pdfium
import pytest

from qc_service.alerts.channels import ChannelOptions, add_channel
from qc_service.plant import open_plant
from qc_service.settings import load_settings
from qc_service.setup.profile import save_profile
from tests.support.lots import ADMIN, add_lot

CHOSEN = {"plant_name": "Завод <b>«Ребро»", "language": "ru", "timezone": "Asia/Yekaterinburg"}


@pytest.fixture
def overrides():
    return {"timezone": None}


def another_process(plant):
    return closing(
        open_plant(load_settings(data_dir=plant.settings.data_dir, database_url=plant.settings.database_url))
    )


def test_pages_and_documents_follow_a_change_that_another_process_made(plant, pages, api):
    assert "Log out" in pages("qc").get("/lots").text
    with another_process(plant) as other:
        save_profile(other, ADMIN, **CHOSEN)
    page = pages("qc").get("/lots").text
    assert "Выйти" in page and "Завод &lt;b&gt;«Ребро»" in page and 'data-zone="Asia/Yekaterinburg"' in page
    lot = add_lot(plant, measured="pass")
    assert lot.rolled_at.isoformat() == "2026-02-28T19:00:00+00:00"
    for document in ("certificate", "form"):
        pdf = pdfium.PdfDocument(api().get(f"/api/v1/lots/{lot.id}/{document}.pdf").data)
        assert CHOSEN["plant_name"] in pdf[0].get_textpage().get_text_range()
    assert add_channel(plant, ADMIN, "http://127.0.0.1:9/", ChannelOptions()).language == "ru"


def test_a_variable_wins_over_what_is_stored_unless_it_is_empty(plant, monkeypatch):
    save_profile(plant, ADMIN, **CHOSEN)
    monkeypatch.setenv("QC_LANGUAGE", "en")
    monkeypatch.setenv("QC_TIMEZONE", "")
    with another_process(plant) as other:
        assert other.settings.model_dump(include=set(CHOSEN)) == CHOSEN | {"language": "en"}


@pytest.mark.parametrize("overrides", [{"timezone": "Europe/Minsk"}])
def test_the_page_and_the_api_say_which_variable_wins(pages, api):
    page = pages("admin").get("/admin/plant").text
    assert "QC_TIMEZONE" in page and "QC_LANGUAGE" not in page and '<select name="timezone" disabled' in page
    refused = api("admin").patch("/api/v1/plant", json=CHOSEN)
    assert refused.status_code == 409 and "QC_TIMEZONE" in refused.json["error"]
    assert api().get("/api/v1/plant").json["plant_name"] == ""
    allowed = CHOSEN | {"timezone": "Europe/Minsk"}
    assert api("admin").patch("/api/v1/plant", json=allowed).json == allowed | {"fixed": ["timezone"], "version": ANY}


def test_a_zone_in_which_recorded_lots_change_their_date_must_be_confirmed(plant, api):
    save_profile(plant, ADMIN, timezone="Europe/Minsk")
    add_lot(plant)
    assert api("admin").patch("/api/v1/plant", json={"timezone": "Europe/Moscow"}).status_code == 200
    refused = api("admin").patch("/api/v1/plant", json={"timezone": "UTC"}).json
    assert refused["field"] == "shift_times" and "2026-03-01, will show 2026-02-28 21:00" in refused["error"]
    assert api("admin").patch("/api/v1/plant", json={"timezone": "UTC", "shift_times": True}).json["timezone"] == "UTC"


def test_an_unusable_value_is_refused_and_nothing_is_stored(plant, pages):
    for field, value in (("timezone", "Minsk"), ("timezone", "Europe"), ("language", "de"), ("plant_name", " ")):
        answer = pages("admin").post(
            "/admin/plant", data=CHOSEN | {field: value}, headers={"X-Requested-With": "fetch"}
        )
        assert (answer.status_code, answer.json["field"]) == (422, field)
    assert (plant.settings.plant_name, plant.settings.language) == ("", "en")
