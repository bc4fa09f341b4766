"""A real webhook and a real SMTP server on loopback. They record what they hear, and can be stopped and started."""

import email.policy
import json
import re
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support.servers import free_port, wait_for


@dataclass
class Heard:
    title: str
    body: str
    to: Any = None  # a webhook's path, or a mail's recipients
    raw: Any = field(default=None, repr=False)  # the JSON, or the EmailMessage

    @property
    def id(self):
        return re.search(r"^ID: (\S+)", self.body, re.MULTILINE)[1]


class _Receiver:
    """`with Webhook() as hook:` starts it and stops it. After stop(), start() listens on the same port again."""

    def __init__(self):
        self.port = free_port()
        self.heard = []
        self._server = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_error):
        self.stop()

    @property
    def titles(self):
        return [one.title for one in self.heard]

    def wait(self, count):
        wait_for(lambda: len(self.heard) >= count, f"message {count} at the receiver")
        return list(self.heard)


class Webhook(_Receiver):
    """`answer(heard)` gives the HTTP status, and may block. `tries` has every request, `heard` the accepted ones."""

    SECRET = "s3cret-path"

    def __init__(self, tls=None):
        super().__init__()
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.port}/hooks/{self.SECRET}"
        self._tls = tls
        self.tries = []
        self.answer = lambda heard: 200

    def start(self):
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                sent = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                heard = Heard(sent.get("title"), sent["message"], self.path, sent)
                hook.tries.append(heard)
                status = hook.answer(heard)
                if 200 <= status < 300:
                    hook.heard.append(heard)
                self.send_response(status)
                self.send_header("Location", "/elsewhere")
                self.send_header("Content-Length", "0")
                self.end_headers()

            def do_GET(self):
                self.send_response(200)
                self.end_headers()

            def log_message(self, *_arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def stop(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
            self._server = None


class Mailbox(_Receiver):
    """`refusals` maps a recipient to the server's reply. With `login`, a (user, password) pair, it wants that."""

    def __init__(self, login=None, **tls):
        super().__init__()
        self.url = f"mailto://127.0.0.1:{self.port}?from=qc@plant.example&to=planner@plant.example"
        self.refusals = {}
        self._tls = tls  # aiosmtpd's own options
        self._login = login and tuple(part.encode() for part in login)

    def start(self):
        options = {"authenticator": self._check, "auth_require_tls": False} if self._login else {}
        self._server = Controller(
            self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=60, **options, **self._tls
        )
        self._server.start()
        return self

    def stop(self):
        if self._server:
            self._server.stop()
            self._server = None

    def _check(self, _server, _session, _envelope, _mechanism, given):
        return AuthResult(success=tuple(given) == self._login, handled=False)

    async def handle_RCPT(self, _server, session, envelope, address, _options):
        if self._login and not session.authenticated:
            return "530 Log in first"
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, _server, _session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        body = mail.get_body(("plain", "html")).get_content().replace("\r\n", "\n")
        self.heard.append(Heard(str(mail["Subject"]), body, envelope.rcpt_tos, mail))
        return "250 OK"
