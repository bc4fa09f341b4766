"""What a certificate says, and that it never changes."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext
from dataclasses import replace
from datetime import date

import pytest

from qc_service.accounts.users import change_user
from qc_service.backup.restore import restore_plant
from qc_service.backup.save import back_up
from qc_service.catalogue.entries import save_tube_type
from qc_service.certificates import printing
from qc_service.demo.lots import remove_demo
from qc_service.errors import ConflictError
from qc_service.lots.disposition import decide
from qc_service.lots.orders import OrderData, record_order
from qc_service.lots.readings import enter_reading
from qc_service.lots.record import correct_lot, data_of, record_lot
from qc_service.lots.rounds import begin_round
from qc_service.plant import open_plant
from qc_service.settings import Settings
from qc_service.spelling.times import now
from qc_service.web.app import create_app
from tests.support.alerts import set_force
from tests.support.certificates import PARTICULARS, cleared_lot, issue, skip_printing
from tests.support.clients import api_client
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, SPECIMENS, add_lot, reread
from tests.support.pdfs import opened, stays_on_the_paper, words

ENGLISH = ["Quality certificate No.", "44.8 above 10 Conforms", "at most 10 Conforms", "1 440.5", "25 × 2"]
RUSSIAN = ["Сертификат качества №", "44,8 более 10 Соответствует", "не более 10 Соответствует", "1 440,5"]
ESTIMATE = {"en": "Rк is an estimate from the measured gaps", "ru": "Rк не измерялось, а оценено"}


@pytest.fixture
def overrides():
    return {"plant_name": "Трубный завод"}


def printed(api, lot, **wishes):
    answer = api().post(f"/api/v1/lots/{lot.id}/certificates", json=wishes)
    assert answer.status_code == 201, answer.json
    return opened(api("operator").get(f"{answer.location}/file"))


def lacking(text, *parts):
    return [part for part in parts if part not in text]


@pytest.mark.parametrize(
    ("language", "wanted"),
    [("en", [*ENGLISH, ESTIMATE["en"]]), ("ru", [*RUSSIAN, ESTIMATE["ru"]]), ("both", [*ESTIMATE.values()])],
)
def test_it_gives_the_lots_particulars_and_each_result_against_its_limit_on_one_page(plant, api, language, wanted):
    lot = cleared_lot(plant, "12/Б-26")
    document = printed(api, lot, language=language, signer="Начальник ОТК")
    given = [str(value) for name, value in PARTICULARS.items() if name != "metres"]
    text, shown = words(document), api().get(f"/api/v1/lots/{lot.id}").json
    assert not lacking(text, *wanted, *given, "Трубный завод", "12/Б-26", "Начальник ОТК") and len(document) == 1
    assert not lacking(text.replace(",", "."), *(f"{shown[end] * 1e3:.3f}" for end in ("rk_low", "rk_high")))


def test_a_concession_and_a_rework_are_told_but_no_internal_remark(plant, api):
    lot = cleared_lot(plant, note="secret note")
    decide(plant, INSPECTOR, lot.id, "rework", "secret fault")
    begin_round(plant, INSPECTOR, lot.id, "secret cure")
    enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["fail"])
    set_force(plant, lot, 5)
    decide(plant, PLANNER, lot.id, "concession", "secret deal")
    text = words(printed(api, lot, remark="For a light duty"))
    today = now().astimezone(plant.settings.zone).date()
    assert not lacking(text, f"concession of {today}", "was reworked", "5 above 10 Does not conform", "light duty")
    assert "at most 10 Does not conform" in text and "secret" not in text and "meets the limits" not in text


def test_the_preview_tells_of_a_release_and_of_a_rework_that_no_new_inspection_followed(plant, pages):
    lot = add_lot(plant, measured="marginal", order="З-1")
    record_order(plant, PLANNER, OrderData("з-1", "BRT-49", required_k=20, customer="Завод «В»"))
    for decision in ("rework", "released"):
        decide(plant, INSPECTOR, lot.id, decision, "Why not")
    page = pages().get(f"/lots/{lot.id}/certificates/new").text
    assert not lacking(
        page, "decision of quality control", "level of 3 %", "may exceed", "sent for rework", "Завод «В»"
    )
    assert "These will be blank: Standard; Heat number of the tube" in page


def test_long_names_and_unknown_letters_stay_on_the_paper(plant, api):
    texts = dict.fromkeys(("customer", "standard", "tube_heat", "sleeve_heat"), "Ж" * 200)
    lot = cleared_lot(plant, "批" + "Ш" * 63, **texts, order="{nb}<b>", push_out_force_kn=(100.25,) * 50)
    document = printed(api, lot, language="both", signer="Щ" * 200, remark="Ю\n" * 400)
    text = words(document)
    assert [text.count(part) for part in ("Ж", "Щ", "Ю", "100,25")] == [800, 200, 400, 50]
    assert "[U+6279]" in text and stays_on_the_paper(document)


@pytest.mark.parametrize("other", ["sqlite", "postgresql"])
def test_it_is_the_same_byte_for_byte_after_edits_a_backup_and_a_restore(plant, api, request, tmp_path, other):
    lot = cleared_lot(plant)
    entry = api().post(f"/api/v1/lots/{lot.id}/certificates", json={"language": "both"}).json
    url = f"/api/v1/certificates/{entry['id']}"
    first = api().get(f"{url}/file").data
    assert first.startswith(b"%PDF") and hashlib.sha256(first).hexdigest() == entry["sha256"]

    edits = {"lot_number": "other", "customer": "other", "metres": 5, "push_out_force_kn": (30,)}
    correct_lot(plant, INSPECTOR, lot.id, edits, version=None)
    save_tube_type(plant, ADMIN, lot.tube_type_id, name="other", limits={"min_force_kn": 35})
    decide(plant, INSPECTOR, lot.id, "void", "A slip")
    assert api().get(f"{url}/file", headers={"Accept-Language": "ru"}).data == first

    back_up(plant.settings, tmp_path / "backup.zip")
    database_url = request.getfixturevalue("postgres").new_database() if other == "postgresql" else None
    restore_plant(moved := Settings(data_dir=tmp_path / "moved", database_url=database_url), tmp_path / "backup.zip")
    with closing(open_plant(moved)) as restored:
        client = api_client(create_app(restored), "planner")
        assert client.get(f"{url}/file").data == first
        assert client.get(url).json == api().get(url).json and client.get(url).json["state"] == "withdrawn"
        for change in ("UPDATE certificate SET withdrawn_at = NULL", "DELETE FROM certificate"):
            with pytest.raises(Exception, match="history cannot be edited"), restored.write() as session:
                session.connection().exec_driver_sql(change)


class TestWithoutPrinting:
    @pytest.fixture(autouse=True)
    def _quick(self, monkeypatch):
        skip_printing(monkeypatch)

    def test_the_database_refuses_to_change_a_valid_one(self, plant):
        issue(plant, cleared_lot(plant))
        with pytest.raises(Exception, match="history cannot be edited"), plant.write() as session:
            session.connection().exec_driver_sql("UPDATE certificate SET sha256 = 'other'")

    def test_a_lot_that_may_not_ship_gets_none_and_uses_no_number(self, plant, api, pages):
        lots = [add_lot(plant, str(kind), measured=kind) for kind in (None, "marginal", "fail")]
        for decision in ("held", "rework", "scrap", "void"):
            lots.append(decide(plant, INSPECTOR, cleared_lot(plant, decision).id, decision, "Bent"))
        for lot in lots:
            assert api().post(f"/api/v1/lots/{lot.id}/certificates", json={}).status_code == 409
        assert "Issue a certificate" not in pages().get(f"/lots/{lots[-2].id}").text
        assert issue(plant, cleared_lot(plant)).serial == 1

    def test_an_old_lot_is_first_judged_by_todays_limits(self, plant):
        lot = cleared_lot(plant, rolled_at=date(2020, 1, 1))
        save_tube_type(plant, ADMIN, lot.tube_type_id, limits={"min_force_kn": 50})
        assert reread(plant, lot).may_ship
        with pytest.raises(ConflictError, match="Held"):
            issue(plant, lot)
        assert reread(plant, lot).standing == "held"

    def test_it_needs_no_body_and_a_bad_one_is_refused(self, plant, api):
        url = f"/api/v1/lots/{cleared_lot(plant).id}/certificates"
        for body in ({"language": "de"}, {"signer": "x" * 201}, {"remark": "\x07"}, {"singer": "x"}):
            assert api().post(url, json=body).json["field"] == next(iter(body))
        assert api().post(url, data="{", content_type="application/json").status_code in (400, 422)
        assert api().post(url, json={"seen_revision": 99}).status_code == 409
        assert api().post(url).status_code == 201

    def test_the_signer_is_by_default_the_users_full_name(self, plant, people):
        change_user(plant, ADMIN, people["qc"].id, full_name=" Контролёр  ОТК ")
        assert issue(plant, cleared_lot(plant)).signer == "Контролёр ОТК"

    def test_numbers_have_no_gaps_or_repeats_when_many_are_issued_at_once(self, plant, api, monkeypatch):
        monkeypatch.setattr("qc_service.certificates.issuing._TURN", nullcontext())  # as between processes
        lots = [cleared_lot(plant, f"L-{number}") for number in range(8)]
        with ThreadPoolExecutor(4) as people:
            issued = list(people.map(lambda lot: issue(plant, lot), lots))
        assert sorted(one.serial for one in issued) == list(range(1, 9))
        assert all(plant.files.get(one.sha256) == one.number.encode() for one in issued)
        for typed in (issued[0].number, f"№ {issued[0].serial}"):
            found = api().get("/api/v1/certificates", query_string={"number": typed}).json["certificates"]
            assert [one["id"] for one in found] == [issued[0].id]

    def test_a_lot_that_is_held_while_its_certificate_is_printed_gets_none(self, plant, api, monkeypatch):
        lot = cleared_lot(plant)

        def hold(certificate, zone):
            decide(plant, PLANNER, lot.id, "held", "A complaint")
            return b"printed"

        monkeypatch.setattr(printing, "print_certificate", hold)
        assert api().post(f"/api/v1/lots/{lot.id}/certificates").status_code == 409
        assert api().get("/api/v1/certificates").json["certificates"] == []

    def test_demo_lots_take_no_real_number_and_can_still_be_removed(self, plant, api):
        real = cleared_lot(plant)
        demo = record_lot(plant, INSPECTOR, replace(data_of(real, plant.settings.zone), lot_number="D"), demo=True)
        enter_reading(plant, INSPECTOR, demo.id, SPECIMENS["pass"])
        assert (issue(plant, demo).number, issue(plant, real).serial) == ("DEMO-0001", 1)
        assert remove_demo(plant) == 1 and len(api().get("/api/v1/certificates").json["certificates"]) == 1

    def test_a_lost_file_is_reported_and_never_made_anew(self, plant, api):
        certificate = issue(plant, cleared_lot(plant))
        next(plant.settings.data_dir.rglob(f"*{certificate.sha256[8:]}*")).write_bytes(b"damaged")
        assert "Restore it from a backup" in api().get(f"/api/v1/certificates/{certificate.id}/file").json["error"]
