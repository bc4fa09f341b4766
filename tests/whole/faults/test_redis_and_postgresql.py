"""Faults of a plant with Redis, PostgreSQL, and each part as its own process. Each test leaves it working."""

import psutil
import pytest
from redis import Redis
from sqlmodel import select

from qc_service.store.tables.scans import Scan
from tests.support import races
from tests.support.faults import SCANS, Ledger, frozen, gauges, metrics, ready_workers, watched_service
from tests.support.servers import RedisServer, wait_for


@pytest.fixture(scope="module")
def redis():
    server = RedisServer().start()
    yield server
    server.stop()


@pytest.fixture(scope="module")
def service(tmp_path_factory, postgres, redis):
    settings = {"database_url": postgres.new_database(), "broker_url": redis.url, "workers": 1}
    with watched_service(tmp_path_factory.mktemp("plant"), **settings) as service:
        service.run("web")
        service.run("sweeper")
        service.workers = []
        wait_for(lambda: service.health().get("sweeper"), "the service")
        yield service


@pytest.fixture
def workers(service):
    """Two, each measuring one scan at a time."""
    service.workers = [process for process in service.workers if process.poll() is None]
    service.workers += [service.run("worker") for _ in range(2 - len(service.workers))]
    return ready_workers(service, *service.workers)


@pytest.fixture
def ledger(service, workers):
    return Ledger(service)


def wait_until_both_listen(redis):
    with Redis(port=redis.port, host="127.0.0.1") as client:
        wait_for(lambda: [one["cmd"] for one in client.client_list()].count("brpop") == 2, "the workers to listen")


def attempts(service, scan_ids):
    with service.plant.read() as session:
        return [session.get_one(Scan, scan_id).attempts for scan_id in scan_ids]


def test_redis_is_stopped(ledger, workers, redis):
    with frozen(gauges(*workers)):
        ledger.wait_until_measuring(ledger.send("fail", "pass"))
        redis.stop()
    try:
        ledger.check()
        ledger.send("fail", "pass")
        ledger.check()
    finally:
        redis.start()
    wait_until_both_listen(redis)
    ledger.send("fail")
    ledger.check()


def test_redis_is_emptied_with_wake_ups_in_it(ledger, workers, redis):
    with Redis(port=redis.port, host="127.0.0.1") as client, frozen(workers):
        ledger.send("fail", "pass", "fail", "pass")
        wait_for(lambda: client.llen("qc"), "wake-ups to queue")
        client.flushall()
    ledger.check()
    wait_until_both_listen(redis)


def test_postgresql_crashes_in_mid_scan_and_is_started_again(service, ledger, workers, postgres):
    late = ledger.lot("fail")
    with frozen(gauges(*workers)):
        ledger.wait_until_measuring(ledger.send("fail", "pass"))
        ledger.send("fail")
        postgres.stop()
    try:
        refusal = service.api("POST", f"/lots/{late}/scans", files={"file": SCANS["fail"]})
        assert (refusal.status_code, refusal.headers["Retry-After"]) == (503, "10")
        assert "cannot be reached" in refusal.json()["error"]
        assert service.health() == {"status": "unavailable", "database": False}
        assert metrics(service)["qc_database_up"] == 0
        assert "qc_queue_depth" not in metrics(service)
        wait_for(lambda: "will be tried again" in service.log.read_text(), "a result that could not be stored")
    finally:
        postgres.start()
    ledger.upload(late)
    ledger.check()


def test_a_task_delivered_many_times_measures_each_scan_once(service, ledger, workers):
    with frozen(gauges(*workers)):
        ledger.wait_until_measuring(scans := ledger.send("fail"))
        service.plant.waker.wake(20)
        scans += ledger.send("pass", "fail")
    ledger.check()
    assert attempts(service, scans) == [1, 1, 1]


def test_a_stalled_worker_that_comes_back_does_not_add_a_second_result(service, ledger, workers):
    def stall_outside_a_transaction():
        workers[0].resume()
        workers[0].suspend()
        wait_for(lambda: workers[0].status() == psutil.STATUS_STOPPED, "the worker to stall")
        with service.plant.write() as session:
            unlocked = session.exec(select(Scan.id).with_for_update(skip_locked=True)).all()
        return set(scans) <= set(unlocked)

    with frozen(gauges(*workers)):
        ledger.wait_until_measuring(scans := ledger.send("fail", "fail"))
        wait_for(stall_outside_a_transaction, "a moment between transactions")
    try:
        ledger.check()
    finally:
        workers[0].resume()
    wait_for(lambda: "this result is dropped" in service.log.read_text(), "the late result")
    ledger.check()
    assert sorted(attempts(service, scans)) == [1, 2]


def test_two_scans_of_one_lot_finish_together(ledger, workers):
    races.finish_two_scans_of_one_lot_together(ledger, workers)
    ledger.check()


def test_two_people_edit_one_lot(ledger):
    races.edit_one_lot_at_once(ledger)
    ledger.check()


def test_a_worker_is_killed_in_mid_scan_and_the_other_takes_over(service, ledger, workers):
    with frozen(gauges(*workers)):
        ledger.wait_until_measuring(scans := ledger.send("fail", "pass"))
        service.kill(service.workers[0])
    ledger.check()
    assert sorted(attempts(service, scans)) == [1, 2]
