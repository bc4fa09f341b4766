"""What each release left behind opens in this one."""

import json
import shutil
import sqlite3
from contextlib import closing
from importlib.metadata import version

import pytest
from sqlmodel import select

from qc_service.backup.restore import restore_plant
from qc_service.inbox.watcher import Watcher
from qc_service.lots.open_lots import reassess_outdated_lots
from qc_service.measuring.work import measure_one_scan
from qc_service.plant import open_plant
from qc_service.settings import Settings
from qc_service.setup.checklist import open_checklist
from qc_service.store.tables.inbox import InboxFile
from qc_service.web.app import create_app
from tests.backup.make_release import RELEASES, summary
from tests.support.clients import api_client, page_client
from tests.support.full_plant import WAITING_LOT
from tests.support.lots import add_lot, add_people


def test_this_release_has_left_its_data_folder():
    assert (RELEASES / version("finned-tube-qc") / "data" / "qc.sqlite").exists()
    assert not list(RELEASES.rglob("secret_key"))


@pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda path: path.name)
@pytest.mark.parametrize("way", ["folder", "backup into PostgreSQL"])
def test_its_data_opens_with_nothing_lost_and_work_goes_on(tmp_path, request, isolated_gauge, release, way):
    url = None if way == "folder" else request.getfixturevalue("postgres").new_database()
    settings = Settings(data_dir=tmp_path / "data", database_url=url)
    if url:
        restore_plant(settings, release / "backup.zip")
    else:
        shutil.copytree(release / "data", settings.data_dir)
    expected = json.loads((release / "expected.json").read_text(encoding="utf-8"))
    with closing(open_plant(settings)) as plant:
        found = summary(plant)
        assert found["lots"] == expected["lots"]
        # The first start stores the time zone, and a restore stores its mark.
        assert expected["rows"].pop("plant_setting", 0) <= found["rows"]["plant_setting"]
        assert expected["rows"].items() <= found["rows"].items()

        assert (open_checklist(plant) is None) == (release.name == "0.1.0")  # which had no first day to finish

        assert measure_one_scan(plant, isolated_gauge)
        assert summary(plant)["lots"][WAITING_LOT][0] == "pass"
        assert add_lot(plant, "new", measured="fail").disposition == "held"
        app = create_app(plant)
        pages, api = page_client(app, add_people(plant)["admin"]), api_client(app, "admin")
        for path in (
            "/lots/1",
            "/lots/3",
            "/lots/inbox",
            "/alerts/log",
            "/board",
            "/control",
            "/calibration",
            "/orders",
        ):
            assert pages.get(path).status_code == 200, path
        with plant.read() as session:
            waiting = session.exec(select(InboxFile.id).where(InboxFile.name == "nameless.tif")).one()
        for path in ("/scans/1/file", "/readings/1/overlay.jpg", "/lots/4/history", f"/inbox/{waiting}/file"):
            assert api.get(f"/api/v1{path}").status_code == 200, path


@pytest.mark.parametrize("release", ["0.1.0", "0.3.0"])
def test_the_upgrade_and_the_first_sweep_change_no_standing_and_no_certificate(tmp_path, release):
    shutil.copytree(RELEASES / release / "data", tmp_path / "data")

    def stored(query):
        with closing(sqlite3.connect(tmp_path / "data" / "qc.sqlite")) as database:
            return database.execute(query).fetchall()

    kept = ["SELECT id, standing FROM lot ORDER BY id", "SELECT * FROM certificate ORDER BY id"]
    if release == "0.1.0":  # it stored neither, and let these lots ship
        shipped = "disposition IN ('released', 'concession') OR (disposition = 'none' AND status = 'pass')"
        before = [stored(f"SELECT id FROM lot WHERE {shipped} ORDER BY id")]
        kept = ["SELECT id FROM lot WHERE standing = 'cleared' ORDER BY id"]
    else:
        before = list(map(stored, kept))
    with closing(open_plant(Settings(data_dir=tmp_path / "data"))) as plant:
        Watcher(plant).sweep()
        reassess_outdated_lots(plant)
    assert all(before) and list(map(stored, kept)) == before
