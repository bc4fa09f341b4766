"""`qc serve` keeps the web server, the workers and the sweeper running, each as a process of its own."""

import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from queue import SimpleQueue

from qc_service.processes.system import STOP_SIGNALS

_LIFELINE = "QC_SUPERVISED"
_GRACE_S = 10.0
_SHORTEST_LIFE_S = 5.0  # a part that cannot start, with its database down, must not eat a core trying

log = logging.getLogger(__name__)


def stop_on_signal() -> threading.Event:
    """The handler takes no lock: Ctrl-C's SIGINT and the lifeline's SIGTERM can interrupt each other's handlers."""
    stop = threading.Event()
    signals: SimpleQueue[int] = SimpleQueue()

    def relay() -> None:
        signals.get()
        stop.set()

    threading.Thread(target=relay, name="signals", daemon=True).start()
    for number in STOP_SIGNALS:
        signal.signal(number, lambda received, _frame: signals.put(received))
    return stop


def follow_supervisor() -> None:
    """Stop when the supervisor lets go of our lifeline, whether by choice or because it was killed."""

    def watch(port: int) -> None:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as lifeline:
            lifeline.recv(1)
        signal.raise_signal(signal.SIGTERM)
        time.sleep(_GRACE_S)
        os._exit(1)

    if port := os.environ.pop(_LIFELINE, None):
        threading.Thread(target=watch, args=(int(port),), name="supervisor", daemon=True).start()


class _Part:
    """Its lifeline is a port on loopback, at which it waits unanswered until the port is closed.

    Nothing simpler works on Windows too. There one process cannot ask another to stop by a signal, and a thread that
    waits on standard input blocks the loading of libraries and the start of children.
    """

    def __init__(self, command: str, environment: dict[str, str]) -> None:
        self.started = time.monotonic()
        self.lifeline = socket.create_server(("127.0.0.1", 0))
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "qc_service", command],
            stdin=subprocess.DEVNULL,
            env={**os.environ, **environment, _LIFELINE: str(self.lifeline.getsockname()[1])},
        )


class Supervisor:
    def __init__(self, commands: list[str], environment: dict[str, str]) -> None:
        self._environment = environment
        self._parts = {command: _Part(command, environment) for command in commands}

    def restart_the_dead(self) -> None:
        for command, part in self._parts.items():
            if (status := part.process.poll()) is not None and time.monotonic() > part.started + _SHORTEST_LIFE_S:
                log.warning("The %s process ended with status %s; starting it again.", command, status)
                part.lifeline.close()
                self._parts[command] = _Part(command, self._environment)

    def stop(self) -> None:
        for part in self._parts.values():
            part.lifeline.close()
        deadline = time.monotonic() + _GRACE_S
        for part in self._parts.values():
            try:
                part.process.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                part.process.kill()
                part.process.wait()
