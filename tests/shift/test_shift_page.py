"""What the shift page shows, and how its rows are saved."""

import re
from datetime import UTC, datetime, timedelta

from qc_service.certificates.issuing import issue_certificate
from qc_service.inbox import files
from qc_service.journal.importing import import_journal
from qc_service.journal.model import Choices
from qc_service.lots.disposition import decide
from qc_service.lots.lookup import by_name
from qc_service.lots.scans import attach_scan
from qc_service.quality.verdict import Specimen
from qc_service.shift.waiting import waiting_lots
from qc_service.spelling.times import now
from qc_service.store.tables.lots import Lot
from tests.support.inbox import picture
from tests.support.journal import table
from tests.support.lots import INSPECTOR, add_lot, reread

ROW = {
    "lot_number": "L-1",
    "mill": "M1",
    "tube_type": "BRT-49",
    "crimping_discs": "yes",
    "force_1_kn": "44.8",
    "rolled_at": "2026-03-01",
    "contact_medium": "air",
}


def save(pages, lot=None, **cells):
    path, version = (f"/shift/lots/{lot.id}", {"version": lot.version}) if lot else ("/shift/lots", {})
    return pages().post(path, data=ROW | version | cells, headers={"X-Requested-With": "fetch"}).json


def numbers_in_grid(pages, query=""):
    return re.findall(r'name="lot_number" value="([^"]+)"', pages().get(f"/shift{query}").text)


def test_qc_starts_at_the_shift_and_a_night_shift_keeps_its_rows_after_midnight(plant, pages):
    yesterday = (now() - timedelta(days=1)).astimezone(plant.settings.zone)
    old = add_lot(plant, "day shift", rolled_at=yesterday)
    with plant.write() as session:
        session.get(Lot, old.id).created_at = yesterday
    add_lot(plant, "before midnight", rolled_at=yesterday)
    add_lot(plant, "today", rolled_at=now())
    decide(plant, INSPECTOR, add_lot(plant, "void", rolled_at=now()).id, "void", "Entered twice")
    assert import_journal(plant, INSPECTOR, table({"lot_number": "imported"}), "journal.csv", Choices()).new
    assert pages().get("/").location == "/shift"
    assert numbers_in_grid(pages) == ["before midnight", "today"]
    assert numbers_in_grid(pages, f"?day={yesterday.date()}") == ["day shift", "before midnight"]


def test_each_lot_of_any_day_waits_under_what_it_needs(plant, pages, work):
    add_lot(plant, "cleared", measured="pass")
    bare = add_lot(plant, "bare", push_out_force_kn=())
    attach_scan(plant, INSPECTOR, add_lot(plant, "damaged").id, b"no picture", "a.jpg")
    work()
    attach_scan(plant, INSPECTOR, add_lot(plant, "queued").id, picture(), "b.jpg")
    add_lot(plant, "fraction", measured=Specimen(0.888, 0.147))
    add_lot(plant, "too strong", measured="pass", push_out_force_kn=(448,))
    weak = add_lot(plant, "weak", push_out_force_kn=(3,))
    for number in ("rework", "scrap"):
        decide(plant, INSPECTOR, add_lot(plant, number, measured="fail").id, number, "Loose")
    file = files.upload(plant, INSPECTOR, picture(1), "stack.jpg")[0]
    with plant.read() as session:
        found = {need: [lot.lot_number for lot in lots] for need, lots in waiting_lots(session).lots.items()}
    assert found == {
        "force": ["bare"],
        "scan": ["bare"],
        "review": ["damaged"],
        "doubt": ["fraction", "too strong"],
        "decision": ["weak"],
        "rework": ["rework"],
    }
    page = pages().get("/shift").text
    for address in (f"/shift?day=2026-03-01#lot-{bare.id}", f"/lots/{weak.id}#decision", f"/lots/inbox#file-{file.id}"):
        assert f'href="{address}"' in page


