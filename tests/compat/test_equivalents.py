"""Programs written against 0.3.0 get the same results from the names that the product no longer uses."""

import pickle
from importlib import import_module

import pytest
from sqlalchemy import bindparam
from sqlmodel import select, update

from qc_service.errors import NotFoundError
from qc_service.gauge.model import Measurement
from qc_service.lots import change, lookup
from qc_service.lots.history import lot_history
from qc_service.lots.scans import attach_scan
from qc_service.measuring import queue, work
from qc_service.processes import system
from qc_service.spelling.times import now
from qc_service.store import files
from qc_service.store.tables.lots import Lot, LotEvent
from tests.support.faults import SCANS
from tests.support.lots import INSPECTOR, add_lot, reread

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def test_direct_statements_read_change_and_append(plant):
    direct, lot = import_module("qc_service.store.direct"), add_lot(plant, "L-1")
    is_ours = Lot.id == bindparam("lot")
    with plant.write() as session:
        assert direct.change(session, update(Lot).where(is_ours).values(note=bindparam("text")), lot=lot.id, text="x")
        event_id = direct.append(session, LotEvent, lot_id=lot.id, at=now(), actor="", kind="scan", message={})
        assert lot_history(session, lot.id)[-1].id == event_id
    columns = select(Lot.note, Lot.rolled_at).where(is_ours)
    assert direct.rows(plant.engine, columns, lot=lot.id) == [("x", lot.rolled_at)]
    assert direct.value(plant.engine, columns, lot=404) is None


def test_lots_are_found_locked_and_changed_in_the_old_ways(plant):
    lot = add_lot(plant, measured="pass")
    assert (lookup.standing_of(plant.engine, lot.id), lookup.standing_of(plant.engine, 404)) == ("cleared", None)
    with pytest.raises(NotFoundError):
        lookup.require_lot(plant.engine, 404)
    with plant.write() as session:
        (locked,) = lookup.lock_lots(session, [404, lot.id]).values()
        with change.changing(plant, session, locked):
            locked.push_out_force_kn = [3]
    assert reread(plant, lot).status == "fail"


def test_a_loop_over_batches_empties_the_queue(plant, isolated_gauge):
    lots = [add_lot(plant, name) for name in ("pass", "fail")]
    for lot in lots:
        attach_scan(plant, INSPECTOR, lot.id, SCANS[lot.lot_number], "scan.jpg")
    queue.hand_back_all(plant, queue.claim_scans(plant, 5), delay_s=0, count_attempt=False)
    pages = [(Measurement(status="ok", psi_percent=15, delta_mm=0.05, pitches=4), None)]
    assert queue.finish_scans(plant, [queue.Result(one, pages, {}) for one in queue.claim_scans(plant, 1)]) == [True]
    system.settle_memory()
    while work.measure_next_scan(plant, isolated_gauge, lambda: False, lambda store: store(), most=24):
        pass
    assert [reread(plant, lot).status for lot in lots] == ["pass", "fail"]


def test_a_stored_file_reaches_a_child_as_its_bytes_and_never_damaged(tmp_path):
    store = files.FileStore(str(tmp_path))
    digest = store.put(b"scan")
    assert store.for_child(digest, files.checksum_of(b"scan")) == b"scan"
    file = files.StoredFile(next(tmp_path.rglob(digest)), files.checksum_of(b"scan"))
    assert pickle.loads(pickle.dumps(file)) == b"scan"
    file.path.write_bytes(b"scam")
    with pytest.raises(FileNotFoundError, match="damaged"):
        file.read()
