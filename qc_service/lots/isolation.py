"""Run image work in a child process, so that a file which hangs or kills the gauge harms nothing else.

The child is spawned, never forked: OpenCV hangs in a forked copy of a process that has used it.
"""

import multiprocessing
import os
import pickle
import signal
import socket
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from qc_service.errors import InputError
from qc_service.messages import Message

Item = TypeVar("Item")

_JOBS_PER_CHILD = 1000  # bounds what a leak in a native library can add up to
_TICK_S = 0.25


class GaugeStoppedError(InputError):
    """The child took too long, and was stopped."""


class GaugeCrashedError(InputError):
    """The child died, or the work raised an error that is no fault of the person's."""

    trace = ""


class Isolated:
    """One child process, started when first needed and kept for the next job. For one thread at a time."""

    def __init__(self) -> None:
        self._child: tuple[BaseProcess, socket.socket, Connection] | None = None
        self._jobs = 0

    def run(
        self,
        job: Callable[..., Iterator[Item]],
        *args: Any,
        timeout_s: float,
        on_tick: Callable[[], None] = lambda: None,
    ) -> Iterator[Item]:
        """Yield what the module-level generator `job` yields. Each item has `timeout_s` of its own."""
        if self._child and (self._jobs >= _JOBS_PER_CHILD or not self._child[0].is_alive()):
            self.close()
        self._child = self._child or _start()
        _process, jobs, pipe = self._child
        self._jobs += 1
        kind = "item"
        try:
            # Streamed over a socket, because a Connection would copy a scan several times on its way.
            jobs.settimeout(timeout_s)
            with jobs.makefile("wb") as stream:
                pickle.dump((job, args), stream)
            while kind == "item":
                _await(pipe, timeout_s, on_tick)
                kind, value = pipe.recv()
                if kind == "item":
                    yield value
        except (EOFError, OSError) as error:  # a child that dies in mid-message gives a plain OSError
            raise _crash("the process died") from error
        finally:
            if kind == "item":  # still at work on something that nobody will read
                self.close()
        if kind == "refused":
            raise value
        if kind == "raised":
            raise _crash(value)

    def close(self) -> None:
        if self._child:
            process, jobs, pipe = self._child
            self._child, self._jobs = None, 0
            process.kill()
            process.join()
            jobs.close()
            pipe.close()


def _await(pipe: Connection, timeout_s: float, on_tick: Callable[[], None]) -> None:
    deadline = time.monotonic() + timeout_s
    while not pipe.poll(_TICK_S):
        on_tick()
        if time.monotonic() > deadline:
            raise GaugeStoppedError(
                Message(
                    "Measuring took more than {seconds:g} s and was stopped. Scan the sheet again at 300 dpi.",
                    seconds=timeout_s,
                )
            )


def _crash(trace: str) -> GaugeCrashedError:
    error = GaugeCrashedError(Message("The gauge broke down on this file. Scan the sheet again, as JPEG or PNG."))
    error.trace = trace
    error.add_note(trace)  # for a log's traceback; people see only the message
    return error


def _start() -> tuple[BaseProcess, socket.socket, Connection]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    jobs, their_jobs = socket.socketpair()
    process = context.Process(target=_serve, args=(their_jobs, theirs), name="gauge", daemon=True)
    process.start()
    theirs.close()
    their_jobs.close()
    return process, jobs, ours


def _serve(jobs: socket.socket, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(10)  # pages and uploads go first; run without interruption, they also take less time in all
    threading.Thread(target=_die_with_parent, daemon=True).start()
    stream = jobs.makefile("rb")
    while True:
        try:
            job, args = pickle.load(stream)
        except (EOFError, pickle.UnpicklingError):  # the parent has gone
            return
        try:
            for item in job(*args):
                pipe.send(("item", item))
            pipe.send(("done", None))
        except InputError as error:
            pipe.send(("refused", error))
        except Exception:
            pipe.send(("raised", traceback.format_exc()))
        del args  # an idle child should not sit on a 200 MB file


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([parent.sentinel])
    os._exit(1)
