"""Races that the fault tests run on both databases."""

import threading
from concurrent.futures import ThreadPoolExecutor

import requests

from tests.support.faults import SCANS, frozen, gauges


def finish_two_scans_of_one_lot_together(ledger, workers):
    """Each result alone leaves the lot waiting, so a verdict that misses the other's stays pending or comes twice."""
    for pair in (("fail", "fail"), ("pass", "fail"), ("pass", "pass")):
        lot_id = ledger.lot("fail" if "fail" in pair else "pass")
        with frozen(gauges(*workers)):
            scans = [ledger.upload(lot_id, SCANS[verdict] + bytes(extra)) for extra, verdict in enumerate(pair)]
            ledger.wait_until_measuring(scans)
        ledger.service.verdict(lot_id)


def edit_one_lot_at_once(ledger):
    service, lot_id = ledger.service, ledger.lot("fail")
    together = threading.Barrier(2)

    def save(changes):
        together.wait()
        with requests.Session() as http:
            http.trust_env = False
            return http.patch(f"{service.url}/api/v1/lots/{lot_id}", json=changes, headers=service.http.headers)

    ledger.upload(lot_id)
    with ThreadPoolExecutor(2) as people:
        for version in range(1, 6):
            answers = people.map(save, [{"note": f"{who} {version}", "version": version} for who in ("day", "night")])
            saved, refused = sorted(answers, key=lambda answer: answer.status_code)
            assert (saved.status_code, refused.status_code) == (200, 409)
            assert "Someone else" in refused.json()["error"]
            assert service.api("GET", f"/lots/{lot_id}").json()["note"] == saved.json()["note"]
        # A program that sends no version changes only the fields that it names.
        assert all(answer.ok for answer in people.map(save, [{"shift": "B"}, {"metres": 120}]))
    lot = service.api("GET", f"/lots/{lot_id}").json()
    assert (lot["shift"], lot["metres"], lot["version"]) == ("B", 120, 8)
