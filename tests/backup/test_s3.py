import os

import pytest

from image_samples import samples
from qc_service.backup.restore import restore_plant
from qc_service.backup.save import back_up
from qc_service.errors import InputError
from qc_service.lots.scans import attach_scan
from qc_service.measuring.work import measure_one_scan
from qc_service.plant import open_plant
from qc_service.settings import Settings
from qc_service.store.files import FileStore
from qc_service.web.app import create_app
from tests.support.clients import api_client
from tests.support.lots import INSPECTOR, add_lot, reread
from tests.support.s3 import S3Server
from tests.support.servers import free_port

pytestmark = pytest.mark.slow

SCAN = samples()["crimped"].path


@pytest.fixture(scope="module")
def server():
    server = S3Server().start()
    yield server
    server.stop()


@pytest.fixture(autouse=True)
def aws_variables(server, monkeypatch):
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    for name, value in server.variables.items():
        monkeypatch.setenv(name, value)


def test_a_worker_with_a_disk_of_its_own_measures_from_the_bucket_and_a_backup_moves_it(tmp_path, isolated_gauge):
    shared = {"database_url": f"sqlite:///{tmp_path}/shared.sqlite", "files_url": "s3://scans/plant"}
    web, worker = (open_plant(Settings(data_dir=tmp_path / name, **shared)) for name in ("web", "worker"))
    lot = add_lot(web)
    attach_scan(web, INSPECTOR, lot.id, SCAN.read_bytes(), "scan.jpg")
    assert measure_one_scan(worker, isolated_gauge)
    assert reread(web, lot).status == "pass"
    assert api_client(create_app(web), "qc").get("/api/v1/readings/1/overlay.jpg").data.startswith(b"\xff\xd8")
    assert not list(tmp_path.rglob("files"))

    assert len(back_up(web.settings, tmp_path / "backup.zip").files) == 2
    restore_plant(Settings(data_dir=tmp_path / "moved", files_url="s3://scans/plant-2"), tmp_path / "backup.zip")
    moved = FileStore("s3://scans/plant-2")
    assert moved.digests() == web.files.digests()
    assert SCAN.read_bytes() in map(moved.get, moved.digests())
    with pytest.raises(FileNotFoundError):
        moved.get("0" * 64)
    for plant in (web, worker):
        plant.close()


def test_an_upload_is_refused_and_not_half_taken_while_the_storage_is_down(tmp_path, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", f"http://127.0.0.1:{free_port()}")
    plant = open_plant(Settings(data_dir=tmp_path, files_url="s3://scans/plant"))
    api, lot = api_client(create_app(plant), "qc"), add_lot(plant)
    with SCAN.open("rb") as file:
        answer = api.post(f"/api/v1/lots/{lot.id}/scans", data={"file": file})
    assert (answer.status_code, "file store cannot be reached" in answer.json["error"]) == (503, True)
    assert api.get(f"/api/v1/lots/{lot.id}").json["scans"] == []
    plant.close()


def test_an_unknown_kind_of_storage_is_refused():
    with pytest.raises(InputError, match="QC_FILES_URL"):
        FileStore("memory://scans")
