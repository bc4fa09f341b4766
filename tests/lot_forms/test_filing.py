import io
import socket
from dataclasses import replace

import numpy as np
import pytest
from sqlmodel import select

from image_samples.capture import encode
from image_samples.forms import Handling, fill_form
from qc_service.inbox import files
from qc_service.inbox.watcher import KEPT_S
from qc_service.language.messages import Message
from qc_service.lot_forms.printing import print_paper
from qc_service.lots.disposition import decide
from qc_service.lots.form_codes import code_for
from qc_service.lots.readings import confirm_reading, readings_of
from qc_service.lots.rounds import begin_round
from qc_service.lots.scans import attach_scan, measure_again
from qc_service.store.tables.scans import Scan
from tests.support.forms import SHAPES, blank_scan, drawn_scan, form_with, stack_of
from tests.support.inbox import Scanner
from tests.support.lots import INSPECTOR, add_lot, reread

pytestmark = pytest.mark.slow


@pytest.fixture
def scanner(plant, isolated_gauge, monkeypatch):
    """With the tests' own child, which spares starting one at each sweep."""

    class Kept:
        run = isolated_gauge.run

        def close(self):
            pass

    monkeypatch.setattr("qc_service.inbox.watcher.Isolated", Kept)
    return Scanner(plant)


def form_of(plant, lot):
    return print_paper(plant, lot.id)[0]


def specimens(plant, lot):
    with plant.read() as session:
        return [reading for reading in readings_of(session, lot.id) if reading.current]


def pages_of(plant, lot):
    return [(reading.page, reading.status) for reading in specimens(plant, lot)]


def scans(plant):
    with plant.read() as session:
        return sorted(session.exec(select(Scan.lot_id, Scan.page)))


def cause(entry):
    return str(Message.from_json(entry.cause))


def test_twenty_shuffled_forms_in_a_file_named_after_another_lot_each_reach_their_own(plant, scanner, work):
    rng, decoy, sheets = np.random.default_rng(1), add_lot(plant, "0001"), []
    loose = replace(SHAPES["marginal"], loose_mm=0.5)
    for index in range(20):
        lot, verdict = add_lot(plant, f"{index}/Б-26"), ("pass", "marginal", "fail")[index % 3]
        handling = Handling(
            dpi=130,
            printed_at=0.95 if index % 5 == 0 else 1,
            origin_mm=(rng.uniform(12, 18), rng.uniform(100, 150)),
            pen=("black", "blue")[index % 2],
            ruled=verdict == "fail",
            capture="photo" if index % 7 < 3 else "scan",
            rotation_deg=90 * (index % 4) + rng.uniform(-3, 3),
        )
        form = fill_form(form_of(plant, lot), SHAPES.get(verdict, loose), handling, seed=index)
        sheets.append((lot, verdict, form.truth, encode(form.pixels, "PDF", form.dpi)))
    rng.shuffle(sheets)
    path = scanner.save("0001.pdf", stack_of(sheet[-1] for sheet in sheets))
    scanner.wait()
    work()
    for page, (lot, verdict, truth, _pdf) in enumerate(sheets, 1):
        judged = reread(plant, lot)
        assert (pages_of(plant, lot), judged.status) == ([(page, "ok")], verdict), specimens(plant, lot)[0].reasons
        assert judged.psi_percent == pytest.approx(truth.psi_percent, abs=4)
    assert (len(scans(plant)), reread(plant, decoy).status) == (20, "pending")
    scanner.wait(KEPT_S)
    assert not path.exists()


def test_a_form_named_after_another_lot_waits_and_a_strange_code_leaves_it_to_the_name(plant, scanner):
    own, named = add_lot(plant, "own"), add_lot(plant, "named")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/lots/{own.id}"
        scanner.save("named.pdf", blank_scan(form_of(plant, own)))
        scanner.save("named_2.pdf", blank_scan(form_with()))
        scanner.save("named_3.pdf", blank_scan(form_with(address=address)))
        scanner.wait()
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):  # the address was not followed
            listener.accept()
    assert [(file.lot_id, file.by_form) for file in scanner.inbox()] == [
        (None, True),
        (named.id, False),
        (named.id, False),
    ]


