"""Names that look alike are one name, and what 0.1.0 stored under two of them is kept."""

import shutil
import sqlite3
from contextlib import closing
from datetime import date

import pytest

from qc_service.board.links import create_link, link_for
from qc_service.catalogue.entries import all_entries, save_mill
from qc_service.control.discs import disc_changes, record_disc_change
from qc_service.errors import ConflictError
from qc_service.lots.disposition import decide
from qc_service.lots.lookup import by_name
from qc_service.lots.record import correct_lot
from qc_service.lots.search import LotFilter, page_of_lots
from qc_service.plant import open_plant
from qc_service.settings import Settings
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.lots import Lot
from tests.backup.make_release import RELEASES
from tests.support.alerts import deliveries, listen
from tests.support.inbox import Scanner, picture
from tests.support.journal import run_import, stored_lots, table
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, add_lot, reread

LATIN, CYRILLIC = "12/A-7", "12/А-7"
NOWHERE = "json://127.0.0.1:9/nowhere"


def found(plant, text):
    with plant.read() as session:
        return [lot.lot_number for lot in page_of_lots(session, LotFilter(search=text), plant.settings.zone)[0]]


def old_plant(tmp_path, *statements):
    """The kept data of 0.1.0, with what that release would have let people do to it."""
    shutil.copytree(RELEASES / "0.1.0" / "data", tmp_path / "old")
    with closing(sqlite3.connect(tmp_path / "old" / "qc.sqlite")) as database, database:
        for statement in statements:
            database.execute(statement)
    return closing(open_plant(Settings(data_dir=tmp_path / "old", timezone="Europe/Minsk")))


def test_a_lot_number_in_look_alike_letters_is_the_same_lot_in_forms_imports_and_search(plant):
    add_lot(plant, LATIN, order="Заказ АВ 7")
    with pytest.raises(ConflictError, match="already recorded"):
        add_lot(plant, CYRILLIC)
    assert len(run_import(plant, table({"lot_number": "12 / а-7"})).known) == 1
    assert found(plant, CYRILLIC) == found(plant, "ab7") == found(plant, "заказ ав") == [LATIN]


def test_a_mill_typed_without_its_space_is_the_same_mill_and_has_its_alerts(plant):
    first = add_lot(plant, "1", mill="Стан 1")
    listen(plant, NOWHERE, mills=("Стан 1",))
    assert add_lot(plant, "2", mill="Cтaн1", measured="fail").mill_id == first.mill_id and deliveries(plant)


def test_a_file_joins_the_lot_that_took_over_a_void_lots_number(plant):
    decide(plant, INSPECTOR, add_lot(plant, "AB C 7").id, "void", "A slip")
    lot, scanner = add_lot(plant, "AB C 7"), Scanner(plant)
    scanner.save("AB C 7.jpg", picture())
    scanner.wait()
    assert [file.lot_id for file in scanner.inbox()] == [lot.id]


def test_an_admin_merges_two_mills_and_the_old_name_leads_to_the_one_that_stays(plant, api):
    kept, gone = add_lot(plant, "1", mill="Стан 1"), add_lot(plant, "2", mill="Стан №1", measured="fail")
    channels = {listen(plant, NOWHERE, mills=mills).id for mills in (("Стан №1",), ("Стан 1", "Стан №1"))}
    record_disc_change(plant, INSPECTOR, gone.mill, changed_at=date(2026, 2, 1))
    secret = create_link(plant, ADMIN, "Hall", mill="Стан №1")[1].partition("key=")[2]
    assert api("admin").post(f"/api/v1/mills/{gone.mill_id}/merge", json={"into": gone.mill_id}).status_code == 422
    assert api("admin").post(f"/api/v1/mills/{gone.mill_id}/merge", json={"into": kept.mill_id}).status_code == 200

    later = add_lot(plant, "3", mill="стан №1", measured="fail")
    assert {reread(plant, gone).mill_id, later.mill_id} == {kept.mill_id}
    assert {delivery.channel_id for delivery in deliveries(plant)} == channels
    assert "“Стан №1” changed to “Стан 1”" in api().get(f"/api/v1/lots/{gone.id}/history").json["events"][-1]["text"]
    with plant.read() as session:
        assert [mill.name for mill in all_entries(session, Mill)] == ["Стан 1"]
        assert link_for(session, secret).mill_id == kept.mill_id and disc_changes(session, kept.mill_id)
    assert save_mill(plant, ADMIN, kept.mill_id, name="Стан №1").name == "Стан №1"


def test_lots_and_mills_of_0_1_0_whose_names_now_count_as_one_are_all_kept_and_each_is_found(tmp_path):
    with old_plant(
        tmp_path,
        f"UPDATE lot SET lot_number = '{LATIN}', key = '{LATIN.lower()}' WHERE lot_number = 'failed'",
        f"UPDATE lot SET lot_number = '{CYRILLIC}', key = '{CYRILLIC.lower()}' WHERE lot_number = 'imported'",
        "UPDATE mill SET name = 'M 1', key = 'm 1' WHERE name = 'M2'",
    ) as plant:
        assert sorted(found(plant, "12/a")) == [LATIN, CYRILLIC]
        with plant.read() as session:
            twins = [by_name(session, Lot, number) for number in (LATIN, CYRILLIC)]
        assert [lot.lot_number for lot in twins] == [LATIN, CYRILLIC]
        assert correct_lot(plant, INSPECTOR, twins[1].id, {"note": "x"}, version=None).note == "x"
        assert list(run_import(plant, table({"lot_number": CYRILLIC})).known.values()) == [twins[1].id]

        before = len(deliveries(plant))
        assert add_lot(plant, "new", mill="M 1", measured="fail").mill.name == "M 1"
        assert len(deliveries(plant)) == before + 1  # the channel follows M1


def test_lots_of_0_1_0_get_their_standing_and_its_concessions_are_bound_to_their_evidence(tmp_path):
    with old_plant(tmp_path) as plant:
        lots = {lot.lot_number: lot for lot in stored_lots(plant)}
        expected = {"12/Б-26": "cleared", "unreadable": "testing", "marginal": "cleared", "failed": "held"}
        assert {number: lots[number].standing for number in expected} == expected
        assert correct_lot(plant, INSPECTOR, lots["marginal"].id, {"note": "x"}, version=None).may_ship
        assert correct_lot(plant, INSPECTOR, lots["marginal"].id, {"order": "Z"}, version=None).standing == "held"


def test_a_concession_that_0_1_0_let_outlive_worse_evidence_keeps_its_name_but_lets_nothing_ship(tmp_path):
    with old_plant(tmp_path, "UPDATE lot SET loss_percent = 9 WHERE lot_number = 'marginal'") as plant:
        [lot] = [lot for lot in stored_lots(plant) if lot.lot_number == "marginal"]
        assert (lot.status, lot.disposition, lot.standing) == ("marginal", "concession", "held")
        assert decide(plant, PLANNER, lot.id, "concession", "Looked at again").may_ship
