"""The main job, through real processes: three lots like the article's tubes, their scans, and a webhook."""

import subprocess
import sys

from qc_service.lots.outbox import undelivered
from tests.support.receivers import Webhook
from tests.support.servers import wait_for
from tests.support.service import environment

LOTS = {
    "TUBE-1": {"tube_type": "BRT-49", "crimping_discs": False, "push_out_force_kn": 50},
    "TUBE-2": {"tube_type": "BRT-49", "crimping_discs": True, "push_out_force_kn": 44.8},
    "TUBE-3": {"tube_type": "BRT-51", "crimping_discs": False, "push_out_force_kn": 0},
}


def check_main_job(service, scans, broker, **variables):
    """Returns the service's process, still running."""

    def all_sent():
        with service.plant.read() as session:
            return not undelivered(session)

    with Webhook() as hook:
        add_channel = [sys.executable, "-m", "qc_service", "channel", "add", hook.url.replace("http:", "json:")]
        subprocess.run(add_channel, env=environment(service.plant.settings, **variables), check=True)
        serve = service.start(**variables, **({"QC_BROKER_URL": broker.url} if broker else {}))
        ids = [service.add_lot(number, order="Z-7", metres=1200, **fields) for number, fields in LOTS.items()]
        wait_for(all_sent, "the alert about the force")  # one that is still unsent would take in the new figures
        for lot_id, scan in zip(ids, scans, strict=True):
            service.upload(lot_id, scan)
        lots = [service.verdict(lot_id) for lot_id in ids]
        wait_for(all_sent, "the alerts")

    assert [lot["status"] for lot in lots] == ["marginal", "pass", "fail"]
    assert lots[2]["psi_percent"] == 100
    # TUBE-3 fails on its force alone, and is sent again when its scan gives the loss.
    told = sorted((number, "new figures" in title) for title in hook.titles for number in LOTS if number in title)
    assert told == [("TUBE-1", False), ("TUBE-3", False), ("TUBE-3", True)], hook.titles
    alert = next(heard.body for heard in hook.heard if "TUBE-1" in heard.title)
    figures = (f"{lots[0]['psi_percent']:.1f}", f"{lots[0]['loss_percent']:.1f}")
    for part in (lots[0]["reasons"][0], *figures, "Z-7", "1200", f"{service.url}/lots/{ids[0]}"):
        assert part in alert
    return serve