def test_pages_that_cannot_go_by_their_code_wait_and_keep_their_file_in_the_folder(plant, scanner, work, pages):
    named, good, void, reworked = (add_lot(plant, number) for number in ("0001", "good", "twice", "reworked"))
    with plant.read() as session:
        lost = form_with(replace(code_for(session, named, 20, None), stamp="0000"))  # another lot had its id
    blanks = [blank_scan(pdf) for pdf in (form_of(plant, good), form_of(plant, void), lost, form_with())]
    path = scanner.save("0001.pdf", stack_of([*blanks, drawn_scan(form_of(plant, reworked))]))
    decide(plant, INSPECTOR, void.id, "void", "Wrong tube type")
    again = add_lot(plant, "twice")
    decide(plant, INSPECTOR, reworked.id, "rework", "Long gaps")
    begin_round(plant, INSPECTOR, reworked.id, "Crimped again")
    scanner.wait()
    scanner.wait(KEPT_S)
    joined, *waiting = scanner.inbox()
    assert (joined.state, scans(plant), path.exists()) == ("joined", [(good.id, 1)], True)
    offered = [(2, [again.id]), (3, []), (4, [reworked.id, named.id]), (5, [reworked.id])]
    assert [(file.page, file.candidates) for file in waiting] == offered
    for file, words in zip(waiting, ("is void", "no longer on record", "no form's code", "inspection 1"), strict=True):
        assert words in cause(file)
    assert "0001.pdf, page 5" in pages().get("/lots/inbox").text
    assert "waits in the scanner inbox" in pages().get(f"/lots/{reworked.id}").text

    files.assign(plant, INSPECTOR, waiting[-1].id, reworked.id)
    work()
    assert pages_of(plant, reworked) == [(5, "ok")]
    for file in waiting[:-1]:
        files.discard(plant, INSPECTOR, file.id)
    scanner.wait(2 * KEPT_S)
    assert not path.exists()


def test_a_sheet_behind_a_form_goes_with_it_only_where_the_name_agrees(plant, scanner):
    lot = add_lot(plant, "L-7")
    for name in ("L-7.pdf", "scan.pdf"):
        scanner.save(name, stack_of([blank_scan(form_of(plant, lot)), blank_scan(form_with())]))
    scanner.wait()
    assert [(file.page, file.state) for file in scanner.inbox()] == [(0, "joined"), (1, "joined"), (2, "waiting")]


def test_a_form_whose_lot_is_voided_on_the_way_does_not_fall_to_its_name(plant, scanner, monkeypatch):
    own = add_lot(plant, "own")
    scanner.save("named.pdf", blank_scan(form_of(plant, own)))
    with monkeypatch.context() as patch:
        patch.setattr(scanner.watcher, "_join", lambda: None)
        scanner.wait()
    decide(plant, INSPECTOR, own.id, "void", "A mistake")
    add_lot(plant, "named")
    scanner.wait()
    assert (scanner.states(), scans(plant)) == ([("named.pdf", "waiting")], [])


def test_an_upload_needs_no_lot(plant, scanner, api, pages):
    first, second = add_lot(plant, "A"), add_lot(plant, "B")
    stack = stack_of(blank_scan(form_of(plant, lot)) for lot in (second, first))
    answer = api().post("/api/v1/inbox", data={"file": (io.BytesIO(stack), "фото.pdf")})
    assert (answer.status_code, answer.json["state"]) == (202, "new")
    pages().post("/lots/inbox", data={"file": [(io.BytesIO(stack), "фото.pdf"), (io.BytesIO(stack[:999]), "cut.pdf")]})
    assert "Being looked into" in pages().get("/lots/inbox").text
    scanner.wait()
    assert scans(plant) == [(first.id, 2), (second.id, 1)]
    assert sorted(scanner.states()) == [("cut.pdf", "unreadable"), ("фото.pdf", "joined"), ("фото.pdf", "joined")]
    assert "cut short" in pages().get("/lots/inbox").text


