"""`qc serve` runs everything; `qc web`, `qc worker` and `qc sweeper` run one part each."""

import os
import runpy
import socket
import sys
import threading
from http.client import HTTPConnection, HTTPException
from typing import TYPE_CHECKING, NoReturn

import click

from qc_service.errors import InputError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.processes.logs import start_logging
from qc_service.processes.supervisor import Supervisor, follow_supervisor, stop_on_signal
from qc_service.settings import Settings, load_settings

if TYPE_CHECKING:  # the database code takes a second to load, which `qc web --check` can do without
    from qc_service.plant import Plant

_check_option = click.option("--check", is_flag=True, help="Start nothing; exit 0 if one is at work on this machine.")
_host_option = click.option("--host", help="Address to listen on.  [default: 127.0.0.1]")
_port_option = click.option("--port", type=click.IntRange(1, 65535), help="[default: 8000]")


@click.command()
@_host_option
@_port_option
@click.option("--demo", is_flag=True, help="Add demo lots with simulated scans.")
@click.option("--offer-demo", is_flag=True, help="On the first start, ask whether to add them.")
def serve(host: str | None, port: int | None, demo: bool, offer_demo: bool) -> None:
    """Start the web server, the workers and the sweeper. Ctrl-C stops them all."""
    settings = load_settings(host=host, port=port)
    _check_address(settings)
    plant = _start(settings, "serve")
    if _make_first_login(plant) and offer_demo and not demo and sys.stdin and sys.stdin.isatty():
        demo = click.confirm(_("Add demo lots with simulated scans?"), default=True)
    stop = stop_on_signal()
    parts = ["web", "sweeper", "worker"] if settings.workers else ["web", "sweeper"]
    supervisor = Supervisor(parts, {"QC_HOST": settings.host, "QC_PORT": str(settings.port)})
    try:
        if demo:
            threading.Thread(target=_add_demo, args=(plant,), name="demo", daemon=True).start()
        announced = False
        while not stop.wait(1 if announced else 0.3):
            supervisor.restart_the_dead()
            if not announced and _is_healthy(settings):
                announced = True
                click.echo(_("The service is at {url} (Ctrl-C stops it).", url=settings.base_url))
    finally:
        supervisor.stop()


@click.command()
@_host_option
@_port_option
@_check_option
def web(host: str | None, port: int | None, check: bool) -> None:
    """Start only the web server."""
    settings = load_settings(host=host, port=port)
    if check:
        sys.exit(0 if _is_healthy(settings) else 1)
    from qc_service.web.server import serve_web

    _check_address(settings)
    plant = _start(settings, "web")
    _make_first_login(plant)
    serve_web(plant)


@click.command()
@click.option("--concurrency", type=click.IntRange(1, 64), help="Scans measured at once.  [default: 2]")
@_check_option
def worker(concurrency: int | None, check: bool) -> None:
    """Start a Celery worker that measures scans."""
    if check:
        _exit_by_heartbeat("worker")
    slots = concurrency or load_settings().workers or 1
    # One core to a scan: the libraries' own threads would only compete with the other scans.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ.setdefault(name, "1")
    os.environ["QC_WORKERS"] = str(slots)
    runpy.run_module("workers", run_name="__main__")


@click.command()
@_check_option
def sweeper(check: bool) -> None:
    """Start only the sweeper, which requeues dropped work, sends alerts and watches the scanner's folder."""
    if check:
        _exit_by_heartbeat("sweeper")
    from qc_service.sweeper import sweep_until

    sweep_until(_start(load_settings(), "sweeper"), stop_on_signal())


def _exit_by_heartbeat(role: str) -> NoReturn:
    from sqlalchemy.exc import DBAPIError

    from qc_service.health.liveness import alive_here
    from qc_service.plant import Plant

    try:
        with Plant(load_settings()).read() as session:
            sys.exit(0 if alive_here(session, role) else 1)
    except DBAPIError:
        sys.exit(1)


def _start(settings: Settings, process: str) -> "Plant":
    from qc_service.plant import open_plant

    follow_supervisor()
    start_logging(settings, process)
    return open_plant(settings)


def _make_first_login(plant: "Plant") -> bool:
    from qc_service.accounts.users import add_first_admin

    login = add_first_admin(plant)
    if login:
        click.echo(_("First log-in: {name}  password: {password}  (shown only once)", name=login[0], password=login[1]))
    return login is not None


def _add_demo(plant: "Plant") -> None:
    from qc_service.demo.lots import add_demo

    add_demo(plant)


def _check_address(settings: Settings) -> None:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        socket.create_server((settings.host, settings.port), family=family).close()
    except OSError as error:
        raise InputError(
            Message(
                "Cannot listen on {host}:{port} ({cause}). Choose another --host or --port.",
                host=settings.host,
                port=settings.port,
                cause=(error.strerror or "").split(" (")[0],
            )
        ) from error


def _is_healthy(settings: Settings) -> bool:
    connection = HTTPConnection(settings.own_host, settings.port, timeout=2)
    try:
        connection.request("GET", "/healthz")
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()
