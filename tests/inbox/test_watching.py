import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest

from image_samples import samples
from qc_service.errors import ConflictError
from qc_service.gauge.files import MAX_BYTES
from qc_service.inbox import files, watcher
from qc_service.inbox.watcher import KEPT_S, QUIET_TABLE_S
from qc_service.lots.scans import scans_of
from tests.support.inbox import Scanner, picture
from tests.support.journal import run_import, table
from tests.support.lots import INSPECTOR, add_lot, reread
from tests.support.servers import wait_for

pytestmark = [pytest.mark.slow, pytest.mark.database]


@pytest.fixture
def scanner(plant, isolated_gauge, monkeypatch):
    # One child for all the tests: starting one takes longer than the rest of a test.
    monkeypatch.setattr(watcher, "closing", lambda _own: nullcontext(isolated_gauge))
    return Scanner(plant)


def scans(plant, lot):
    with plant.read() as session:
        return [(scan.filename, plant.files.get(scan.sha256)) for scan in scans_of(session, lot.id)]


def test_a_file_named_after_a_lot_gets_it_a_verdict_and_later_leaves_the_folder(plant, scanner, work):
    lot = add_lot(plant, "12/Б-26")
    path = scanner.save("12_Б-26_001.jpg", samples()["crimped"].path.read_bytes())
    scanner.wait()
    work()
    assert (reread(plant, lot).status, path.exists()) == ("pass", True)
    scanner.wait(KEPT_S)
    assert (len(scans(plant, lot)), path.exists()) == (1, False)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "PDF"])
