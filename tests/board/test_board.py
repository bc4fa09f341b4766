import io
import re
from datetime import date, timedelta

from sqlalchemy import insert
from sqlmodel import select

from qc_service.alerts.listing import acknowledge
from qc_service.board.links import create_link, revoke_link
from qc_service.board.view import boards, mill_views
from qc_service.catalogue.entries import save_mill
from qc_service.health.liveness import beat
from qc_service.language.messages import Message
from qc_service.lots.disposition import decide
from qc_service.lots.outbox import raise_alert
from qc_service.plant import open_plant
from qc_service.settings import Settings
from qc_service.store.tables.alerts import WallLink
from qc_service.store.tables.lots import Lot
from tests.support.alerts import set_force
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, add_lot


def board(api, mill="M1"):
    return api("operator").get(f"/api/v1/board?mill={mill}").json["mills"][0]


def test_a_board_has_its_own_mills_lots_the_trend_and_what_to_do(plant, api):
    for day, measured in enumerate(("pass", "fail", "marginal", None), 1):
        add_lot(plant, str(day), measured=measured, rolled_at=date(2026, 3, day), crimping_discs=False)
    add_lot(plant, "other", measured="fail", mill="M2")
    shown = board(api)
    assert [lot["lot_number"] for lot in shown["recent"]] == ["4", "3", "2", "1"]
    assert [point["psi_percent"] for point in shown["trend"]] == [15.5, 100, 88.8]
    assert [task["lot"]["status"] for task in shown["held"]] == ["fail", "marginal"]
    assert "Fit crimping discs" in shown["held"][0]["next_step"]
    with plant.read() as session:
        assert boards(session, None)[0].headline.lot_number == "3"


def test_a_held_lot_stays_on_the_board_however_old_and_is_never_said_to_be_free_to_ship(plant, api):
    lot = add_lot(plant, measured="pass", push_out_force_kn=(5,))
    for number in range(9):
        add_lot(plant, str(number), rolled_at=date(2026, 4, 1))
    set_force(plant, lot, 45)
    assert [task["next_step"] for task in board(api)["held"]] == ["The lot stays held until QC releases it."]
    decide(plant, INSPECTOR, lot.id, "released", "The force was mistyped.")
    assert board(api)["held"] == []


def test_a_lot_that_needs_review_says_who_must_act(plant, api, work):
    lot = add_lot(plant)
    api().post(f"/api/v1/lots/{lot.id}/scans", data={"file": (io.BytesIO(b"not a picture"), "x.jpg")})
    work()
    assert board(api)["in_review"]["lot"]["id"] == lot.id
    assert "QC: open the scan" in board(api)["in_review"]["next_step"]


def test_the_api_lists_a_drift_alert_under_its_own_mill_until_it_is_acknowledged(plant, api):
    drifting = add_lot(plant, "1").mill_id
    add_lot(plant, "2", mill="M2")
    with plant.write() as session:
        alert = raise_alert(session, "drift", Message("t"), [Message("Look <here>")], path="/", mill_id=drifting)

    def shown_on():
        return [[one["lines"] for one in board(api, mill)["drifts"]] for mill in ("M1", "M2")]

    assert shown_on() == [[["Look <here>"]], []]
    acknowledge(plant, PLANNER, alert.id)
    assert shown_on() == [[], []]


def test_a_retired_mill_leaves_the_board_of_all(plant, api):
    add_lot(plant, "1")
    save_mill(plant, ADMIN, add_lot(plant, "2", mill="M2").mill_id, active=False)
    assert [one["mill"] for one in api().get("/api/v1/board").json["mills"]] == ["M1"]


def test_a_wall_link_opens_one_board_and_nothing_else_until_it_is_revoked(plant, app):
    mine, other = add_lot(plant, "mine-1", measured="fail"), add_lot(plant, "other-1", mill="M2")
    link, url = create_link(plant, ADMIN, "Shop 2", mill="M1", language="ru")
    key, screen = url.partition("key=")[2], app.test_client()
    page = screen.get(url)
    assert "mine-1" in page.text and "Брак" in page.text and "other-1" not in page.text
    assert not re.search(r"<a [^>]*href", page.text) and "Set-Cookie" not in page.headers
    assert "<form" not in page.text
    assert screen.post(f"/board/{mine.mill_id}/action-done?key={key}").status_code != 200
    assert 'data-state="fail"' in screen.get(url).text
    for path in ("/board", f"/board/{other.mill_id}", f"/lots/{mine.id}"):
        assert screen.get(f"{path}?key={key}").status_code == 302
    assert screen.get("/api/v1/board", headers={"Authorization": f"Bearer {key}"}).status_code == 401
    with plant.read() as session:
        assert key not in str(session.exec(select(WallLink)).one().model_dump())
    revoke_link(plant, ADMIN, link.id)
    assert [screen.get(address).status_code for address in (url, "/wall", "/wall?key=x")] == [404] * 3


def test_a_wall_screen_says_when_no_worker_is_alive(plant, app):
    url = create_link(plant, ADMIN, "Shop 2")[1]
    assert "No worker is running" in app.test_client().get(url).text
    beat(plant, "worker")
    assert "No worker is running" not in app.test_client().get(url).text


def test_a_board_takes_no_more_steps_of_the_database_with_ten_times_the_lots(tmp_path):
    plant = open_plant(Settings(data_dir=tmp_path))
    pattern = add_lot(plant, measured="fail").model_dump(exclude={"id"})
    add_lot(plant, "quiet", mill="M2", measured="pass")

    def steps_after_adding(numbers):
        unscanned = {"status": "pending", "standing": "testing", "psi_percent": None, "first_psi_percent": None}
        unscanned["first_status"] = "pending"
        later = (pattern["rolled_at"] + timedelta(minutes=number) for number in numbers)
        with plant.write() as session:
            rows = [{**pattern, **unscanned, "key": str(at), "rolled_at": at} for at in later]
            session.exec(insert(Lot), params=rows)
        steps = []
        with plant.read() as session:
            session.connection().connection.set_progress_handler(lambda: steps.append(1), 1)
            assert [len(one.held) for one in boards(session, None)] == [1, 0]
            assert [one.state.name for one in mill_views(session, None)] == ["fail", "good"]
            session.connection().connection.set_progress_handler(None, 1)
        return len(steps)

    few = steps_after_adding(range(300))
    assert 0 < steps_after_adding(range(300, 3000)) <= 1.1 * few
    plant.close()
