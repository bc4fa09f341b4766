"""Build the image and run the service from it. Its name is not test_*, so only `make test-image` runs this file."""

import os
import shutil
from functools import partial
from pathlib import Path

import pytest

from image_samples.kinds import random_sample
from image_samples.render import Shape
from tests.support.compose import FILLED_IN, PARTS, Stack, compose_stack
from tests.support.faults import Ledger, started_by
from tests.support.image import Image, run

LOOSE_TUBE = Shape(pitch_mm=3.33, psi_percent=30, delta_mm=0.06, loose_mm=0.2)


class ImageStack(Stack):
    """Runs the services that use the image in a container of it, with no capabilities and as the image's own user.

    They share one container, since each is a full copy of the image, and they use this machine's network.
    """

    def __init__(self, image, *arguments):
        super().__init__(*arguments)
        self.image = image
        self.container, self.files = image.new_container()
        # In Docker a named volume replaces the image's VOLUME. buildah mounts either one, so the image's is removed.
        for target in image.config()["Volumes"]:
            run(*image.buildah, "config", f"--volume={target}-", self.container)

    def process_options(self, name, command):
        definition = self.definitions[name]
        if definition["image"] != self.image.name:
            return super().process_options(name, command)
        options = [
            *(f"--env={key}={value}" for key, value in self.environment(name).items()),
            *(f"--volume={self.volume(*volume.split(':'))}" for volume in definition["volumes"]),
            *(f"--cap-drop={capability}" for capability in definition["cap_drop"]),
        ]
        return {"args": [*self.image.buildah, "run", *options, self.container, "--", *command]}

    def volume(self, name, target):
        """Return the mount of a named volume. As in Docker, a new one is a copy of the image's folder and its owner."""
        folder = self.service.log.parent / f"volume-{name}"
        if not folder.exists():
            run("cp", "--archive", f"{self.files}{target}", folder)
        return f"{folder}:{target}"


@pytest.fixture(scope="session", autouse=True)
def prerequisites():
    missing = [name for name in ("buildah", "mmdebstrap", "redis-server") if not shutil.which(name)]
    if not any(Path("/usr/lib/postgresql").glob("*/bin/initdb")):
        missing.append("postgresql")
    needs = [f"Install these first: apt-get install {' '.join(missing)}"] if missing else []
    if os.geteuid() != 0:
        needs.append("Run it as root: it installs Debian into a folder, and starts processes there as another user.")
    if needs:
        pytest.exit("\n".join(["the image cannot be tested here.", *needs]), returncode=1)


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    image = Image(tmp_path_factory.mktemp("image"))
    try:
        image.build()
        yield image
    finally:
        shutil.rmtree(image.folder)


@pytest.fixture
def stack(tmp_path, postgres, image):
    with compose_stack(tmp_path, postgres, kind=partial(ImageStack, image)) as stack:
        yield stack


def test_composes_commands_in_the_image_take_a_simulated_hand_drawn_scan_to_its_alert(stack, image, tmp_path):
    service = stack.service
    _redis, ours = stack.up_all()
    assert all(stack.healthy(name) for name in PARTS)
    assert stack.execute("web", image.config()["Healthcheck"]["Test"][1:]).returncode == 0
    inside = [one for process in ours for one in started_by(process, "/opt/qc/bin/python")[:1]]  # not its children
    assert [(one.uids().effective, one.gids().effective) for one in inside] == [(10001, 10001)] * 4

    ledger = Ledger(service)
    lot_id = ledger.lot("fail")
    ledger.upload(lot_id, random_sample("freehand", 520, dpi=150, shape=LOOSE_TUBE).data)
    assert ledger.check()[lot_id]["psi_percent"] == 100
    assert f"{FILLED_IN['QC_PUBLIC_URL']}/lots/{lot_id}" in service.hook.heard[0].body
    assert any((tmp_path / "volume-data/files").iterdir())
    assert "broker took no wake-up" not in service.log.read_text()

    # These need files that are not Python: templates, translations, scripts and fonts.
    assert "Пароль" in service.http.get(f"{service.url}/login", headers={"Accept-Language": "ru"}).text
    assert service.http.get(f"{service.url}/static/forms.js").ok
    assert service.api("GET", f"/lots/{lot_id}/certificate.pdf").content.startswith(b"%PDF")
    stack.execute("web", ["qc", "backup", "/srv/backups/"]).check_returncode()
    assert len(list((tmp_path / "volume-backups").glob("qc-*.zip"))) == 1

    for process in inside:
        process.terminate()
    assert [process.wait(60) for process in ours] == [0] * 4
    assert not any(stack.healthy(name) for name in PARTS)
