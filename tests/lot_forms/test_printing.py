import numpy as np
import pypdfium2
import pytest

from image_samples.forms import print_form
from qc_service.backup.restore import restore_plant
from qc_service.backup.save import back_up
from qc_service.gauge.form.finding import find_form
from qc_service.gauge.form.layout import FIELD
from qc_service.lots.disposition import decide
from qc_service.lots.form_codes import code_for, owner_of
from qc_service.plant import open_plant
from qc_service.settings import Settings
from tests.support.lots import INSPECTOR, add_lot
from tests.support.pdfs import address_on

LONG = "Щ" * 64


@pytest.fixture
def overrides():
    return {"plant_name": "Завод " * 60, "public_url": "https://qc.plant.example"}


def text_of(pdf):
    return "".join(pypdfium2.PdfDocument(pdf)[0].get_textpage().get_text_range().split())


@pytest.mark.parametrize(("language", "title"), [("en", "Profilogramform"), ("ru", "Бланкпрофилограммы")])
def test_the_longest_lot_number_is_printed_whole_and_no_name_reaches_the_field(plant, api, language, title):
    lot = add_lot(plant, LONG, mill="Ш" * 64, order="Ж" * 64)
    form, label = (
        api("operator").get(f"/api/v1/lots/{lot.id}/{name}.pdf?language={language}").data for name in ("form", "label")
    )
    (page,) = pypdfium2.PdfDocument(form)
    assert np.array(page.get_size()) * 25.4 / 72 == pytest.approx((297, 210), abs=0.1)
    assert all(words in text_of(form) for words in (title, LONG, "Ш…", "BRT-49", "×20"))
    assert LONG in text_of(label)
    pixels = print_form(form, 127)
    assert pixels[5 * int(FIELD.top - 2) : 5 * int(FIELD.top + FIELD.height + 2)].mean(axis=2).min() > 180
    assert find_form(pixels).placing


def test_the_label_has_the_forms_code_which_opens_the_lot_after_a_log_in(plant, pages):
    lot = add_lot(plant, measured="fail")
    form, label = (pages().get(f"/lots/{lot.id}/{name}.pdf").data for name in ("form", "label"))
    assert address_on(label) == f"{address_on(form)}L"
    path = address_on(label).removeprefix("https://qc.plant.example")
    assert pages(None).get(path).location == f"/login?next={path}"
    assert pages("operator").get(path).location == f"/lots/{lot.id}"
    assert pages().get("/q/0A1B2C3D-1-1-AB3D-20").status_code == 404


@pytest.mark.parametrize(
    ("overrides", "words"), [({}, "Nophonecanopenit"), ({"public_url": "http://qc.plant.example"}, "Scantosee")]
)
def test_a_label_invites_a_phone_only_if_one_can_reach_the_service(plant, pages, words):
    assert words in text_of(pages().get(f"/lots/{add_lot(plant).id}/label.pdf").data)


def test_a_form_carries_the_magnification_that_was_asked_for(plant, pages):
    lot = add_lot(plant)
    form = pages().get(f"/lots/{lot.id}/form.pdf?magnification=32,5&vertical_magnification=100").data
    code = find_form(print_form(form, 100)).code
    assert (code.magnification, code.vertical_magnification) == (32.5, 100)
    assert "threedonotfit" in text_of(form)


def test_no_form_is_printed_for_a_cast_or_a_void_lot(plant, api):
    lot = add_lot(plant)
    refused = api().get(f"/api/v1/lots/{lot.id}/form.pdf?magnification=1")
    assert "between 4 and 2000" in refused.text
    decide(plant, INSPECTOR, lot.id, "void", "A mistake")
    assert api().get(f"/api/v1/lots/{lot.id}/form.pdf").status_code == 409


def test_a_printed_code_outlives_a_restore_and_means_nothing_to_a_later_lot_or_another_plant(plant, tmp_path):
    def code_of(lot):
        with plant.read() as session:
            return str(code_for(session, lot, 20, None))

    kept = code_of(add_lot(plant, "kept"))
    back_up(plant.settings, tmp_path / "backup.zip")
    lost = code_of(add_lot(plant, "lost"))
    restore_plant(Settings(data_dir=tmp_path / "restored"), tmp_path / "backup.zip")
    restored, other = (open_plant(Settings(data_dir=tmp_path / name)) for name in ("restored", "other"))
    add_lot(restored, "in its place")
    add_lot(other, "kept")
    with restored.read() as here, other.read() as there:
        assert owner_of(here, kept).ready.lot_number == "kept"
        assert (owner_of(here, lost).lot, owner_of(there, kept)) == (None, None)
    restored.close()
    other.close()
