"""The package as a plant would install it, with nothing taken from the source tree."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from qc_service.plant import open_plant
from qc_service.settings import Settings
from tests.support.servers import free_port, need, wait_for
from tests.support.service import Service

ROOT = Path(__file__).parents[2]
DEMO_VERDICTS = ["pass", "pending", "review", "fail", "marginal", "pass"]


def run(*line, cwd=None):
    done = subprocess.run(line, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path / "dist", ROOT)
    return next((tmp_path / "dist").glob("*.whl"))


def git_url(tmp_path):
    git, copy = need("git"), tmp_path / "repository"
    for folder in ("qc_service", "workers", "image_samples"):
        shutil.copytree(ROOT / folder, copy / folder)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    author = ("-c", "user.name=tests", "-c", "user.email=tests@localhost", "-c", "commit.gpgsign=false")
    for command in (("init",), ("add", "."), (*author, "commit", "-m", "Copy")):
        run(git, *command, cwd=copy)
    return f"git+{copy.as_uri()}"


def install(source, folder):
    """Into a new environment. It borrows our dependencies, so that the test needs no network, but not our source."""
    venv.create(folder)
    Path(sysconfig.get_path("purelib", vars={"base": folder}), "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = folder / "bin" / "python"
    run(python, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "-I", source, cwd=folder)
    assert run(python, "-c", "import qc_service; print(qc_service.__file__)", cwd=folder).startswith(str(folder))
    return folder / "bin" / "qc"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_serves_the_demo_from_another_folder(tmp_path, request, source):
    qc = install(source(tmp_path), tmp_path / "environment")
    settings = Settings(data_dir=tmp_path / "elsewhere" / "data", port=free_port(), workers=1)
    # The installed copy makes the database itself, from its own migrations.
    run("env", f"QC_DATA_DIR={settings.data_dir}", qc, "token", "create", "first", cwd=tmp_path)
    service = Service(open_plant(settings))
    request.addfinalizer(service.plant.close)
    request.addfinalizer(service.close)
    service.start("--demo", program=(qc,))

    def demo_verdicts():
        lots = service.api("GET", "/lots?mill=Demo A").json()["lots"]
        return [lot["status"] for lot in lots if lot["demo"]]

    wait_for(lambda: demo_verdicts() == DEMO_VERDICTS, "the demo lots")
    assert "Войти" in service.http.get(f"{service.url}/login", headers={"Accept-Language": "ru"}).text
    assert service.http.get(f"{service.url}/static/base.css").ok
    installed = next((tmp_path / "environment").rglob("qc_service/help"))
    assert (installed / "ru" / "cast.md").exists() and (installed / "pictures" / "cast.svg").exists()
    assert service.api("GET", "/lots/1/certificate.pdf").content.startswith(b"%PDF")
    wait_for(lambda: service.url in service.log.read_text(), "the printed address")
    assert "First log-in: admin" in service.log.read_text()
