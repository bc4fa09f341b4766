"""The pages ask before they add a mill."""

import io

import pytest

from qc_service.lots.new_mills import new_mill_question
from tests.support.journal import table
from tests.support.lots import add_lot, lot_json
from tests.support.page_forms import SCRIPT, form_on

QUESTION = "There is no mill “ХПРТ 2” yet. Did you mean “ХПРТ-2”?"


@pytest.fixture(autouse=True)
def lot(plant):
    return add_lot(plant, "first", mill="ХПРТ-2")


def mills(api):
    return {mill["name"] for mill in api().get("/api/v1/mills").json["mills"]}


@pytest.mark.parametrize("path", ["/lots/new", "/lots/1/edit", "/admin/mills"])
def test_a_form_offers_the_similar_mill_and_adds_the_new_one_only_once_confirmed(pages, api, path):
    admin = pages("admin")
    form, typed = form_on(admin, path), lot_json(mill="ХПРТ 2", name="ХПРТ 2", crimping_discs="yes")
    assert form.send(admin, **typed).json == {"error": QUESTION, "field": "new_mill"}
    assert mills(api) == {"ХПРТ-2"} and 'name="new_mill"' in admin.get(path).text
    form.send(admin, **typed, new_mill="yes")
    assert mills(api) == {"ХПРТ-2", "ХПРТ 2"}


def test_a_known_mill_in_another_spelling_and_an_admins_plainly_new_one_need_no_answer(pages, api):
    assert (
        "redirect"
        in pages().post("/lots/new", data=lot_json(mill="хпрт – 2", crimping_discs="yes"), headers=SCRIPT).json
    )
    pages("admin").post("/admin/mills", data={"name": "ХПРТ-3"})
    assert mills(api) == {"ХПРТ-2", "ХПРТ-3"}


def test_a_journal_with_a_new_mill_is_imported_only_once_confirmed(pages, api):
    file = (io.BytesIO(table({"mill": "ХПРТ 2"})), "journal.csv")
    path = pages().post("/lots/import", data={"file": file}).location
    form = form_on(pages(), path, f"{path}?")
    assert QUESTION in pages().get(path).text
    assert form.send(pages()).json["error"] == QUESTION and mills(api) == {"ХПРТ-2"}
    form.send(pages(), new_mill="yes")
    assert mills(api) == {"ХПРТ-2", "ХПРТ 2"}


def test_a_mill_is_offered_if_it_has_the_same_number_and_similar_letters(plant):
    with plant.read() as session:
        names = ["хпрт2", "ХПРТ №02", "ХПТР-2", "стан ХПРТ-2", "2", "ХПРТ-3", "ХПРТ-22", "Line 2"]
        assert [name for name in names if "Did you mean" in str(new_mill_question(session, name))] == names[:5]
