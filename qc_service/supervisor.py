"""`qc serve` keeps the web server, the workers and the sweeper running, each as a process of its own."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from queue import SimpleQueue

_WATCHED = "QC_SUPERVISED"
_GRACE_S = 10.0
_SHORTEST_LIFE_S = 5.0  # a part that cannot start, with its database down, must not eat a core trying

log = logging.getLogger(__name__)


def stop_on_signal() -> threading.Event:
    """The handler takes no lock: Ctrl-C's SIGINT and the supervisor's SIGTERM can interrupt each other's handlers."""
    stop = threading.Event()
    signals: SimpleQueue[int] = SimpleQueue()

    def relay() -> None:
        signals.get()
        stop.set()

    threading.Thread(target=relay, name="signals", daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _frame: signals.put(received))
    return stop


def follow_supervisor() -> None:
    """A supervisor that is killed outright closes our standard input. Leave too, so that the port is free again."""

    def watch() -> None:
        os.read(0, 1)
        os._exit(1)

    if os.environ.pop(_WATCHED, None):
        threading.Thread(target=watch, name="supervisor", daemon=True).start()


class Supervisor:
    def __init__(self, commands: list[str], environment: dict[str, str]) -> None:
        self._environment = {**os.environ, **environment, _WATCHED: "1"}
        self._started: dict[str, float] = {}
        self._children = {command: self._start(command) for command in commands}

    def _start(self, command: str) -> subprocess.Popen[bytes]:
        self._started[command] = time.monotonic()
        line = [sys.executable, "-P", "-m", "qc_service", command]
        return subprocess.Popen(line, stdin=subprocess.PIPE, env=self._environment)

    def restart_the_dead(self) -> None:
        for command, child in self._children.items():
            if child.poll() is not None and time.monotonic() > self._started[command] + _SHORTEST_LIFE_S:
                log.warning("The %s process ended with status %s; starting it again.", command, child.returncode)
                child.communicate()
                self._children[command] = self._start(command)

    def stop(self) -> None:
        for child in self._children.values():
            child.terminate()
        deadline = time.monotonic() + _GRACE_S
        for child in self._children.values():
            try:
                child.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
