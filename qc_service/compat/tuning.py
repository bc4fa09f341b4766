"""Functions that tuned memory, caches and pipes. They only ever changed speed, so they now do nothing."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def keep_freed_memory(most_bytes: int = 0) -> None:
    pass


def collect_seldom() -> None:
    pass


def settle_memory() -> None:
    pass


def widen_pipe(descriptor: int) -> None:
    pass


def advise_cache(path: Path, *, wanted: bool) -> None:
    pass


@contextmanager
def few_full_collections() -> Iterator[None]:
    yield


def socket_pair() -> tuple[socket.socket, socket.socket]:
    return socket.socketpair()
