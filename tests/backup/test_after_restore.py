"""A restored plant keeps its dates, and repeats no certificate number."""

import re
from contextlib import ExitStack, closing
from datetime import timedelta

import pytest

from qc_service.backup.restore import restore_plant
from qc_service.backup.save import back_up
from qc_service.certificates import issuing
from qc_service.lots.record import data_of
from qc_service.plant import open_plant
from qc_service.settings import Settings
from qc_service.spelling.times import now
from qc_service.store.tables.lots import Lot
from tests.backup.make_release import RELEASES
from tests.support.certificates import cleared_lot, issue, skip_printing
from tests.support.command import run_qc
from tests.support.lots import add_lot, reread


def move_to_machine_in(zone, monkeypatch):
    monkeypatch.setattr("qc_service.settings.get_localzone_name", lambda: zone)


@pytest.mark.parametrize("variable", [{}, {"timezone": "Asia/Tokyo"}])
def test_the_zone_of_the_machine_or_the_variable_travels_with_the_data(tmp_path, monkeypatch, variable):
    move_to_machine_in("Europe/Minsk", monkeypatch)
    with closing(open_plant(Settings(data_dir=tmp_path / "old", **variable))) as old:
        lot = add_lot(old)
    move_to_machine_in("America/Lima", monkeypatch)
    back_up(Settings(data_dir=tmp_path / "old"), tmp_path / "night.zip")
    restore_plant(new := Settings(data_dir=tmp_path / "new"), tmp_path / "night.zip")
    with closing(open_plant(new)) as plant:
        assert plant.settings.timezone == variable.get("timezone", "Europe/Minsk")
        assert f"{data_of(reread(plant, lot), plant.settings.zone).rolled_at:%F %R}" == "2026-03-01 00:00"


def test_the_command_gives_the_next_number_and_warns_of_an_unknown_or_overridden_zone(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("QC_DATA_DIR", str(tmp_path / "first"))
    move_to_machine_in("Europe/Minsk", monkeypatch)
    said = run_qc(f"restore {RELEASES}/0.1.0/backup.zip", capsys).out
    assert "names no time zone, so dates will be shown in Europe/Minsk" in said
    assert re.search(r"numbered from \d{4}-\w{5}-0001", said)
    run_qc(f"backup {tmp_path}/second.zip", capsys)  # before any start has stored the zone
    monkeypatch.setenv("QC_DATA_DIR", str(tmp_path / "second"))
    monkeypatch.setenv("QC_TIMEZONE", "UTC")
    assert "is Europe/Minsk, but QC_TIMEZONE sets UTC" in run_qc(f"restore {tmp_path}/second.zip", capsys).out


def test_no_copy_of_a_plant_repeats_the_number_of_another_in_any_year_or_series(plant, tmp_path, monkeypatch):
    skip_printing(monkeypatch)
    lots, plants = [cleared_lot(plant), cleared_lot(plant, "demo")], [plant]
    with plant.write() as session:
        session.get_one(Lot, lots[1].id).demo = True
    with ExitStack() as stack:
        for source, copies in ((0, ["once", "twice"]), (1, ["of the restored"])):
            back_up(plants[source].settings, tmp_path / "night.zip")
            for name in copies:
                restore_plant(settings := Settings(data_dir=tmp_path / name), tmp_path / "night.zip")
                plants.append(stack.enter_context(closing(open_plant(settings))))
        issued = [issue(one, lot) for one in plants for lot in lots]
        monkeypatch.setattr(issuing, "now", lambda: now() + timedelta(days=366))
        issued += [issue(one, lots[0]) for one in plants]
        assert len({one.number for one in issued}) == 12
        with plants[-1].read() as session:
            for number in (issued[7].number, issued[-1].number):
                assert [one.number for one in issuing.page_of_certificates(session, number=number)[0]] == [number]