@pytest.mark.parametrize("padded", [False, True], ids=["growing", "full length at once"])
def test_a_half_written_file_is_waited_for_however_long_it_pauses(plant, scanner, kind, padded):
    lot, data = add_lot(plant, "007"), picture(kind=kind)
    path = scanner.save("007.jpg", data[: len(data) // 2].ljust(len(data) * padded, b"\0"))
    scanner.wait(10 * KEPT_S)
    assert ([bool(file.cause) for file in scanner.inbox()], scans(plant, lot), path.exists()) == ([True], [], True)
    path.write_bytes(data)
    scanner.wait()
    assert (scanner.states(), scans(plant, lot)) == ([("007.jpg", "joined")], [("007.jpg", data)])


def test_a_file_that_keeps_changing_is_not_looked_at(scanner):
    for length in (100, 200, 300):
        scanner.save("007.jpg", picture()[:length])
        scanner.time += 100
        scanner.watcher.sweep()
    assert not scanner.inbox()


def test_a_table_of_points_waits_longer_and_needs_a_person_if_it_grows_after_all(plant, scanner):
    lot, data = add_lot(plant, "007"), samples()["stylus"].path.read_bytes()
    scanner.save("007.csv", data[: len(data) // 2])
    scanner.wait()
    assert not scanner.inbox()
    scanner.wait(QUIET_TABLE_S)
    scanner.save("007.csv", data)
    scanner.wait(QUIET_TABLE_S)
    half, whole = scanner.inbox()
    assert (half.state, whole.state, whole.candidates) == ("joined", "waiting", [lot.id])
    assert "has grown" in whole.cause["text"]


def test_a_waiting_file_stays_in_the_folder_and_joins_a_lot_that_is_recorded_later(plant, scanner):
    path = scanner.save("Б-7.jpg", picture())
    scanner.wait(KEPT_S)
    assert scanner.states() == [("Б-7.jpg", "waiting")]
    path.unlink()
    lot = add_lot(plant, "Б/7")
    scanner.wait(0)
    assert scans(plant, lot) == [("Б-7.jpg", picture())]


def test_a_name_that_the_scanner_uses_again_is_another_specimen(plant, scanner):
    lot = add_lot(plant, "007")
    for seed in (1, 2, 1):
        scanner.save("007.jpg", picture(seed))
        scanner.wait()
    assert scans(plant, lot) == [("007.jpg", picture(1)), ("007.jpg", picture(2))]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_name_in_a_windows_code_page_is_understood(plant, scanner):
    lot = add_lot(plant, "Проба-5")
    scanner.save(os.fsdecode("Проба-5.jpg".encode("cp1251")), picture())
    scanner.wait()
    assert scans(plant, lot) == [("Проба-5.jpg", picture())]


def test_temporary_files_and_links_are_left_alone(scanner, tmp_path):
    for name in ("007.jpg.part", ".007.jpg", "~$007.xlsx", "Thumbs.db", ".trash/007.jpg"):
        scanner.save(name, picture())
    (tmp_path / "elsewhere.jpg").write_bytes(picture())
    (scanner.folder / "link.jpg").symlink_to(tmp_path / "elsewhere.jpg")
    scanner.wait(KEPT_S)
    assert not scanner.inbox()


def test_the_recycle_bins_and_snapshots_of_a_network_drive_are_left_alone(scanner):
    bins = ("#recycle", "@Recycle", "@Recently-Snapshot/GMT+03_2026-03-01", "#snapshot", "May/#Recycle", "$RECYCLE.BIN")
    for folder in (*bins, "recycled tubes"):
        (scanner.folder / folder).mkdir(parents=True, exist_ok=True)
        scanner.save(f"{folder}/007.jpg", picture())
    scanner.wait(KEPT_S)
    assert len(scanner.inbox()) == 1
    assert all((scanner.folder / folder / "007.jpg").exists() for folder in bins)


def test_a_file_beyond_the_limit_is_listed_with_the_limit_until_it_is_taken_away(scanner, api):
    os.truncate(path := scanner.save("big.tif", b""), MAX_BYTES + 1)
    scanner.wait()
    [listed] = api().get("/api/v1/inbox").json["files"]
    assert "200 MB" in listed["cause"]
    path.unlink()
    scanner.wait()
    assert not scanner.inbox()


@pytest.mark.parametrize("step", ["put", "attach", "after attach"])
def test_a_crash_at_any_step_loses_nothing_and_repeats_nothing(plant, scanner, step):
    lot, attach = add_lot(plant, "007"), files.attach_scan
    scanner.save("007.jpg", picture())

    def crash(*args):
        if step == "after attach":
            attach(*args)
        raise SystemExit

    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(*((plant.files, "put") if step == "put" else (files, "attach_scan")), crash)
        scanner.wait()
    scanner.restart()
    scanner.wait()
    assert (scanner.states(), scans(plant, lot)) == ([("007.jpg", "joined")], [("007.jpg", picture())])


def test_two_sweepers_take_each_file_once(plant):
    lots, both = [add_lot(plant, f"A{number}") for number in range(6)], [Scanner(plant), Scanner(plant)]
    for number in range(6):
        both[0].save(f"A{number}.jpg", picture(number))
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda scanner: (scanner.wait(), scanner.wait(KEPT_S)), both))
    assert [scans(plant, lot) for lot in lots] == [[(f"A{number}.jpg", picture(number))] for number in range(6)]
    assert (len(both[0].inbox()), list(both[0].folder.iterdir())) == (6, [])


def test_a_folder_that_has_gone_is_an_error_and_its_waiting_files_still_join(plant, scanner):
    scanner.save("007.jpg", picture())
    scanner.wait()
    scanner.folder.rename(scanner.folder.with_name("away"))
    scanner.folder.write_text("not a folder")
    lot = add_lot(plant, "007")
    with pytest.raises(FileExistsError):
        scanner.wait()
    assert len(scans(plant, lot)) == 1


def test_an_ambiguous_file_goes_to_the_one_lot_that_a_person_chooses(plant, scanner, api, pages):
    first, second = add_lot(plant, "5/3"), add_lot(plant, "5-3")
    scanner.save("5_3.jpg", picture())
    scanner.wait()
    [file] = api().get("/api/v1/inbox").json["files"]
    assert sorted(file["candidates"]) == [first.id, second.id]
    assert api().get(f"/api/v1/inbox/{file['id']}/file").data == picture()
    assert pages().post(f"/lots/inbox/{file['id']}/assign", data={"lot_number": "5/4"}).status_code == 422
    assert api().post(f"/api/v1/inbox/{file['id']}/assign", json={"lot_id": second.id}).json["state"] == "joined"
    with pytest.raises(ConflictError):
        files.assign(plant, INSPECTOR, file["id"], first.id)
    assert (scans(plant, first), scans(plant, second)) == ([], [("5_3.jpg", picture())])


def test_a_discarded_file_never_joins_and_leaves_the_folder(plant, scanner, pages):
    path = scanner.save("007.jpg", picture())
    scanner.wait()
    pages().post(f"/lots/inbox/{scanner.inbox()[0].id}/discard")
    lot = add_lot(plant, "007")
    scanner.wait(KEPT_S)
    scanner.wait()
    assert (scans(plant, lot), path.exists(), scanner.inbox()) == ([], False, [])


def test_a_file_that_is_lost_from_the_store_holds_up_no_other(plant, scanner):
    for seed, name in enumerate("AB"):
        scanner.save(f"{name}.jpg", picture(seed))
    scanner.wait()
    next(plant.settings.data_dir.rglob(scanner.inbox()[0].sha256)).unlink()
    add_lot(plant, "A")
    other = add_lot(plant, "B")
    with pytest.raises(FileNotFoundError):
        scanner.wait()
    assert len(scans(plant, other)) == 1


def test_the_running_service_watches_its_folder(plant, service):
    lot = add_lot(plant, "12/Б-26")
    service.start()
    Scanner(plant).save("12_Б-26.jpg", samples()["long-gaps"].path.read_bytes())
    wait_for(lambda: reread(plant, lot).status == "marginal")


def test_a_lot_that_was_imported_as_history_is_not_offered_for_a_nameless_file(plant, pages):
    run_import(plant, table({"lot_number": "Gone"}), history=True)
    add_lot(plant, "Here")
    scanner = Scanner(plant)
    scanner.save("photo.jpg", picture())
    scanner.wait()
    assert re.findall(r'name="lot_id"[^>]*>([^<]+)', pages().get("/lots/inbox").text) == ["Here"]