@pytest.mark.parametrize("choice", ["move", "confirm"])
def test_a_form_uploaded_to_another_lot_waits_for_a_person(plant, work, api, pages, choice):
    own, other = add_lot(plant, "own"), add_lot(plant, "other")
    photo = drawn_scan(form_of(plant, own), kind="JPEG")
    attach_scan(plant, INSPECTOR, other.id, photo, "other.jpg")
    work()
    seen = api().get(f"/api/v1/lots/{other.id}").json
    assert (seen["status"], seen["psi_percent"], pages_of(plant, own)) == ("review", None, [])
    assert "This is the form of lot own" in seen["reasons"][0]
    assert "Move it to lot own" in pages().get(f"/lots/{other.id}").text

    assert api().post(f"/api/v1/readings/{seen['readings'][0]['id']}/{choice}").status_code == 200
    attach_scan(plant, INSPECTOR, own.id, photo, "again.jpg")
    work()
    expected = {"move": ("pass", "pending"), "confirm": ("review", "pass")}[choice]
    assert (reread(plant, own).status, reread(plant, other).status) == expected
    assert len(specimens(plant, own)) == 1
    assert api().get("/api/v1/checks/agreement").json["specimens"] == {"move": 1, "confirm": 2}[choice]


def test_a_review_does_not_make_another_lots_form_count(plant, work, api):
    own, other = add_lot(plant, "own"), add_lot(plant, "other")
    attach_scan(plant, INSPECTOR, other.id, drawn_scan(form_of(plant, own)), "scan.pdf")
    work()
    answer = api().post(f"/api/v1/readings/{specimens(plant, other)[0].id}/accept", json={})
    assert (answer.status_code, pages_of(plant, other)) == (201, [(1, "review")])


def test_a_form_from_before_the_rework_does_not_pass_the_new_inspection(plant, work):
    lot = add_lot(plant)
    old = drawn_scan(form_of(plant, lot))
    decide(plant, INSPECTOR, lot.id, "rework", "Long gaps")
    begin_round(plant, INSPECTOR, lot.id, "Crimped again")
    for scan in (old, drawn_scan(form_of(plant, lot))):
        attach_scan(plant, INSPECTOR, lot.id, scan, "scan.pdf")
    work()
    assert [(one.status, one.unconfirmed) for one in specimens(plant, lot)] == [("review", True), ("ok", False)]


def test_a_stack_uploaded_to_one_of_its_lots_is_dealt_out_once(plant, work, pages):
    first, second = add_lot(plant, "A"), add_lot(plant, "B")
    sheets = [(form_of(plant, second), "marginal"), (form_of(plant, first), "pass"), (form_with(), "pass")]
    stack = stack_of(drawn_scan(*sheet) for sheet in sheets)
    scan, _new = attach_scan(plant, INSPECTOR, first.id, stack, "stack.pdf")
    work()
    assert (pages_of(plant, first), pages_of(plant, second)) == ([(2, "ok"), (3, "review")], [(1, "ok")])
    assert "stack.pdf, page 1 went to lot B" in pages().get(f"/lots/{first.id}").text

    confirm_reading(plant, INSPECTOR, specimens(plant, first)[1].id)
    assert reread(plant, first).status == "pass"
    measure_again(plant, INSPECTOR, scan.id)
    attach_scan(plant, INSPECTOR, second.id, stack, "stack.pdf")
    work()
    assert [page for page, _status in pages_of(plant, first)] == [2, 3]
    assert pages_of(plant, second) == [(1, "ok"), (3, "review")]
