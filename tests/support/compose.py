"""Run the commands and health checks of docker-compose.yml without a Docker engine."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import yaml

from tests.support.faults import ready_workers, watched_service
from tests.support.servers import free_port, need, wait_for

ROOT = Path(__file__).parents[2]
FILE = ROOT / "docker-compose.yml"
FILLED_IN = {
    "POSTGRES_PASSWORD": "database-password",
    "REDIS_PASSWORD": "broker-password",
    "QC_SECRET_KEY": "a-key-for-these-tests",
    "QC_PUBLIC_URL": "https://qc.plant.example",
    "QC_TIMEZONE": "Europe/Minsk",
}
VARIABLE = re.compile(r"\$\{(\w+):([-?])([^${}]*)\}")
PARTS = ("web", "worker", "sweeper")


def services(places=(), dot_env=FILLED_IN):
    """Return the services as Compose reads them. Each key of `places` in the file is replaced with its value."""
    text = FILE.read_text()
    while VARIABLE.search(text):  # the inner ones first
        text = VARIABLE.sub(lambda it: dot_env[it[1]] if it[2] == "?" else dot_env.get(it[1], it[3]), text)
    if places:
        text = re.sub("|".join(map(re.escape, places)), lambda it: str(places[it[0]]), text)
    found = yaml.safe_load(text)["services"]
    for service in found.values():
        if service.get("env_file") == ".env":
            service["environment"] = dot_env | service["environment"]
    return found


class Stack:
    """Compose's services as processes of this machine. `service` is a client of the plant that they make."""

    def __init__(self, service, definitions, programs):
        self.service, self.definitions, self.programs = service, definitions, programs

    def environment(self, name):
        return {key: str(value or "") for key, value in self.definitions[name]["environment"].items()}

    def process_options(self, name, command):
        """Return the arguments of Popen that run a command as this service, with no other environment than its own."""
        folders = [Path(sys.executable).parent, self.programs, os.environ["PATH"]]
        machine = {"PATH": os.pathsep.join(map(str, folders)), "PYTHONPATH": str(ROOT)}  # whichever copy is installed
        return {"args": command, "env": machine | self.environment(name), "cwd": self.service.log.parent}

    def execute(self, name, command):
        return subprocess.run(**self.process_options(name, command), stdin=subprocess.DEVNULL, capture_output=True)

    def up(self, name):
        """Start one process of this service and return it. It ends with the test at the latest."""
        options = self.process_options(name, self.definitions[name]["command"])
        with self.service.log.open("ab") as log:
            process = subprocess.Popen(**options, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0)
        self.service.processes.append(process)
        return process

    def healthy(self, name):
        kind, *command = self.definitions[name]["healthcheck"]["test"]
        return self.execute(name, ["sh", "-c", *command] if kind == "CMD-SHELL" else command).returncode == 0

    def up_all(self):
        """Start every service in Compose's order and wait for them. Return Redis's process and a list of the others."""
        redis = self.up("redis")
        wait_for(lambda: self.healthy("redis") and self.healthy("postgres"), "Redis and PostgreSQL")
        others = [self.up("web"), self.up("sweeper")]
        workers = [self.up("worker") for _ in range(int(self.definitions["worker"]["deploy"]["replicas"]))]
        ready_workers(self.service, *workers)
        wait_for(lambda: (health := self.service.health()).get("sweeper") and health["workers"] == 2, "the stack")
        return redis, others + workers


@contextmanager
def compose_stack(folder, postgres, places=(), kind=Stack):
    """Yield a stack that is not started yet, with its addresses moved to loopback.

    The PostgreSQL image has no command in the file, so the tests' own server stands in for it.
    """
    need("redis-server")
    (folder / "redis").mkdir()
    url, redis_port = postgres.new_database(), free_port()
    on_loopback = {
        "postgres:5432/qc": url.partition("@")[2],
        "5432": postgres.port,
        "@redis:6379": f"@127.0.0.1:{redis_port}",
        "6379": redis_port,
        "--dir, /data": f"--bind, 127.0.0.1, --dir, {folder}/redis",
        "0.0.0.0": "127.0.0.1",
    }
    with watched_service(folder, database_url=url) as service:
        dot_env = FILLED_IN | {"QC_PORT": str(service.plant.settings.port)}
        yield kind(service, services(on_loopback | dict(places), dot_env), postgres.programs)
