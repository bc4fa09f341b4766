"""Keeps the garbage collector from walking a long journal's rows again and again while they pile up."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_RARELY = 1000  # collections of the middle generation for each full one, where Python has 10

_lock = threading.Lock()
_holders: list[tuple[int, int, int]] = []  # the thresholds that each found; the first has the usual ones


@contextmanager
def few_full_collections() -> Iterator[None]:
    """They took a fifth of a preview's time, and stall every thread. Young objects are collected as usual."""
    with _lock:
        _holders.append(found := gc.get_threshold())
        gc.set_threshold(*found[:2], _RARELY)
    try:
        yield
    finally:
        with _lock:
            gc.set_threshold(*_holders.pop())
