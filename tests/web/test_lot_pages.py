import io
from datetime import datetime

import pytest

from image_samples import samples
from qc_service.lots.scans import attach_scan
from tests.support.lots import INSPECTOR, add_lot, reread

SCRIPT = {"X-Requested-With": "fetch"}
FORM = {
    "lot_number": "L-1",
    "tube_type": "BRT-49",
    "mill": "M1",
    "new_mill": "yes",
    "rolled_at": "2026-03-01",
    "crimping_discs": "yes",
    "contact_medium": "air",
}


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("44,8", [44.8]),
        ("44.8", [44.8]),
        ("1,15", [1.15]),
        ("44,8; 46,1", [44.8, 46.1]),
        ("44.8, 46 47", [44.8, 46, 47]),
    ],
)
def test_forces_are_read_with_either_decimal_mark(pages, api, typed, read):
    pages().post("/lots/new", data=FORM | {"push_out_force_kn": typed})
    assert api().get("/api/v1/lots/1").json["push_out_force_kn"] == read


@pytest.mark.parametrize("typed", ["44,8,46", "44 300", "1.234,5", "much"])
def test_a_force_that_could_mean_two_things_is_refused(pages, typed):
    answer = pages().post("/lots/new", data=FORM | {"push_out_force_kn": typed}, headers=SCRIPT)
    assert (answer.status_code, answer.json["field"]) == (422, "push_out_force_kn")


def test_the_form_takes_its_scans_without_a_script_too(pages, api):
    files = [(io.BytesIO(b"a"), "один.jpg"), (io.BytesIO(b"b"), "два.jpg")]
    assert pages().post("/lots/new", data=FORM | {"file": files}).location == "/lots/1"
    assert [scan["filename"] for scan in api().get("/api/v1/lots/1").json["scans"]] == ["один.jpg", "два.jpg"]


def test_the_edit_form_keeps_the_seconds_that_it_does_not_show(plant, pages):
    lot = add_lot(plant, rolled_at=datetime.fromisoformat("2026-03-01T10:20:30"))
    pages().post(f"/lots/{lot.id}/edit", data=FORM | {"rolled_time": "10:20", "version": 1, "note": "checked"})
    assert (reread(plant, lot).note, reread(plant, lot).rolled_at) == ("checked", lot.rolled_at)


def test_users_text_stays_text_on_every_page_that_shows_it(app, plant, pages):
    markup = "<img src=x>{{7*7}}"
    lot = add_lot(plant, markup, measured="fail", mill=markup, order=markup, note=markup, shift=markup, metres=5)
    attach_scan(plant, INSPECTOR, lot.id, b"x", markup)
    plain = [rule.rule for rule in app.url_map.iter_rules() if "GET" in rule.methods and not rule.arguments]
    answers = [pages("admin").get(url) for url in (*plain, f"/lots/{lot.id}", f"/lots/{lot.id}/edit")]
    html = [answer.text for answer in answers if answer.mimetype == "text/html"]
    assert sum("&lt;img src=x&gt;{{7*7}}" in text for text in html) >= 5
    assert not any("<img src=x" in text for text in html)


def test_the_list_pages_keep_their_filters(plant, pages):
    for number in range(51):
        add_lot(plant, f"L{number:02d}")
    first = pages().get("/lots?mill=M1").text
    assert 'href="/lots?mill=M1&amp;page=2"' in first and ">L00<" not in first
    assert ">L00<" in pages().get("/lots?mill=M1&page=2").text


def test_the_language_follows_the_browser_until_a_person_chooses(pages):
    russian = {"Accept-Language": "ru-RU,ru;q=0.9"}
    assert "Партий пока нет" in pages().get("/lots", headers=russian).text
    pages().post("/language", data={"language": "en"})
    pages().delete_cookie("qc_language")
    assert "No lots yet" in pages().get("/lots", headers=russian).text


def test_a_length_is_written_one_way_on_every_page(plant, pages):
    lot = add_lot(plant, measured="fail", metres=5850, order="Z-1")
    for url in ("/alerts", "/held", f"/lots/{lot.id}", "/report?rolled_from=2026-03-01"):
        page = pages("admin").get(url, headers={"Accept-Language": "ru"}).text
        assert "5\xa0850" in page and "5850" not in page, url


@pytest.mark.parametrize(("measured", "explained"), [("pass", True), ("fail", False)])
def test_a_loss_below_zero_is_explained_where_it_is_shown(plant, pages, measured, explained):
    lot = add_lot(plant, measured=measured)
    assert ("A loss below zero" in pages("qc").get(f"/lots/{lot.id}").text) == explained


def test_a_file_that_gave_no_figures_is_not_called_measured(plant, pages, work):
    lot = add_lot(plant)
    attach_scan(plant, INSPECTOR, lot.id, b"", "empty.jpg")
    work()
    page = pages().get(f"/lots/{lot.id}").text
    assert "Not measured, " in page and "Measured automatically" not in page


def test_a_vertical_magnification_is_shown_with_its_result_and_never_offered_for_the_next_scan(plant, pages, work):
    lot, data = add_lot(plant), samples()["long-gaps"].path.read_bytes()

    def send(**fields):
        form = {"file": (io.BytesIO(data), "scan.jpg"), "magnification": "20", **fields}
        return pages().post(f"/lots/{lot.id}/scans", data=form, headers=SCRIPT).json

    assert send(vertical_magnification="40") == {"message": "Uploaded"}
    work()
    page = pages().get(f"/lots/{lot.id}").text
    assert "δ rests on a vertical magnification of 40, against 20" in page and 'value="40' not in page
    assert send(vertical_magnification="40") == {"message": "Already in this lot"}
    assert "other settings, which still count" in send(vertical_magnification="")["error"]
