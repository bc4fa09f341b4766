"""A save from an old tab is refused, and puts nothing back."""

from urllib.parse import urlsplit

import pytest
from werkzeug.exceptions import HTTPException

from qc_service.alerts.channels import add_channel
from qc_service.gauge_checks.by_hand import enter_by_hand
from qc_service.lots.orders import OrderData, record_order
from qc_service.lots.scans import attach_scan
from qc_service.spelling.times import now
from qc_service.store.tables.scans import Reading
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, SPECIMENS, add_lot, reread
from tests.support.mills import roll
from tests.support.page_forms import Page, form_on

# These forms show a value at first, but add a record instead of editing one.
ADDING = {
    "lot_form.create",
    "orders.create",
    "shipments.create",
    "admin_channels.save",
    "admin_catalogue.save_tube_type",
    "admin.create_link",
}
ADDING_TO_A_RECORD = {"scans.upload", "review.accept"}  # a review is refused once its reading has been replaced
# What to type in each edit form.
EDITS = {
    "admin.change_user": {"full_name": "Head of QC"},
    "admin_catalogue.save_medium": {"conductivity": "0.04"},
    "admin_catalogue.save_mill": {"name": "M9"},
    "admin_catalogue.save_tube_type": {"min_force_kn": "20", "previewed": "yes"},
    "admin_channels.save": {"repeat_after_min": "5"},
    "admin_setup.save": {"plant_name": "North"},
    "checks.enter_hand": {"psi_percent": "20"},
    "control.baseline": {"first_lot": "L-2", "reason": "New discs"},
    "login.change_full_name": {"full_name": "Administrator"},
    "lot_form.update": {"note": "Checked"},
    "orders.update": {"customer": "Another"},
}


def prefilled_forms(app, client):
    """Follow the links to one page of each kind. Return, by endpoint, a page and the action of its prefilled form."""
    routes, paths, seen, found = app.url_map.bind(""), ["/lots/1", "/admin"], set(), {}
    for path in paths:
        try:
            endpoint, values = routes.match(urlsplit(path).path)
        except HTTPException:
            continue
        if (endpoint, *values) in seen or "." in urlsplit(path).path:  # files have no forms
            continue
        seen.add((endpoint, *values))
        answer = client.get(path)
        page = Page(path, answer.text if answer.mimetype == "text/html" else "")
        paths += page.links
        for action, form in page.forms.items():
            target, record = routes.match(urlsplit(action).path, "POST")
            if (form.is_prefilled or "version" in form.values) and target not in (
                ADDING_TO_A_RECORD if record else ADDING
            ):
                found[target] = path, action
    return found


def test_every_form_that_shows_stored_values_refuses_a_save_from_an_old_tab(plant, app, pages):
    lot = roll(plant, [15, 16])[0]
    scan = attach_scan(plant, INSPECTOR, lot.id, b"a scan", "scan.jpg")[0]
    with plant.write() as session:
        session.add(
            reading := Reading(
                lot_id=lot.id, scan_id=scan.id, source="automatic", status="ok", psi_percent=15, delta_mm=0.05
            )
        )
        scan.state = "done"
        session.add(scan)
    enter_by_hand(plant, INSPECTOR, reading.id, SPECIMENS["pass"])
    record_order(plant, PLANNER, OrderData("Z-1", "BRT-49", required_k=20))
    add_channel(plant, ADMIN, "http://127.0.0.1:9/")
    admin = pages("admin")
    forms = prefilled_forms(app, admin)
    assert forms.keys() == EDITS.keys(), "a new edit form needs ui.version, and a row in EDITS"
    for endpoint, (path, action) in forms.items():
        tab = form_on(admin, path, action)
        assert "redirect" in tab.send(admin, **EDITS[endpoint]).json, endpoint
        refused = tab.send(admin, **EDITS[endpoint])
        assert (endpoint, refused.status_code, refused.json["field"]) == (endpoint, 409, "version")


def preview_of_limit(admin, lot, force_kn):
    path = f"/admin/tube-types/{lot.tube_type_id}"
    return Page(path, form_on(admin, path).send(admin, min_force_kn=force_kn).text).forms[path]


def test_an_old_preview_does_not_put_a_raised_limit_back(plant, pages, api):
    lot = add_lot(plant, measured="pass", push_out_force_kn=(12,), rolled_at=now())
    preview = preview_of_limit(pages("admin"), lot, "15")
    api("admin").patch(f"/api/v1/tube-types/{lot.tube_type_id}", json={"limits": {"min_force_kn": 20}})
    assert preview.send(pages("admin"), previewed="yes").status_code == 409
    assert reread(plant, lot).tube_type.limits["min_force_kn"] == 20


def test_limits_are_previewed_again_if_more_lots_would_change_than_were_shown(plant, pages):
    admin, weak = pages("admin"), {"measured": "pass", "push_out_force_kn": (12,), "rolled_at": now()}
    preview = preview_of_limit(admin, add_lot(plant, **weak), "15")
    later = add_lot(plant, "later", **weak)
    again = preview.send(admin, previewed="yes").text
    assert "More lots would change" in again and reread(plant, later).may_ship
    Page(preview.action, again).forms[preview.action].send(admin, previewed="yes")
    assert reread(plant, later).standing == "held"


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("tube-types/1", {"limits": {"min_force_kn": 20}}),
        ("media/1", {"conductivity": 0.04}),
        ("mills/1", {"name": "M9"}),
        ("users/1", {"role": "planner"}),
        ("channels/1", {"active": False}),
        ("plant", {"plant_name": "North"}),
    ],
)
def test_a_program_may_send_the_version_that_it_read(plant, people, api, path, change):
    add_lot(plant)
    add_channel(plant, ADMIN, "http://127.0.0.1:9/")
    admin, url = api("admin"), f"/api/v1/{path}"
    read = admin.patch(url, json={}).json["version"]
    saved = admin.patch(url, json=change | {"version": read}).json["version"]
    assert [admin.patch(url, json={"version": one}).status_code for one in (read, saved)] == [409, 200]
