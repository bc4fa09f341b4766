"""An import that is cut short anywhere is finished by a worker, with no lot doubled or lost."""

import io
from datetime import timedelta

import pytest
from sqlmodel import update

from qc_service.catalogue.entries import save_mill
from qc_service.journal import filling, importing, queue, undoing
from qc_service.journal.leases import Run
from qc_service.journal.model import Choices
from qc_service.journal.staging import Stage
from qc_service.spelling.times import now
from qc_service.store.tables.journal import JournalFile
from tests.support.alerts import alerts
from tests.support.journal import FORCE, history_of, import_record, run_import, stored_lots, table
from tests.support.lots import ADMIN, INSPECTOR, add_lot

NEXT_DAY = table(*[{FORCE: "4"}] * 5)


class PowerCut(BaseException):
    pass


def enqueue(plant, data, **choices):
    file = importing.keep_for_preview(plant, INSPECTOR, data, "journal.csv")
    return queue.queue_import(plant, INSPECTOR, file, Choices(**choices), history=False).id


def let_time_pass(plant):
    with plant.write() as session:
        session.exec(update(JournalFile).values(due_at=now() - timedelta(seconds=1)))


def cut_the_power(monkeypatch, owner, name, call=1):
    """Just after that call, and with no chance to hand the lease back."""
    real, calls = getattr(owner, name), []

    def doomed(*args, **options):
        calls.append(real(*args, **options))
        if len(calls) == call:
            raise PowerCut
        return calls[-1]

    monkeypatch.setattr(owner, name, doomed)
    monkeypatch.setattr(Run, "hand_back", lambda *_args, **_options: None)


def assert_done_once(plant, file_id):
    record, lots = import_record(plant, file_id), stored_lots(plant)
    assert (record.state, record.added, record.known, record.filled) == ("imported", 2, 3, 3)
    assert [(lot.lot_number, lot.push_out_force_kn) for lot in lots] == [(f"L-{n}", [4]) for n in range(1, 6)]
    assert sorted(alert.lot_id for alert in alerts(plant)) == [lot.id for lot in lots]
    assert all(history_of(plant, lot).count("Verdict: Fail.") == 1 for lot in lots)


@pytest.fixture
def first_day(plant, monkeypatch):
    run_import(plant, table(*[{FORCE: ""}] * 3))
    monkeypatch.setattr(filling, "BATCH", 2)


@pytest.mark.parametrize(
    "where",
    [
        (Stage, "prepare"),
        (Stage, "link"),
        (importing, "_add_new_lots"),
        (filling, "_fill", 3),
        (importing, "fill_blanks"),
    ],
)
def test_the_next_worker_finishes_an_import_once_the_lease_has_run_out(plant, first_day, monkeypatch, where):
    file_id = enqueue(plant, NEXT_DAY)
    cut_the_power(monkeypatch, *where)
    with pytest.raises(PowerCut):
        queue.work_on_next(plant)
    assert not queue.work_on_next(plant)
    let_time_pass(plant)
    assert queue.work_on_next(plant)
    assert_done_once(plant, file_id)


def test_a_worker_finishes_what_the_web_server_began_to_store_and_nothing_else(plant, first_day, monkeypatch):
    for where, left in (((Stage, "link"), False), ((filling, "_fill", 3), True)):
        cut_the_power(monkeypatch, *where)
        with pytest.raises(PowerCut):
            run_import(plant, NEXT_DAY)
        let_time_pass(plant)
        assert queue.work_on_next(plant) == left
    with plant.read() as session:
        assert_done_once(plant, importing.past_imports(session)[0].id)


def test_a_worker_that_wakes_after_losing_its_lease_stores_nothing(plant, first_day, monkeypatch):
    file_id, prepare = enqueue(plant, NEXT_DAY), Stage.prepare

    def be_overtaken(*args):
        monkeypatch.setattr(Stage, "prepare", prepare)
        prepare(*args)
        let_time_pass(plant)
        assert queue.work_on_next(plant)
        undoing.undo_import(plant, INSPECTOR, file_id)  # frees the numbers, so only the lease stands in the way

    monkeypatch.setattr(Run, "keep_lease", lambda *_args: None)
    monkeypatch.setattr(Stage, "prepare", be_overtaken)
    queue.work_on_next(plant)
    assert (import_record(plant, file_id).state, len(stored_lots(plant))) == ("undone", 5)


def test_an_undoing_that_is_cut_short_is_finished_too(plant, monkeypatch):
    monkeypatch.setattr(undoing, "BATCH", 2)
    file_id = run_import(plant, NEXT_DAY).import_id
    undoing.undo_import(plant, INSPECTOR, file_id, leave_long_to_worker=True)
    cut_the_power(monkeypatch, undoing, "_undo_lot", 4)
    with pytest.raises(PowerCut):
        queue.work_on_next(plant)
    assert [lot.standing for lot in stored_lots(plant)] == ["void"] * 2 + ["held"] * 3
    let_time_pass(plant)
    queue.work_on_next(plant)
    assert (import_record(plant, file_id).state, {lot.standing for lot in stored_lots(plant)}) == ("undone", {"void"})


def test_a_lot_recorded_meanwhile_only_has_the_worker_plan_again(plant, monkeypatch):
    file_id, prepare = enqueue(plant, NEXT_DAY), Stage.prepare

    def clash(*args):
        monkeypatch.setattr(Stage, "prepare", prepare)
        prepare(*args)
        add_lot(plant, "L-2", push_out_force_kn=())

    monkeypatch.setattr(Stage, "prepare", clash)
    while queue.work_on_next(plant):
        pass
    record = import_record(plant, file_id)
    assert (record.state, record.added, record.filled) == ("imported", 4, 1)


def test_an_import_that_cannot_be_done_says_why_and_holds_up_no_other(plant, pages, monkeypatch):
    save_mill(plant, ADMIN, save_mill(plant, ADMIN, None, name="Old").id, active=False)
    retired, crashing = enqueue(plant, table({"mill": "Old"})), enqueue(plant, table({}))
    with monkeypatch.context() as patch:
        patch.setattr(Stage, "copy", lambda *_args: 1 / 0)
        while queue.work_on_next(plant):
            let_time_pass(plant)
    assert "“Old” is no longer in use" in pages().get(f"/lots/import/{retired}/outcome").text
    assert (
        "Nothing was imported. The work was cut short 5 times" in pages().get(f"/lots/import/{crashing}/outcome").text
    )
    sound = enqueue(plant, table({}, without=["mill"]), values={"mill": "M7"})
    queue.work_on_next(plant)
    assert (import_record(plant, sound).state, stored_lots(plant)[0].mill.name) == ("imported", "M7")


def test_the_page_hands_a_long_journal_to_a_worker_once_however_often_it_is_asked(plant, pages):
    data = table(*[{"note": "x" * 2000}] * 25)
    address = pages().post("/lots/import", data={"file": (io.BytesIO(data), "a.csv")}).location
    [outcome] = {pages().post(address, data={"history": "yes", "new_mill": "yes"}).location for _click in range(2)}
    assert "Waiting for a worker" in pages().get(outcome).text and not stored_lots(plant)
    assert queue.work_on_next(plant) and not queue.work_on_next(plant)
    assert "Lots added: 25." in pages().get(outcome).text and stored_lots(plant)[0].history
