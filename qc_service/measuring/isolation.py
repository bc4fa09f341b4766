"""Run image work in a child process, so that a file which hangs or kills the gauge harms nothing else.

The child is spawned, never forked: OpenCV hangs in a forked copy of a process that has used it.
"""

import errno
import multiprocessing
import os
import pickle
import signal
import socket
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from qc_service.errors import ChildStartError, InputError
from qc_service.language.messages import Message
from qc_service.processes.system import STOP_SIGNALS, lower_priority, socket_pair, widen_pipe
from qc_service.store.files import StoredFile

Item = TypeVar("Item")

_JOBS_PER_CHILD = 1000  # bounds what a leak in a native library can add up to
_TICK_S = 0.25
_START_S = 120.0  # a virus scanner reads every library the first time that it is loaded


class GaugeStoppedError(InputError):
    """The child took too long, and was stopped."""


class GaugeCrashedError(InputError):
    """The child died, or the work raised an error that is no fault of the person's."""

    trace = ""


class Isolated:
    """One child process, started when first needed and kept for the next job. For one thread at a time.

    A child gets no file until it has shown that it works: it loads the job's code, and runs `trial` if there is one.
    Whatever goes wrong up to then, and any library that will not load, is a ChildStartError.
    """

    def __init__(self, trial: Callable[[], Iterator[object]] | None = None) -> None:
        self._trial = trial
        self._child: tuple[BaseProcess, socket.socket, Connection] | None = None
        self._jobs = 0
        self._loaded: set[str] = set()

    def start(self, on_tick: Callable[[], None] = lambda: None) -> None:
        """Unless it is running, and fit for another job."""
        if self._child and (self._jobs >= _JOBS_PER_CHILD or not self._child[0].is_alive()):
            self.close()
        if self._child is None:
            try:
                self._child = _start()
            except OSError as error:
                raise ChildStartError(str(error)) from error
            if self._trial:
                self._prove(self._trial, (), on_tick)
                self._loaded.add(self._trial.__module__)

    def run(
        self,
        job: Callable[..., Iterator[Item]],
        *args: Any,
        timeout_s: float,
        on_tick: Callable[[], None] = lambda: None,
    ) -> Iterator[Item]:
        """Yield what the module-level generator `job` yields. Each item has `timeout_s` of its own.

        The job gets a StoredFile among `args` as its bytes. A failure to read it is raised here, as an OSError.
        """
        self.start(on_tick)
        if job.__module__ not in self._loaded:
            self._prove(_load, (job.__module__,), on_tick)
            self._loaded.add(job.__module__)
        yield from self._exchange(job, args, timeout_s, on_tick)

    def _prove(self, job: Callable[..., Iterator[object]], args: tuple[Any, ...], on_tick: Callable[[], None]) -> None:
        try:
            list(self._exchange(job, args, _START_S, on_tick))
        except InputError as error:
            self.close()
            late = isinstance(error, GaugeStoppedError)
            cause = f"it was not ready after {_START_S:g} s" if late else getattr(error, "trace", str(error))
            raise ChildStartError(cause) from None

    def _exchange(
        self, job: Callable[..., Iterator[Item]], args: tuple[Any, ...], timeout_s: float, on_tick: Callable[[], None]
    ) -> Iterator[Item]:
        assert self._child
        _process, jobs, pipe = self._child
        self._jobs += 1
        kind, reading = "item", any(isinstance(each, StoredFile) for each in args)
        try:
            # Streamed over a socket, because a Connection would copy a scan several times on its way.
            jobs.settimeout(timeout_s)
            with jobs.makefile("wb") as stream:
                pickle.dump((job, args), stream)
            while kind in ("item", "read"):
                _await(pipe, timeout_s, on_tick)
                (kind, value), reading = pipe.recv(), False
                if kind == "item":
                    yield value
        except GaugeStoppedError:
            if reading:  # a share that hangs is no fault of the file's
                raise TimeoutError(errno.ETIMEDOUT, "The file storage does not answer") from None
            raise
        except (EOFError, OSError) as error:  # a child that dies in mid-message gives a plain OSError
            raise _crash("the process died") from error
        finally:
            if kind in ("item", "read", "broken"):  # still at work on something that nobody will read, or of no use
                self.close()
        if kind == "broken":
            raise ChildStartError(value)
        if kind == "refused":
            raise value
        if kind == "raised":
            raise _crash(value)

    def close(self) -> None:
        if self._child:
            process, jobs, pipe = self._child
            self._child, self._jobs, self._loaded = None, 0, set()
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


def _start() -> tuple[BaseProcess, socket.socket, Any]:
    """The last is a Connection, or on Windows its twin of another class."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    widen_pipe(ours.fileno())
    jobs, their_jobs = socket_pair()
    process = context.Process(target=_serve, args=(their_jobs, theirs), name="gauge", daemon=True)
    with theirs, their_jobs:
        process.start()
    return process, jobs, ours


def _load(module: str) -> Iterator[None]:
    import_module(module)
    yield None


def _serve(jobs: socket.socket, pipe: Connection) -> None:
    for from_keyboard in set(STOP_SIGNALS) - {signal.SIGTERM}:
        signal.signal(from_keyboard, signal.SIG_IGN)
    lower_priority()  # pages and uploads go first; run without interruption, they also take less time in all
    threading.Thread(target=_die_with_parent, daemon=True).start()
    stream = jobs.makefile("rb")
    with suppress(EOFError, ConnectionError, pickle.UnpicklingError):  # the parent has gone
        while True:
            _answer(pipe, *pickle.load(stream))


def _answer(pipe: Connection, job: Callable[..., Iterator[object]], args: tuple[Any, ...]) -> None:
    if any(isinstance(each, StoredFile) for each in args):
        try:
            args = tuple(each.read() if isinstance(each, StoredFile) else each for each in args)
        except OSError as error:
            pipe.send(("refused", error))
            return
        pipe.send(("read", None))
    try:
        for item in job(*args):
            pipe.send(("item", item))
        pipe.send(("done", None))
    except Exception as error:
        if _lacks_a_library(error):
            pipe.send(("broken", traceback.format_exc()))
        else:
            pipe.send(("refused", error) if isinstance(error, InputError) else ("raised", traceback.format_exc()))


def _lacks_a_library(error: BaseException | None) -> bool:
    """Readers are loaded when first needed, often where any error is taken to mean a damaged file."""
    return error is not None and (isinstance(error, ImportError) or _lacks_a_library(error.__cause__))


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([parent.sentinel])
    os._exit(1)
