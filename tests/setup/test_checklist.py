from datetime import date

from image_samples import samples
from qc_service.alerts.channels import ChannelOptions, add_channel, remove_channel
from qc_service.lots.data import LotData
from qc_service.lots.record import correct_lot, record_lot
from qc_service.lots.scans import attach_scan
from qc_service.setup.checklist import STEPS, open_checklist, skip_steps
from tests.support.lots import ADMIN, INSPECTOR, add_lot, lot_json, reread


def test_the_demo_does_no_step_for_the_plant(plant, work):
    data = LotData(**lot_json(mill="Demo A", rolled_at=date(2026, 3, 1), push_out_force_kn=(45,)))
    lot = record_lot(plant, INSPECTOR, data, demo=True)
    attach_scan(plant, INSPECTOR, lot.id, samples()["stylus"].path.read_bytes(), "simulated.csv")
    work()
    assert reread(plant, lot).status == "pass"
    assert open_checklist(plant).left == list(STEPS)


def test_the_last_step_leads_to_the_lot_until_its_scan_gives_a_verdict(plant, pages, work):
    skip_steps(plant, ADMIN, ["plant", "channel"])
    lot = add_lot(plant, push_out_force_kn=())
    attach_scan(plant, INSPECTOR, lot.id, samples()["stylus"].path.read_bytes(), "simulated.csv")
    work()
    assert f'href="/lots/{lot.id}">Get a first verdict' in pages("admin").get("/alerts").text
    assert "First day" not in pages("planner").get("/alerts").text
    correct_lot(plant, INSPECTOR, lot.id, {"push_out_force_kn": (45,)}, version=lot.version)
    assert "First day" not in pages("admin").get("/alerts").text


def test_a_finished_checklist_does_not_come_back(plant, pages):
    admin = pages("admin")
    for step in set(STEPS) - {"channel"}:
        admin.post("/admin/first-day/skip", query_string={"step": step})
    assert admin.get("/").location == "/admin/first-day"
    channel = add_channel(plant, ADMIN, "http://127.0.0.1:9/", ChannelOptions())
    assert admin.get("/").location == "/lots"
    remove_channel(plant, ADMIN, channel.id)
    assert open_checklist(plant) is None


def test_the_whole_list_can_be_put_away(plant, pages):
    assert "The plant is set up" in pages("admin").post("/admin/first-day/skip?step=all", follow_redirects=True).text
