"""Simulated A4 sheets at 300 dpi, through real processes and through the bare gauge with its overlay."""

import io
import multiprocessing
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from statistics import mean, median
from threading import Barrier
from typing import cast

import psutil
from PIL import Image, ImageChops
from requests import PreparedRequest, Request
from sqlmodel import func, select

from benchmarks.service_figures import Figure
from image_samples.render import A4, Shape, Sheet, render_sheet
from qc_service.gauge.model import Setup
from qc_service.measuring.gauge_jobs import measure_pages
from qc_service.measuring.queue import backlog
from qc_service.plant import open_plant
from qc_service.settings import Settings
from qc_service.store.tables.scans import Reading
from tests.support.servers import RedisServer, wait_for
from tests.support.service import Service

_PITCH_MM = 3.33
_WORKERS = 2


def _sheets(count: int) -> list[bytes]:
    """Five drawings, each moved about, so that the store can share no scan and no overlay."""
    shapes = [Shape(psi_percent=psi, delta_mm=0.035 + psi / 800, pitch_mm=_PITCH_MM) for psi in (15, 25, 40, 60, 88)]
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
    _measure(sheets[0])
    together.wait()
    return sum(map(_measure, sheets))


def _bare_seconds(sheets: list[bytes]) -> float:
    """Each process has its libraries loaded and its sheets in memory before its clock starts."""
    context = multiprocessing.get_context("spawn")
    with context.Manager() as manager, ProcessPoolExecutor(_WORKERS, context) as pool:
        shares = [sheets[first::_WORKERS] for first in range(_WORKERS)]
        return mean(pool.map(_measure_all, shares, [manager.Barrier(_WORKERS)] * _WORKERS))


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


def rate_and_memory(settings: Settings, count: int) -> list[Figure]:
    sheets = _sheets(count)
    bare_s = _bare_seconds(sheets[::2])  # half before and half after, in case the machine's speed drifts
    redis = RedisServer().start()
    try:
        with _service(settings.model_copy(update={"broker_url": redis.url})) as service:
            service_s, memory = _run_through(service, sheets)
    finally:
        redis.stop()
    bare_s += _bare_seconds(sheets[1::2])
    early = median(megabytes for done, megabytes in memory if 0.1 * count <= done <= 0.3 * count)
    late = median(megabytes for done, megabytes in memory if done >= 0.8 * count)
    rates = f"{count / service_s:.1f} against {count / bare_s:.1f} scans/s"
    each = f"{early / _WORKERS:.0f} then {late / _WORKERS:.0f} MB a worker"
    return [
        Figure(f"{count} scans: rate over the bare gauge's", bare_s / service_s, 0.8, rates, at_least=True),
        Figure("worker memory: last fifth over an early fifth", late / early, 1.1, each),
    ]


def _run_through(service: Service, sheets: list[bytes]) -> tuple[float, list[tuple[int, float]]]:
    """The seconds from the first upload to the last verdict, and the workers' memory by the count of scans done."""
    service.run("web")
    service.run("sweeper")
    workers = [psutil.Process(service.run("worker", "--concurrency", "1").pid) for _ in range(_WORKERS)]
    wait_for(lambda: service.health().get("workers") == _WORKERS and service.health()["sweeper"], "the service")
    lots = [service.add_lot(f"B-{number}") for number in range(len(sheets))]
    address = f"{service.url}/api/v1/lots/{{}}/scans"
    uploads = [
        service.http.prepare_request(Request("POST", address.format(lot_id), files={"file": sheet}))
        for lot_id, sheet in zip(lots, sheets, strict=True)
    ]
    processes = [one for worker in workers for one in (worker, *worker.children())]
    memory = []
    start = time.perf_counter()
    with ThreadPoolExecutor(1) as client:
        sending = client.submit(_send, service, uploads)
        while True:
            sent = sending.done() and sending.result()
            with service.plant.read() as session:
                done = session.exec(select(func.count()).where(Reading.status == "ok")).one()
                if sent and not backlog(session)[0]:
                    break
            memory.append((done, sum(one.memory_info().rss for one in processes) / 2**20))
            time.sleep(0.25)
    seconds = time.perf_counter() - start
    if done != len(sheets):
        raise RuntimeError(f"Only {done} of {len(sheets)} scans were measured.")
    return seconds, memory


def latency(settings: Settings) -> Figure:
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
    taken, bare = max(pairs, key=lambda pair: pair[0] / (pair[1] + 1))
    detail = f"worst of {len(pairs)}: {taken:.2f} s, the gauge alone {bare:.2f} s"
    return Figure("upload to verdict over the gauge's time + 1 s", taken / (bare + 1), 1, detail)
