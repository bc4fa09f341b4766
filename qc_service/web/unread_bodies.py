"""Requests whose bodies waitress cannot take: too large, or with no room on the disk to spool them.

Left alone, waitress answers the first in plain text and drops the connection on the second. Here the request goes to
the app at once, with a body that raises when it is read, so the refusal is worded like any other.
"""

import errno
import io
import logging
import socket
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from flask import Flask
from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import BaseWSGIServer
from waitress.utilities import RequestEntityTooLarge

from qc_service.language.messages import Message
from qc_service.web.errors import DISK_FULL, TOO_LARGE, refusal

_LINGER_S = 60

log = logging.getLogger(__name__)


class _UnreadBodyError(Exception):
    """Not an OSError, which werkzeug would take for a client that has gone."""


def install(app: Flask, listeners: Iterable[object]) -> None:
    app.register_error_handler(_UnreadBodyError, lambda error: refusal(*error.args))
    for listener in listeners:
        if isinstance(listener, BaseWSGIServer):
            listener.channel_class = _Channel


class _UnreadBody(io.RawIOBase):
    def __init__(self, cause: Message, status: int) -> None:
        self._error = _UnreadBodyError(cause, status)

    def readinto(self, _buffer: Any) -> int:
        raise self._error


class _Parser(HTTPRequestParser):
    error: Any
    unread: _UnreadBody | None = None

    def received(self, data: bytes) -> int:
        try:
            consumed = super().received(data)
        except OSError as error:
            log.error("An upload could not be spooled: %s", error)
            # With no room for even a probe file, tempfile says that it finds no usable folder.
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOENT):
                raise
            self._give_up(DISK_FULL, 507)
            return len(data)
        if isinstance(self.error, RequestEntityTooLarge):
            self._give_up(TOO_LARGE, 413)
            return len(data)
        return consumed

    def _give_up(self, cause: Message, status: int) -> None:
        with suppress(OSError):
            self.close()
        self.unread = _UnreadBody(cause, status)
        self.error, self.body_rcv, self.completed, self.expect_continue = None, None, True, False
        self.headers["CONNECTION"] = "close"

    def get_body_stream(self) -> Any:
        return self.unread or super().get_body_stream()


class _Channel(HTTPChannel):
    parser_class = _Parser
    _still_sending = False

    def service(self) -> None:
        self._still_sending = self.requests[0].unread is not None
        super().service()

    def handle_close(self) -> None:
        if self._still_sending and self.socket is not None:
            self._still_sending = False
            with suppress(OSError):
                self.socket.shutdown(socket.SHUT_WR)
                _Drain(self.socket.dup(), self._map)
        super().handle_close()


class _Drain(wasyncore.dispatcher):
    """Throws away the rest of a body. Closing on a client that is still sending resets it, and it loses the answer."""

    def __init__(self, connection: socket.socket, listeners: dict[int, Any]) -> None:
        super().__init__(connection, listeners)
        self.connected = True
        self._until = time.monotonic() + _LINGER_S

    def handle_read(self) -> None:
        self.recv(2**20)

    def writable(self) -> bool:
        return time.monotonic() > self._until

    def handle_close(self) -> None:
        self.close()

    handle_write = handle_close
