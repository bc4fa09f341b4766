"""A page joins a lot only when all its witnesses agree, and holds the lots that they name while it waits."""

import io
from contextlib import nullcontext

import numpy as np
import pytest
from PIL import Image
from sqlmodel import update

from image_samples.forms import Handling, fill_form, print_form
from qc_service.errors import ConflictError
from qc_service.gauge.form.finding import find_form
from qc_service.gauge.form.layout import CODE
from qc_service.gauge.model import Measurement
from qc_service.inbox import files, intake, watcher
from qc_service.inbox.examining import PageSeen
from qc_service.language.messages import Message
from qc_service.lot_forms.printing import print_paper
from qc_service.lots.disposition import decide
from qc_service.lots.file_names import LotNames
from qc_service.lots.form_codes import code_for
from qc_service.lots.readings import confirm_reading, readings_of, reject_reading
from qc_service.lots.record import correct_lot
from qc_service.lots.rounds import begin_round
from qc_service.lots.scans import attach_scan, measure_again
from qc_service.lots.withdrawal import certificates_of
from qc_service.lots.witnesses import ownership_doubts
from qc_service.measuring.queue import claim_scan, finish_scan
from qc_service.measuring.stacks import distribute_pages, move_to_own_lot
from qc_service.spelling.times import now
from qc_service.store.tables.inbox import InboxFile
from tests.support.certificates import issue, state
from tests.support.forms import SHAPES
from tests.support.inbox import Scanner, picture
from tests.support.lots import ADMIN, INSPECTOR, add_lot, reread

NUMBERS = ["2", "12", "21", "205", "224", "2026", "0001", "1205", "12/Б-26", "40/1", "40", "7/2", "3", "LOT-5"]
NAMES = LotNames(enumerate(NUMBERS), gone=[NUMBERS.index("3")])
DPI = 130


@pytest.mark.parametrize(
    "path",
    [
        *("scan0001.pdf", "SKM_C224e26122108150.pdf", "IMG_1205.JPG", "Scan 2.pdf", "Untitled (2).png", "0002.pdf"),
        *("2026-12-21.pdf", "21.12.2026 08-12.pdf", "20261221081500_0001.pdf", "21 декабря 2026.pdf", "3.png"),
        *("2026/12/21/a.pdf", "2026-12/21/a.pdf", "21.12.2026/a.pdf", "2026/Декабрь/21/a.pdf", "Стан 2/a.pdf"),
    ],
)
def test_dates_and_the_names_that_scanners_give_are_silent(path):
    assert not list(NAMES.read(path))


@pytest.mark.parametrize(
    ("path", "said"),
    [
        ("205/2.png", [(["205"], True), (["2"], True)]),
        ("2026/12/21/205/scan.png", [(["205"], True)]),
        ("205/3.png", [(["205"], True)]),  # lot 3 has left
        ("Стан 1/205.png", [(["205"], True)]),
        ("12/Б-26.png", [(["12/Б-26", "12"], True)]),
        ("7/2.png", [(["7/2", "2"], True)]),
        ("40/5.png", [(["40"], False)]),  # lot 40/5 may follow
        ("206/205.png", [([], False), (["205"], True)]),
        ("999/2.png", [([], False), (["2"], True)]),
        ("LOT-99/scan.png", [([], False)]),
        ("rescan 205.png", [(["205"], False)]),
        ("205b.png", [(["205"], False)]),
        ("2026-12-21 12_Б-26 again.png", [(["12/Б-26"], False)]),
    ],
)
def test_what_each_step_of_a_path_says(path, said):
    assert [([NUMBERS[lot] for lot in one.candidates], one.certain) for _, one in NAMES.read(path)] == said


@pytest.fixture
def scanner(plant, isolated_gauge, monkeypatch):
    monkeypatch.setattr(watcher, "closing", lambda _own: nullcontext(isolated_gauge))
    return Scanner(plant)


@pytest.fixture
def lots(plant):
    """Three cleared lots that are still in the plant."""
    return [add_lot(plant, number, measured="pass", rolled_at=now()) for number in ("205", "2", "L-3")]


def codes(plant, *lots):
    with plant.read() as session:
        return " ".join(str(code_for(session, lot, 20, None)) for lot in lots) or None


