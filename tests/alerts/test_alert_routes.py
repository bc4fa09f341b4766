from unittest.mock import ANY

from qc_service.lots.disposition import decide
from tests.support.alerts import alerts, deliver, listen
from tests.support.lots import PLANNER, add_lot


def test_held_metres_add_up_by_order_and_a_lot_with_no_length_is_counted_not_taken_as_zero(plant, api, pages):
    lots = [("Z-7", 100.5), ("z-7", 200), ("Z-7", None), ("Z-8", None), ("", 900), ("Z-9", 50)]
    added = [add_lot(plant, str(n), measured="fail", order=order, metres=m) for n, (order, m) in enumerate(lots)]
    add_lot(plant, "good", measured="pass", order="Z-7", metres=7000)
    decide(plant, PLANNER, added[-1].id, "concession", "An easy duty.")
    held = api("planner").get("/api/v1/held").json
    rows = [(one["order"], one["metres"], one["lots_without_metres"]) for one in held["orders"]]
    assert rows == [("Z-7", 300.5, 1), ("Z-8", None, 1), ("", 900, 0)]
    for path in ("/held", "/alerts"):
        page = pages("planner").get(path).text
        assert "<b>1\xa0200.5</b>" in page and "Lots with no length, not counted: 2" in page


def test_alerts_are_listed_in_the_readers_language_and_acknowledged_through_the_api(plant, api):
    add_lot(plant, "1", measured="fail", metres=10)
    add_lot(plant, "2", measured="marginal", mill="M2")
    planner = api("planner")
    [first] = planner.get("/api/v1/alerts?mill=M1", headers={"Accept-Language": "ru"}).json["alerts"]
    assert (first["title"], first["facts"]["metres"]) == ("Партия 1 забракована", 10)
    assert planner.post(f"/api/v1/alerts/{first['id']}/acknowledge").json["acknowledged_by"] == "planner (API)"
    assert [one["severity"] for one in planner.get("/api/v1/alerts?open=true").json["alerts"]] == ["marginal"]
    assert planner.get("/api/v1/alerts?per_page=1").json["more"] is True


def test_acknowledging_a_whole_page_leaves_an_alert_that_came_after_it_was_drawn(plant, pages):
    for number in "123":
        add_lot(plant, number, measured="fail", order="<script>x</script>")
    pages("planner").post("/alerts/acknowledge", data={"alerts": ";".join(str(one.id) for one in alerts(plant)[:2])})
    assert [one.is_open for one in alerts(plant)] == [False, False, True]
    page = pages("planner").get("/alerts/all").text
    assert "Acknowledged by planner" in page and "&lt;script&gt;x" in page and "<script>x" not in page


def test_a_channel_is_managed_through_the_api_and_keeps_what_a_change_leaves_out(plant, api, hook):
    add_lot(plant)
    admin = api("admin")
    made = admin.post("/api/v1/channels", json={"url": hook.url, "mills": ["m1"], "digest_at": "07:30"}).json
    url = f"/api/v1/channels/{made['id']}"
    assert admin.patch(url, json={"severities": ["fail"]}).json == {
        **made,
        "severities": ["fail"],
        "mills": ["M1"],
        "version": ANY,
    }
    assert admin.patch(url, json={"mills": ["M9"]}).status_code == 404
    assert admin.patch(url, json={"mills": []}).json["field"] == "mills"
    assert api("planner").patch(url, json={"active": False}).status_code == 403
    assert api("planner").post(f"{url}/test").json["state"] == "sent"
    assert api("planner").get("/api/v1/alerts").json["alerts"] == []
    assert admin.delete(url).status_code == 200 and admin.get("/api/v1/channels").json == {"channels": []}


def test_a_failing_channel_is_shown_with_its_cause_but_never_with_its_secret(plant, pages, api, hook):
    channel = listen(plant, f"{hook.url}?key={hook.SECRET}".replace("//", f"//user:{hook.SECRET}@"))
    hook.answer = lambda heard: 401
    add_lot(plant, measured="fail")
    deliver(plant)
    shown = [
        pages("admin").get(path).text for path in ("/alerts", "/alerts/channels", "/alerts/log", "/admin/channels")
    ]
    shown += [api("admin").get(f"/api/v1/{path}").text for path in ("channels", "deliveries?state=waiting")]
    assert all("HTTP 401" in text for text in shown)
    shown.append(pages("admin").get(f"/admin/channels/{channel.id}").text)
    assert not any(hook.SECRET in text for text in shown)


def test_saving_the_form_without_a_new_address_keeps_the_old_one(plant, pages, hook):
    channel = listen(plant, hook)
    form = {"kind": "keep", "url": "", "all_mills": "yes", "severities": "fail", "active": "yes", "language": "ru"}
    assert pages("admin").post(f"/admin/channels/{channel.id}", data=form).status_code == 302
    add_lot(plant, "1", measured="marginal")
    add_lot(plant, "2", measured="fail")
    deliver(plant)
    assert hook.titles == ["Партия 2 забракована"]
