"""docker-compose.yml without a Docker engine: its schema, and its own commands and health checks as processes."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from qc_service.settings import Settings
from tests.support.faults import Ledger, ready_workers, watched_service
from tests.support.servers import free_port, need, wait_for

ROOT = Path(__file__).parents[3]
FILE = ROOT / "docker-compose.yml"
EXAMPLE = dict(re.findall(r"^#?(\w+)=(.*)$", (ROOT / "deploy/compose.env.example").read_text(), re.MULTILINE))
FILLED_IN = {
    "POSTGRES_PASSWORD": "database-password",
    "REDIS_PASSWORD": "broker-password",
    "QC_SECRET_KEY": "a-key-for-these-tests",
    "QC_PUBLIC_URL": "https://qc.plant.example",
    "QC_TIMEZONE": "Europe/Minsk",
}
_VARIABLE = re.compile(r"\$\{(\w+):([-?])([^${}]*)\}")
SETTINGS = {f"QC_{name.upper()}" for name in Settings.model_fields}


def services(places=(), dot_env=FILLED_IN):
    """As Compose reads them, but with the containers' addresses and folders moved to this machine."""
    text = FILE.read_text()
    while _VARIABLE.search(text):  # the inner ones first
        text = _VARIABLE.sub(lambda it: dot_env[it[1]] if it[2] == "?" else dot_env.get(it[1], it[3]), text)
    if places:
        text = re.sub("|".join(map(re.escape, places)), lambda it: str(places[it[0]]), text)
    found = yaml.safe_load(text)["services"]
    for service in found.values():
        if service.get("env_file") == ".env":
            service["environment"] = dot_env | service["environment"]
    return found


def test_the_file_meets_the_compose_schema():
    line = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_secrets_have_no_defaults_and_the_example_names_what_is_not_a_setting():
    variables = _VARIABLE.findall(FILE.read_text())
    assert {name for name, _, _ in variables} - SETTINGS == set(EXAMPLE) - SETTINGS
    for name, kind, _default in variables:
        assert not re.search("PASSWORD|SECRET", name) or (kind, EXAMPLE[name]) == ("?", "")
    assert {name for name in (*services()["web"]["environment"], *EXAMPLE) if name.startswith("QC_")} <= SETTINGS


@pytest.mark.parametrize("part", ["web", "worker", "sweeper"])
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
    """The PostgreSQL image has no command in the file, so the tests' own server stands in for it."""
    need("redis-server")
    (tmp_path / "redis").mkdir()
    url = postgres.new_database()
    with watched_service(tmp_path, database_url=url) as service:
        redis_port = free_port()
        service.definitions = services(
            {
                "postgres:5432/qc": url.partition("@")[2],
                "5432": postgres.port,
                "@redis:6379": f"@127.0.0.1:{redis_port}",
                "6379": redis_port,
                "--dir, /data": f"--bind, 127.0.0.1, --dir, {tmp_path}/redis",
                "0.0.0.0": "127.0.0.1",
                "/var/lib/qc": tmp_path / "volume",
                "/srv/": f"{tmp_path}/",
            }
        )
        folders = [Path(sys.executable).parent, postgres.programs, os.environ["PATH"]]
        service.machine = {"PATH": os.pathsep.join(map(str, folders)), "QC_PORT": str(service.plant.settings.port)}
        service.machine["PYTHONPATH"] = str(ROOT)  # this copy, whichever is installed
        yield service


def container(stack, name, command, run=subprocess.run, **options):
    """With the service's environment and nothing else."""
    variables = stack.machine | {key: str(value or "") for key, value in stack.definitions[name]["environment"].items()}
    return run(command, env=variables, cwd=stack.log.parent, **options)


def up(stack, name):
    with stack.log.open("ab") as log:
        options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, "start_new_session": True}
        stack.processes.append(container(stack, name, stack.definitions[name]["command"], subprocess.Popen, **options))
    return stack.processes[-1]


def healthy(stack, name):
    kind, *command = stack.definitions[name]["healthcheck"]["test"]
    command = ["sh", "-c", *command] if kind == "CMD-SHELL" else command
    return container(stack, name, command, capture_output=True).returncode == 0


def test_its_commands_make_a_working_plant_that_its_health_checks_see_come_and_go(stack, tmp_path):
    assert not healthy(stack, "redis")
    redis = up(stack, "redis")
    wait_for(lambda: healthy(stack, "redis") and healthy(stack, "postgres"), "Redis and PostgreSQL")
    ours = [up(stack, "web"), up(stack, "sweeper")]
    workers = [up(stack, "worker") for _ in range(int(stack.definitions["worker"]["deploy"]["replicas"]))]
    ready_workers(stack, *workers)
    wait_for(lambda: stack.health().get("sweeper") and stack.health()["workers"] == 2, "the stack")
    assert all(healthy(stack, name) for name in ("web", "worker", "sweeper"))

    ledger = Ledger(stack)
    ledger.send("fail", "pass")
    ledger.check()
    assert "https://qc.plant.example/lots/" in stack.hook.heard[0].body
    assert "broker took no wake-up" not in stack.log.read_text()
    (tmp_path / "backups").mkdir()
    for day in range(1, 10):
        (tmp_path / f"backups/qc-2020010{day}-000000Z.zip").touch()
    container(stack, "web", shlex.split(f"qc backup {tmp_path}/backups/"), check=True, capture_output=True)
    assert len(list((tmp_path / "backups").glob("qc-*.zip"))) == 7

    for process in (*ours, *workers):
        process.terminate()
    assert [process.wait(60) for process in (*ours, *workers)] == [0] * 4
    assert not any(healthy(stack, name) for name in ("web", "worker", "sweeper"))
    redis.terminate()
    redis.wait(60)
    assert list((tmp_path / "redis").rglob("*.aof"))
    assert not any(secret in stack.log.read_text() for name, secret in FILLED_IN.items() if "PASSWORD" in name)