def drop(scanner, name, *page_codes):
    """Save a file whose pages bear these codes. Reading codes from pictures has its own tests."""
    seen = [PageSeen(page=page, form_code=text) for page, text in enumerate(page_codes or [None], 1)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(intake, "_examine", lambda *_: seen)
        scanner.save(name, picture(len(scanner.inbox())))
        scanner.wait()


def measure(plant, *page_codes):
    """Finish the oldest scan as if the gauge had found good specimens with these codes."""
    claim = claim_scan(plant)
    pages = [
        Measurement(status="ok", psi_percent=15, delta_mm=0.05, pitches=4, page=page, form_code=text)
        for page, text in enumerate(page_codes or [None], claim.scan.page or 1)
    ]
    finish_scan(plant, claim, [(page, None) for page in pages], distribute_pages(plant, claim.scan, pages))


def shipping(plant, lots):
    return [reread(plant, lot).may_ship for lot in lots]


def last_reading(plant, lot):
    with plant.read() as session:
        return readings_of(session, lot.id)[-1]


def test_a_file_whose_folder_and_name_disagree_holds_both_lots_until_a_person_chooses(plant, scanner, lots, api, pages):
    drop(scanner, "205/2.png")
    [file] = api().get("/api/v1/inbox").json["files"]
    assert file["cause"] == "The folder “205” points to lot 205. The file name “2.png” points to lot 2."
    assert shipping(plant, lots) == [False, False, True]
    for lot in lots[:2]:
        assert "205/2.png waits in the scanner inbox" in api().get(f"/api/v1/lots/{lot.id}").json["reasons"][0]
        assert 'href="/lots/inbox"' in pages().get(f"/lots/{lot.id}").text
    files.assign(plant, INSPECTOR, file["id"], lots[0].id)
    assert shipping(plant, lots) == [False, True, True]
    measure(plant)
    assert shipping(plant, lots) == [True] * 3


def test_the_folder_in_an_uploads_name_is_a_witness_too(plant, scanner, lots):
    files.upload(plant, INSPECTOR, picture(), "../205\\2.png")
    scanner.wait()
    assert (scanner.states(), shipping(plant, lots)) == ([("205/2.png", "waiting")], [False, False, True])


def test_a_released_lot_is_not_cleared_either_until_the_file_is_discarded(plant, scanner):
    lot = decide(plant, INSPECTOR, add_lot(plant, "L-1", measured="marginal").id, "released", "An easy duty")
    drop(scanner, "L-1 again.png")
    assert not reread(plant, lot).may_ship
    files.discard(plant, INSPECTOR, scanner.inbox()[0].id)
    assert reread(plant, lot).may_ship


def test_files_whose_witnesses_agree_join_with_no_review(plant, scanner, lots):
    drop(scanner, "205/scan0001.png")
    drop(scanner, "2026/12/2/SKM_C205e26122108150.pdf", codes(plant, lots[0]))
    drop(scanner, "205 and 2.pdf", codes(plant, lots[0]), codes(plant, lots[1]))
    assert [file.lot_id for file in scanner.inbox()] == [lots[0].id] * 3 + [lots[1].id]
    assert [reread(plant, lot).status for lot in lots] == ["pending", "pending", "pass"]


def test_a_weak_hint_is_offered_but_costs_no_certificate(plant, scanner):
    old, fresh = add_lot(plant, "2", measured="pass"), add_lot(plant, "12", measured="pass")
    issue(plant, fresh)
    for name in ("2.png", "2026-12-21.png", "scan_12.png"):
        drop(scanner, name)
    issue(plant, old)  # which makes it an open lot again
    scanner.wait(60)
    offered = [("waiting", [old.id]), ("waiting", [fresh.id]), ("waiting", [fresh.id])]
    assert [(file.state, file.candidates) for file in scanner.inbox()] == offered
    with plant.read() as session:
        assert [certificates_of(session, lot.id)[0].withdrawn_at for lot in (old, fresh)] == [None, None]


@pytest.mark.parametrize("name", ["206/2.png", "206/scan.png"])
def test_a_lot_that_is_recorded_later_is_not_cleared_without_its_file(plant, scanner, lots, name):
    drop(scanner, name)
    assert scanner.states() == [(name, "waiting")]
    assert not add_lot(plant, "206", measured="pass").may_ship
    scanner.wait()
    assert scanner.states() == [(name, "waiting" if name == "206/2.png" else "joined")]


@pytest.mark.parametrize("place", [0, 1], ids=["by name", "by code"])
def test_a_restored_lot_is_not_released_without_its_waiting_page(plant, scanner, lots, place):
    drop(scanner, "205.pdf", codes(plant, lots[1]))
    decide(plant, INSPECTOR, lots[place].id, "void", "A slip")
    scanner.wait(60)
    assert decide(plant, ADMIN, lots[place].id, "held", "It was no slip").status == "review"
    with pytest.raises(ConflictError, match="no verdict yet"):
        decide(plant, INSPECTOR, lots[place].id, "released", "It passes")


@pytest.mark.parametrize("way", ["recorded", "renumbered"])
def test_a_lot_that_takes_a_void_lots_number_waits_at_once_for_that_lots_form(plant, scanner, lots, way):
    form = codes(plant, lots[0])
    decide(plant, INSPECTOR, lots[0].id, "void", "A slip")
    drop(scanner, "scan.pdf", form)
    lot = add_lot(plant, "205" if way == "recorded" else "other", measured="pass")
    assert not correct_lot(plant, INSPECTOR, lot.id, {"lot_number": "205"}, version=None).may_ship


def test_a_page_with_no_code_holds_the_lots_of_the_forms_beside_it(plant, scanner, lots):
    first, second, third = (codes(plant, lot) for lot in lots)
    drop(scanner, "205.pdf", first, None, second, third)
    for text in (first, second, third):
        measure(plant, text)
    assert [file.state for file in scanner.inbox()] == ["joined", "waiting", "joined", "joined"]
    assert shipping(plant, lots) == [False, False, True]


def test_the_first_page_of_a_stack_does_not_clear_its_lot_while_another_is_joining(plant, scanner, lots, monkeypatch):
    monkeypatch.setattr(scanner.watcher, "_join", lambda: None)
    drop(scanner, "stack.pdf", *(codes(plant, lots[place]) for place in (0, 0, 1)))
    for file, cleared in zip(scanner.inbox(), (False, True), strict=False):
        files.finish_joining(plant, file)
        measure(plant, codes(plant, lots[0]))
        assert reread(plant, lots[0]).may_ship == cleared


@pytest.mark.parametrize("ending", ["deleted", "completed"])
def test_a_half_copied_file_holds_its_lot_while_it_is_there(plant, scanner, lots, ending):
    path = scanner.save("205.jpg", picture()[:300])
    scanner.wait()
    assert shipping(plant, lots) == [False, True, True]
    path.unlink() if ending == "deleted" else path.write_bytes(picture())
    scanner.wait()
    assert reread(plant, lots[0]).status == ("pass" if ending == "deleted" else "pending")


def test_a_label_from_before_the_rework_does_not_stop_the_new_form(plant, scanner):
    lot = add_lot(plant)
    label = codes(plant, lot)
    decide(plant, INSPECTOR, lot.id, "rework", "Long gaps")
    lot = begin_round(plant, INSPECTOR, lot.id, "Crimped again")
    drop(scanner, "scan.pdf", f"{codes(plant, lot)} {label}")
    assert scanner.states() == [("scan.pdf", "joined")]


@pytest.mark.parametrize("way", ["folder", "upload"])
def test_a_file_sent_again_in_a_new_inspection_is_taken_and_one_that_only_lies_there_is_not(plant, scanner, way):
    lot = add_lot(plant)
    path = scanner.save("L-1.jpg", picture())
    scanner.wait()
    measure(plant)
    assert not files.upload(plant, INSPECTOR, picture(), "L-1.jpg")[1]
    decide(plant, INSPECTOR, lot.id, "rework", "Long gaps")
    begin_round(plant, INSPECTOR, lot.id, "Crimped again")
    scanner.wait(100)
    assert claim_scan(plant) is None
    path.unlink()
    scanner.wait()
    if way == "folder":
        scanner.save("L-1.jpg", picture())
    else:
        assert files.upload(plant, INSPECTOR, picture(), "L-1.jpg")[1]
    scanner.wait()
    measure(plant)
    reading = last_reading(plant, lot)
    assert reading.round == 2 and "earlier inspection" in str(Message.from_json(reading.reasons[0]))


def test_a_file_that_waited_before_the_upgrade_neither_joins_nor_holds_a_lot(plant, scanner, lots):
    with plant.write() as session:
        for name in ("205/scan.png", "205/2.png", "L-4.png"):
            session.add(InboxFile(name=name, fingerprint=name, size_kb=1, state="waiting"))
        session.exec(update(InboxFile).values(sha256=plant.files.put(picture())))
    scanner.wait(60)
    assert shipping(plant, lots) == [True] * 3
    add_lot(plant, "L-4")
    scanner.wait()
    assert [file.state for file in scanner.inbox()] == ["waiting", "waiting", "joined"]


@pytest.mark.parametrize("ending", ["confirm", "reject", "move", "void", "rework"])
def test_an_upload_with_a_second_lots_label_holds_that_lot_until_it_is_settled(plant, lots, pages, ending):
    own, other, _ = lots
    scan, _ = attach_scan(plant, INSPECTOR, own.id, picture(), "scan.jpg")
    measure(plant, codes(plant, own, other))
    measure_again(plant, INSPECTOR, scan.id)
    assert shipping(plant, lots) == [False, False, True]
    measure(plant, codes(plant, own, other))
    reading = last_reading(plant, own)
    assert "It also bears the code of lot 2." in str(Message.from_json(reading.reasons[0]))
    page = pages().get(f"/lots/{other.id}").text
    assert "scan.jpg, page 1 waits in lot 205" in page and f'href="/lots/{own.id}">Open lot 205' in page
    if ending == "confirm":
        confirm_reading(plant, INSPECTOR, reading.id)
    elif ending == "reject":
        reject_reading(plant, INSPECTOR, reading.id, "Drawn again")
    elif ending == "move":
        move_to_own_lot(plant, INSPECTOR, reading.id)
        measure(plant, codes(plant, own, other))
    else:
        decide(plant, INSPECTOR, own.id, "rework", "Long gaps")
        with pytest.raises(ConflictError, match="may belong to lot 2"):
            decide(plant, INSPECTOR, own.id, "void", "A slip") if ending == "void" else begin_round(
                plant, INSPECTOR, own.id, "Done"
            )
    assert shipping(plant, lots) == [ending not in ("void", "rework")] * 2 + [True]


def test_a_file_that_is_still_being_written_stops_a_certified_lot_but_spares_its_certificate(plant, scanner, lots):
    certificate = issue(plant, lots[0])
    scanner.save("205.jpg", picture()[:200])
    scanner.wait()
    assert scanner.states() == [("205.jpg", "unreadable")] and not reread(plant, lots[0]).may_ship
    scanner.save("205.jpg", picture())
    scanner.wait()
    measure(plant)
    assert reread(plant, lots[0]).may_ship and state(plant, certificate) == "valid"


@pytest.mark.parametrize(("name", "ships"), [("L-3.jpg", [False, True, False]), ("2.jpg", [True] * 3)])
def test_an_upload_named_after_another_lot_waits_unless_the_name_is_a_counter(plant, lots, name, ships):
    attach_scan(plant, INSPECTOR, lots[0].id, picture(), name)
    measure(plant)
    assert shipping(plant, lots) == ships


def test_an_uploaded_stack_holds_the_neighbours_of_a_page_with_no_code(plant, lots):
    scan, _ = attach_scan(plant, INSPECTOR, lots[0].id, picture(), "stack.pdf")
    measure(plant, codes(plant, lots[0]), None, codes(plant, lots[1]))
    measure(plant, codes(plant, lots[1]))
    assert shipping(plant, lots) == [False, False, True]
    with plant.read() as session:  # a review sees the page alone
        assert list(ownership_doubts(session, lots[0], scan, [last_reading(plant, lots[0])])) == [2]


def labelled(plant, lot, label_of, *, left_mm=35, **magnifications):
    """Return a simulated scan of the lot's form, drawn at ×20, with a label on it."""
    form = print_paper(plant, lot.id, **magnifications)[0]
    sheet = Image.fromarray(fill_form(form, SHAPES["pass"], Handling(dpi=DPI, hand=None)).pixels)
    label = Image.fromarray(print_form(print_paper(plant, label_of.id, "label")[0], DPI))
    sheet.paste(label, [round(mm * DPI / 25.4) for mm in (left_mm, 6)])
    return sheet


def test_the_gauge_finds_a_forms_own_code_and_a_labels(plant, lots):
    form = find_form(np.array(labelled(plant, lots[2], lots[0])))
    assert (form.text, str(form.code)) == (codes(plant, lots[2], lots[0]) + "L", codes(plant, lots[2]))


def test_a_form_with_a_label_over_its_code_joins_by_it_and_waits_for_its_magnification(plant, scanner, work, pages):
    lot, file = add_lot(plant), io.BytesIO()
    labelled(plant, lot, lot, left_mm=CODE.left - 5, vertical_magnification=40).save(file, "JPEG", dpi=(DPI, DPI))
    scanner.save("scan.jpg", file.getvalue())
    scanner.wait()
    work()
    guessed = last_reading(plant, lot)
    assert (guessed.status, reread(plant, lot).may_ship) == ("review", False)
    assert "Confirm the magnification" in pages().get(f"/lots/{lot.id}").text
    pages().post(f"/readings/{guessed.id}/magnification", data={"magnification": 20, "vertical_magnification": 40})
    given = last_reading(plant, lot)
    assert (given.status, given.delta_mm) == ("ok", pytest.approx(guessed.delta_mm / 2, rel=0.15))
