"""docker-compose.yml without a Docker engine: its schema, and its own commands and health checks as processes."""

import re
import subprocess
import sys

import pytest
import yaml

from qc_service.settings import Settings
from tests.support.compose import FILE, FILLED_IN, PARTS, ROOT, VARIABLE, compose_stack, services
from tests.support.faults import Ledger

EXAMPLE = dict(re.findall(r"^#?(\w+)=(.*)$", (ROOT / "deploy/compose.env.example").read_text(), re.MULTILINE))
SETTINGS = {f"QC_{name.upper()}" for name in Settings.model_fields}


def test_the_file_meets_the_compose_schema():
    line = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_secrets_have_no_defaults_and_the_example_names_what_is_not_a_setting():
    variables = VARIABLE.findall(FILE.read_text())
    assert {name for name, _, _ in variables} - SETTINGS == set(EXAMPLE) - SETTINGS
    for name, kind, _default in variables:
        assert not re.search("PASSWORD|SECRET", name) or (kind, EXAMPLE[name]) == ("?", "")
    assert {name for name in (*services()["web"]["environment"], *EXAMPLE) if name.startswith("QC_")} <= SETTINGS


@pytest.mark.parametrize("part", PARTS)
def test_every_setting_reaches_every_part_but_those_that_are_the_containers_own(part):
    given = {name: f"given-{name}" for name in SETTINGS}
    service = services(dot_env=FILLED_IN | given)[part]
    lost = {name for name in SETTINGS if service["environment"].get(name) != given[name]}
    assert lost == {"QC_DATA_DIR", "QC_INBOX_DIR", "QC_HOST"}
    assert service["command"] == ["qc", part]  # an option would beat the setting


def test_only_the_web_server_is_published_and_on_loopback():
    assert {name: one["ports"] for name, one in services().items() if "ports" in one} == {
        "web": ["127.0.0.1:8000:8000"]
    }


def test_the_image_is_not_root_owns_its_volumes_and_copies_only_what_is_let_in():
    recipe = (ROOT / services()["web"]["build"]["dockerfile"]).read_text()
    assert re.findall(r"^USER (\d+)", recipe, re.MULTILINE) == re.findall(r"--uid ([1-9]\d*)", recipe) != []
    owned = re.search(r"install -d -o qc .*", recipe)[0].split()
    assert all(volume.split(":")[1] in owned for volume in services()["web"]["volumes"])
    ignored = (ROOT / ".dockerignore").read_text().splitlines()
    wheel = re.search(r"^packages = (.*)", (ROOT / "pyproject.toml").read_text(), re.MULTILINE)[1]
    assert "*" in ignored
    assert all(f"!{name}" in ignored for name in ("pyproject.toml", "requirements.txt", *yaml.safe_load(wheel)))


@pytest.fixture
def stack(tmp_path, postgres):
    with compose_stack(tmp_path, postgres, {"/var/lib/qc": tmp_path / "volume", "/srv/": f"{tmp_path}/"}) as stack:
        yield stack


def test_its_commands_make_a_working_plant_that_its_health_checks_see_come_and_go(stack, tmp_path):
    service = stack.service
    assert not stack.healthy("redis")
    redis, ours = stack.up_all()
    assert all(stack.healthy(name) for name in PARTS)

    ledger = Ledger(service)
    ledger.send("fail", "pass")
    ledger.check()
    assert "https://qc.plant.example/lots/" in service.hook.heard[0].body
    assert "broker took no wake-up" not in service.log.read_text()
    (tmp_path / "backups").mkdir()
    stack.execute("web", ["qc", "backup", f"{tmp_path}/backups/"]).check_returncode()
    [first] = (tmp_path / "backups").iterdir()
    for day in range(1, 10):
        first.with_name(f"qc-2020010{day}-000000Z-{first.name.rpartition('-')[2]}").touch()
    stack.execute("web", ["qc", "backup", f"{tmp_path}/backups/"]).check_returncode()
    assert len(list((tmp_path / "backups").glob("qc-*.zip"))) == 7

    for process in ours:
        process.terminate()
    assert [process.wait(60) for process in ours] == [0] * 4
    assert not any(stack.healthy(name) for name in PARTS)
    redis.terminate()
    redis.wait(60)
    assert list((tmp_path / "redis").rglob("*.aof"))
    assert not any(secret in service.log.read_text() for name, secret in FILLED_IN.items() if "PASSWORD" in name)
