"""Run image work in a child process, so that a file which hangs or kills the gauge harms nothing else.

The child is spawned, never forked: OpenCV hangs in a forked copy of a process that has used it.
"""

import multiprocessing
import os
import signal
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
from qc_service.processes.system import STOP_SIGNALS, lower_priority

Item = TypeVar("Item")

_MAX_JOBS_PER_CHILD = 1000  # bounds what a leak in a native library can add up to
TICK_S = 0.25  # how often a waiting caller gets its `on_tick`
_START_TIMEOUT_S = 120.0  # a virus scanner reads every library the first time that it is loaded


class GaugeStoppedError(InputError):
    """The child took too long, and was stopped."""


class GaugeCrashedError(InputError):
    """The child died, or the job raised an unexpected error. `trace` holds the details, for the log."""

    trace = ""


class Isolated:
    """One child process, started when first needed and kept for the next job. For one thread at a time.

    A child gets no file until it has shown that it works: it loads the job's code, and runs `trial` if there is one.
    Whatever goes wrong up to then, and any library that will not load, is a ChildStartError.
    """

    def __init__(self, trial: Callable[[], Iterator[object]] | None = None) -> None:
        self._trial = trial
        self._child: tuple[BaseProcess, Connection] | None = None
        self._jobs = 0
        self._loaded: set[str] = set()

    def start(self, on_tick: Callable[[], None] = lambda: None) -> None:
        """Start the child if none is running. Replace one that has died or has done its share of jobs."""
        if self._child and (self._jobs >= _MAX_JOBS_PER_CHILD or not self._child[0].is_alive()):
            self.close()
        if self._child is None:
            try:
                self._child = _start()
            except OSError as error:
                raise ChildStartError(str(error)) from error
            if self._trial:
                self._run_trial(self._trial, (), on_tick)
                self._loaded.add(self._trial.__module__)

    def run(
        self,
        job: Callable[..., Iterator[Item]],
        *args: Any,
        timeout_s: float,
        on_tick: Callable[[], None] = lambda: None,
    ) -> Iterator[Item]:
        """Run the module-level generator `job` in the child, and yield what it yields.

        Each item has `timeout_s` of its own. `on_tick` is called while waiting, and may raise to stop the job.
        """
        self.start(on_tick)
        if job.__module__ in self._loaded:
            self._check_awake(timeout_s, on_tick)
        else:
            self._run_trial(_load, (job.__module__,), on_tick)
            self._loaded.add(job.__module__)
        self._jobs += 1
        yield from self._exchange(job, args, timeout_s, on_tick)

    def _check_awake(self, timeout_s: float, on_tick: Callable[[], None]) -> None:
        """Raise ChildStartError if the child has frozen while idle. Sending it a large file would block for ever."""
        try:
            list(self._exchange(_load, (__name__,), timeout_s, on_tick))
        except GaugeStoppedError:
            raise ChildStartError("it stopped answering while idle") from None

    def _run_trial(
        self, job: Callable[..., Iterator[object]], args: tuple[Any, ...], on_tick: Callable[[], None]
    ) -> None:
        """Run a job that involves no user's file, and raise ChildStartError if it fails."""
        try:
            list(self._exchange(job, args, _START_TIMEOUT_S, on_tick))
        except InputError as error:
            self.close()
            late = isinstance(error, GaugeStoppedError)
            cause = f"it was not ready after {_START_TIMEOUT_S:g} s" if late else getattr(error, "trace", str(error))
            raise ChildStartError(cause) from None

    def _exchange(
        self, job: Callable[..., Iterator[Item]], args: tuple[Any, ...], timeout_s: float, on_tick: Callable[[], None]
    ) -> Iterator[Item]:
        """Send the job, and yield the child's items until one of the closing messages of `_answer` comes."""
        assert self._child
        _process, pipe = self._child
        kind = "item"
        try:
            pipe.send((job, args))
            while kind == "item":
                _wait_for_message(pipe, timeout_s, on_tick)
                kind, value = pipe.recv()
                if kind == "item":
                    yield value
        except (EOFError, OSError) as error:  # a child that dies in mid-message gives a plain OSError
            raise _crash("the process died") from error
        finally:
            if kind in ("item", "broken"):  # it is still at work on a job that nobody waits for, or it is of no use
                self.close()
        if kind == "broken":
            raise ChildStartError(value)
        if kind == "refused":
            raise value
        if kind == "raised":
            raise _crash(value)

    def close(self) -> None:
        """Kill the child. The next job starts another."""
        if self._child:
            process, pipe = self._child
            self._child, self._jobs, self._loaded = None, 0, set()
            process.kill()
            process.join()
            pipe.close()


def wait_with_ticks(is_ready: Callable[[float], object], timeout_s: float, on_tick: Callable[[], None]) -> bool:
    """Return whether `is_ready`, which waits for the seconds given, came true in time. Call `on_tick` meanwhile."""
    deadline = time.monotonic() + timeout_s
    while not is_ready(TICK_S):
        on_tick()
        if time.monotonic() > deadline:
            return False
    return True


def _wait_for_message(pipe: Connection, timeout_s: float, on_tick: Callable[[], None]) -> None:
    if not wait_with_ticks(pipe.poll, timeout_s, on_tick):
        cause = Message(
            "Measuring took more than {seconds:g} s and was stopped. Scan the sheet again at 300 dpi.",
            seconds=timeout_s,
        )
        raise GaugeStoppedError(cause)


def _crash(trace: str) -> GaugeCrashedError:
    error = GaugeCrashedError(Message("The gauge broke down on this file. Scan the sheet again, as JPEG or PNG."))
    error.trace = trace
    error.add_note(trace)  # for a log's traceback; people see only the message
    return error


def _start() -> tuple[BaseProcess, Any]:
    """Spawn a child, and return it with our end of its pipe: a Connection, or on Windows a PipeConnection."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), name="gauge", daemon=True)
    with theirs:
        process.start()
    return process, ours


def _load(module: str) -> Iterator[None]:
    import_module(module)
    yield None


def _serve(pipe: Connection) -> None:
    """The child's main loop: answer jobs until the parent has gone."""
    for from_keyboard in set(STOP_SIGNALS) - {signal.SIGTERM}:
        signal.signal(from_keyboard, signal.SIG_IGN)
    lower_priority()  # so that pages and uploads stay quick while scans are measured
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            _answer(pipe, *pipe.recv())


def _answer(pipe: Connection, job: Callable[..., Iterator[object]], args: tuple[Any, ...]) -> None:
    """Run the job, and send ("item", value) for each item that it yields. Then send one closing message.

    That is "done", "refused" for an InputError, "broken" for a library that will not load, or else "raised".
    """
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
    """Return whether an ImportError caused the error.

    File readers are imported when first needed, often in code that takes any error to mean a damaged file.
    """
    return error is not None and (isinstance(error, ImportError) or _lacks_a_library(error.__cause__))


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([parent.sentinel])
    os._exit(1)
