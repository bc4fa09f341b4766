"""Simulated A4 sheets at 300 dpi, through real processes and through the bare gauge with its overlay."""

import io
import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from itertools import cycle, islice
from statistics import mean, median
from threading import Barrier
from typing import cast

import psutil
from PIL import Image, ImageChops
from requests import PreparedRequest, Request
from sqlmodel import col, func, select

from benchmarks.service_figures import Figure
from image_samples.render import A4, Shape, Sheet, render_sheet
from qc_service.gauge.model import Setup
from qc_service.measuring.gauge_jobs import measure_pages
from qc_service.measuring.queue import backlog
from qc_service.plant import open_plant
from qc_service.settings import Settings
from qc_service.spelling.times import now
from qc_service.store.tables.scans import Reading
from tests.support.servers import RedisServer, wait_for
from tests.support.service import Service

_PITCH_MM = 3.33
_PSIS = 15, 25, 40, 60, 88
_WORKERS = 2
_TURN_S = 5
_UNTIMED = _WORKERS * len(_PSIS)  # sheets that each side measures first, so that its memory has grown to its size
_MEASURED = select(func.count(), func.max(Reading.created_at)).where(col(Reading.psi_percent).is_not(None))


def _sheets(count: int) -> list[bytes]:
    """Five drawings, each moved about, so that the store can share no scan and no overlay.

    Their gaps are all equal, or they would be recognised as five specimens.
    """
    shapes = [Shape(psi_percent=psi, delta_mm=0.035 + psi / 800, pitch_mm=_PITCH_MM, variation=0) for psi in _PSIS]
    sheet = Sheet(size_mm=A4, dpi=300, paper="orange")
    drawn = [Image.open(io.BytesIO(render_sheet(shape, sheet, seed=1).data)) for shape in shapes]
    files = []
    for index in range(count):
        place, which = divmod(index, len(drawn))
        file = io.BytesIO()
        ImageChops.offset(drawn[which], place % 10, place // 10).save(file, "JPEG", quality=85, dpi=(300, 300))
        files.append(file.getvalue())
    return files


def _measure(data: bytes) -> float:
    start = time.perf_counter()
    list(measure_pages(data, Setup(pitch_mm=_PITCH_MM)))
    return time.perf_counter() - start


def _measure_all(sheets: list[bytes], together: Barrier) -> float:
    together.wait()
    return mean(map(_measure, sheets))


@contextmanager
def _bare_gauge(sheets: list[bytes]) -> Iterator[Callable[[], float]]:
    """Each call measures the next few sheets on both cores, and gives the seconds for one.

    The processes have their libraries loaded and their sheets in memory before their clocks start.
    """
    context, coming = multiprocessing.get_context("spawn"), cycle(sheets)
    with context.Manager() as manager, ProcessPoolExecutor(_WORKERS, context) as pool:
        together = [manager.Barrier(_WORKERS)] * _WORKERS

        def take_turn() -> float:
            shares = [list(islice(coming, len(_PSIS))) for _ in range(_WORKERS)]
            return mean(pool.map(_measure_all, shares, together)) / _WORKERS

        take_turn()
        yield take_turn


@contextmanager
def _paused(processes: list[psutil.Process]) -> Iterator[None]:
    with ExitStack() as stack:
        for process in processes:
            process.suspend()
            stack.callback(process.resume)
        yield


@contextmanager
def _service(settings: Settings) -> Iterator[Service]:
    with closing(open_plant(settings)) as plant, closing(Service(plant)) as service:
        yield service
        service.log.unlink()  # it is shown only after a failure


def _send(service: Service, uploads: list[PreparedRequest]) -> bool:
    """A plain client with its requests made ready, since in a plant it would not share the server's cores."""
    with closing(HTTPConnection("127.0.0.1", service.plant.settings.port)) as connection:
        for upload in uploads:
            connection.request("POST", upload.path_url, cast(bytes, upload.body), upload.headers)
            answer = connection.getresponse()
            text = answer.read().decode()
            if answer.status != 202:
                raise RuntimeError(f"An upload got {answer.status}: {text}")
    return True


@dataclass(frozen=True)
class _Turn:
    service_s: float
    bare_s: float  # for one scan
    done: int
    megabytes: float  # of the workers


def rate_and_memory(settings: Settings, count: int) -> list[Figure]:
    """Send `count` scans through the service on Redis. Return its rate against the bare gauge's, and its memory."""
    sheets = _sheets(_UNTIMED + count)
    redis = RedisServer().start()
    try:
        with _bare_gauge(sheets) as bare, _service(settings.model_copy(update={"broker_url": redis.url})) as service:
            turns = list(_take_turns(service, sheets, bare))
    finally:
        redis.stop()
    if turns[-1].done != len(sheets):
        raise RuntimeError(f"Only {turns[-1].done} of {len(sheets)} scans were measured.")
    seconds, bare_count = sum(turn.service_s for turn in turns), sum(turn.service_s / turn.bare_s for turn in turns)
    rates = f"{count / seconds:.1f} against {bare_count / seconds:.1f} scans/s"
    megabytes, fifth = [turn.megabytes for turn in turns], max(len(turns) // 5, 1)
    early, late = median(megabytes[: 2 * fifth][-fifth:]), median(megabytes[-fifth:])
    each = f"{early / _WORKERS:.0f} then {late / _WORKERS:.0f} MB a worker"
    return [
        Figure(f"{count} scans: rate over the bare gauge's", count / bare_count, 0.6, rates, at_least=True),
        Figure("worker memory: last fifth over an early fifth", late / early, 1.1, each),
    ]


def _take_turns(service: Service, sheets: list[bytes], bare: Callable[[], float]) -> Iterator[_Turn]:
    """From the first upload to the last result, with the service paused every few seconds for the bare gauge.

    A shared machine's speed drifts by a quarter within a minute, so one run after the other would not compare.
    """
    others = [psutil.Process(service.run(part).pid) for part in ("web", "sweeper")]
    parents = [psutil.Process(service.run("worker", "--concurrency", "1").pid) for _ in range(_WORKERS)]
    wait_for(lambda: service.health().get("workers") == _WORKERS and service.health()["sweeper"], "the service")
    workers = [one for parent in parents for one in (parent, *parent.children())]
    lots = [service.add_lot(f"B-{number}") for number in range(len(sheets))]
    address = f"{service.url}/api/v1/lots/{{}}/scans"
    uploads = [
        service.http.prepare_request(Request("POST", address.format(lot_id), files={"file": sheet}))
        for lot_id, sheet in zip(lots, sheets, strict=True)
    ]
    _send(service, uploads[:_UNTIMED])
    for lot_id in lots[:_UNTIMED]:
        service.verdict(lot_id)
    with ThreadPoolExecutor(1) as client:
        start, sending, finished = now(), client.submit(_send, service, uploads[_UNTIMED:]), False
        while not finished:
            time.sleep(_TURN_S)
            sent = sending.done() and sending.result()
            with service.plant.read() as session:
                done, last = session.exec(_MEASURED).one()
                finished = sent and not backlog(session)[0]
            with _paused([*others, *workers]):
                seconds = ((max(last, start) if finished else now()) - start).total_seconds()
                yield _Turn(seconds, bare(), done, sum(one.memory_info().rss for one in workers) / 2**20)
                start = now()


def latency(settings: Settings) -> Figure:
    """Time ten sheets from upload to verdict on an idle service, each against the gauge's own time for it."""
    sheets = _sheets(10)
    _measure(sheets[0])
    pairs = []
    with _service(settings) as service:
        service.start()
        for number, sheet in enumerate(sheets):
            lot_id = service.add_lot(f"B-{number}")
            time.sleep(1 + number / 10)  # idle, and at no fixed point of the worker's polling
            start = time.perf_counter()
            service.upload(lot_id, sheet)
            service.verdict(lot_id)
            pairs.append((time.perf_counter() - start, _measure(sheet)))
    ratios = [taken / bare for taken, bare in pairs]
    taken, bare = map(median, zip(*pairs, strict=True))
    detail = f"median of {len(pairs)}: {taken:.2f} s against {bare:.2f} s; from {min(ratios):.1f} to {max(ratios):.1f}"
    return Figure("upload to verdict over the gauge's own time", median(ratios), 4, detail)