def test_the_waiting_list_is_bounded_and_says_so(plant, pages, monkeypatch):
    monkeypatch.setattr("qc_service.shift.waiting.MOST_OF_A_STANDING", 2)
    for number in "123":
        add_lot(plant, number)
    page = pages().get("/shift").text
    assert re.findall(r'class="chip" data-number="(\d)"', page) == ["2", "3"]
    assert "Only the latest lots are counted" in page


def test_a_row_is_read_as_people_type_it_and_a_refusal_names_its_cell(plant, pages):
    assert save(pages)["field"] == "new_mill"
    wrong = {"force_2_kn": "44 800", "force_3_kn": "4o", "crimping_discs": "?", "tube_type": "X", "rolled_at": "32.13"}
    for cell, text in (wrong | {"mill": "", "metres": "-1"}).items():
        assert save(pages, new_mill="yes", **{cell: text})["field"] == cell
    typed = {"force_1_kn": "44,8", "force_3_kn": "45; 46,5", "crimping_discs": "нет", "rolled_at": "01.03.2026 23:40"}
    assert 'value="46.5"' in save(pages, new_mill="yes", **typed)["row"]
    with plant.read() as session:
        lot = by_name(session, Lot, "L-1")
    assert (lot.push_out_force_kn, lot.crimping_discs) == ([44.8, 45, 46.5], False)
    assert lot.rolled_at == datetime(2026, 3, 1, 20, 40, tzinfo=UTC)


def test_a_repeated_request_succeeds_once_more_but_another_persons_row_is_refused(plant, pages):
    lot = add_lot(plant)
    assert f'id="lot-{lot.id}"' in save(pages, mill="m1", retry="yes")["row"]
    assert "already recorded" in save(pages)["error"]
    assert "already recorded" in save(pages, force_1_kn="3", retry="yes")["error"]
    assert "error" not in save(pages, lot, force_2_kn="45")
    assert "error" not in save(pages, lot, force_2_kn="45", retry="yes")
    stale = save(pages, lot, force_2_kn="46", retry="yes")
    assert stale["field"] == "version" and 'value="45"' in stale["row"]
    assert reread(plant, lot).push_out_force_kn == [44.8, 45]


def test_a_correction_keeps_what_the_grid_does_not_show_and_a_better_verdict_needs_a_reason(plant, pages):
    rolled_at = datetime(2026, 3, 1, 7, 30, 15, tzinfo=UTC)
    lot = add_lot(plant, measured="pass", push_out_force_kn=(4.48,), rolled_at=rolled_at, tube_heat="В-1")
    assert save(pages, lot, rolled_at="2026-03-01 10:30")["field"] == "reason"
    save(pages, lot, rolled_at="2026-03-01 10:30", reason="A slip of the comma")
    lot = reread(plant, lot)
    assert (lot.status, lot.rolled_at, lot.tube_heat) == ("pass", rolled_at, "В-1")


def test_a_change_that_may_end_a_certificate_or_a_release_is_asked_about(plant, pages):
    lot, released = add_lot(plant, measured="pass"), add_lot(plant, "L-2", measured="marginal")
    issue_certificate(plant, INSPECTOR, lot.id)
    decide(plant, INSPECTOR, released.id, "released", "Good enough")
    assert save(pages, released, lot_number="L-2", order="Z-1")["field"] == "confirmed"
    assert "error" not in save(pages, lot, metres="900")
    lot = reread(plant, lot)
    assert save(pages, lot, metres="90")["field"] == "confirmed"
    save(pages, lot, metres="90", confirmed="yes")
    assert reread(plant, lot).metres == 90


def test_a_failing_force_stops_a_certified_lot_without_a_question(plant, pages):
    lot = add_lot(plant, measured="pass")
    issue_certificate(plant, INSPECTOR, lot.id)
    assert "error" not in save(pages, lot, force_1_kn="9")
    assert reread(plant, lot).standing == "held"
