"""Real Redis and PostgreSQL servers on loopback, started by the tests."""

import os
import random
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from itertools import cycle
from pathlib import Path

import psycopg
import pytest

# A port may be used many seconds after it was found free. So each test process draws on a range of its own, below the
# ports that the system gives out.
_FIRST_PORT = 20_000 + 1000 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 12)
_PORTS = cycle(random.SystemRandom().sample(range(_FIRST_PORT, _FIRST_PORT + 1000), 1000))


def free_port():
    return next(port for port in _PORTS if not listening(port))


def wait_for(condition, what="the condition", timeout_s=120):
    """The limit only keeps a broken test from hanging; it is no measure of speed."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def need(*names, folders=()):
    """The path of the first of these programs that is installed. With none, the test skips and says so."""
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"]])
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    return found or pytest.skip(f"{names[0]} is not installed")


class RedisServer:
    def __init__(self):
        self.program = need("redis-server")
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        line = [self.program, "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(line, stdout=subprocess.DEVNULL, cwd=tempfile.gettempdir())
        wait_for(lambda: listening(self.port), "Redis")
        return self

    def stop(self):
        self.process.kill()
        self.process.wait()


class PostgresServer:
    def __init__(self):
        self.programs = Path(need("initdb", folders=sorted(Path("/usr/lib/postgresql").glob("*/bin")))).parent
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="qc-postgres-"))
        # PostgreSQL refuses to run as root.
        self.as_user = {"user": "postgres", "cwd": "/"} if os.geteuid() == 0 else {}
        if self.as_user:
            shutil.chown(self.folder, "postgres")
        options = ["-U", "qc", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"]
        subprocess.run(
            [self.programs / "initdb", self.folder, *options], check=True, capture_output=True, **self.as_user
        )

    def url(self, database="postgres"):
        return f"postgresql://qc@127.0.0.1:{self.port}/{database}"

    def start(self):
        line = [self.programs / "postgres", "-D", self.folder, "-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F"]
        self.process = subprocess.Popen(line, stderr=subprocess.DEVNULL, **self.as_user)
        wait_for(self._answers, "PostgreSQL")
        return self

    def stop(self):
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def remove(self):
        self.stop()
        shutil.rmtree(self.folder)

    def new_database(self, template="template1"):
        name = f"qc_{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return self.url(name)

    def drop_database(self, url):
        self.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    def execute(self, statement):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(statement)

    def _answers(self):
        try:
            self.execute("SELECT 1")
        except psycopg.OperationalError:
            return False
        return True
