"""A worker's job: take one scan, measure it and store the result. No transaction is open while the gauge works."""

import errno
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial

from sqlalchemy.exc import OperationalError

from qc_service.errors import InputError
from qc_service.gauge.files.pages import page_after
from qc_service.gauge.model import Measurement
from qc_service.language.messages import Message
from qc_service.leases import MAX_ATTEMPTS, RETRY_DELAY_S, is_outage
from qc_service.measuring.gauge_jobs import measure_one_page, measure_pages, page_count
from qc_service.measuring.isolation import GaugeCrashedError, GaugeStoppedError, Isolated, wait_with_ticks
from qc_service.measuring.queue import Claim, claim_scan, finish_scan, hand_back, renew_lease
from qc_service.measuring.stacks import distribute_pages
from qc_service.plant import Plant
from qc_service.processes.logs import activity

CUT_SHORT = Message(
    "Measuring was cut short {count} times. Ask the administrator to check the workers, then measure again."
)
_MAX_FAILED_PAGES = 3  # crashes and time-outs in one file; fifty pages that hang would hold a worker for over an hour

log = logging.getLogger(__name__)

Pages = list[tuple[Measurement, bytes | None]]  # each page's measurement and overlay


class _ShuttingDownError(Exception):
    pass


def measure_one_scan(plant: Plant, gauge: Isolated, stopping: Callable[[], bool] = lambda: False) -> bool:
    """Measure the oldest waiting scan and store its result. Return False if no scan was waiting.

    If an error occurs, or `stopping` returns True meanwhile, the scan goes back to the queue.
    """
    claim = claim_scan(plant)
    if claim is None:
        return False
    scan, keep_lease = claim.scan, _lease_keeper(plant, claim)
    context = {"scan_id": scan.id, "lot_id": scan.lot_id}

    def tick() -> None:
        if stopping():
            raise _ShuttingDownError
        keep_lease()

    activity.info("Scan %d is taken.", scan.id, extra=context)
    try:
        stored = _store(plant, claim, _measure(plant, claim, gauge, tick), keep_lease)
    except _ShuttingDownError:
        hand_back(plant, claim, delay_s=0, count_attempt=False)
    except Exception as error:
        log.exception("Scan %d will be tried again.", scan.id, extra=context)
        hand_back(plant, claim, delay_s=RETRY_DELAY_S, count_attempt=not is_outage(error))
    else:
        outcome = "Scan %d is measured." if stored else "Scan %d went to another; this result is dropped."
        activity.info(outcome, scan.id, extra=context)
    return True


def _lease_keeper(plant: Plant, claim: Claim) -> Callable[[], None]:
    """Return a function to call often during the work. It renews the lease whenever a third of it has passed."""
    renewed = time.monotonic()

    def keep_lease() -> None:
        nonlocal renewed
        if time.monotonic() - renewed > plant.settings.lease_s / 3:
            renewed = time.monotonic()
            with suppress(OperationalError):
                renew_lease(plant, claim)

    return keep_lease


def _store(plant: Plant, claim: Claim, pages: Pages, keep_lease: Callable[[], None]) -> bool:
    """Store the overlays and the readings. Return False if the lease has been lost."""
    with_hashes = []
    for measurement, overlay in pages:
        with_hashes.append((measurement, plant.files.put(overlay) if overlay else None))
        keep_lease()
    sent = distribute_pages(plant, claim.scan, [measurement for measurement, _ in pages])
    return finish_scan(plant, claim, with_hashes, sent)


def _measure(plant: Plant, claim: Claim, gauge: Isolated, tick: Callable[[], None]) -> Pages:
    """Return a result for every page. A page that cannot be measured gets one that asks for review.

    A page without a result could pass unseen, once an inspector had rejected the page before it.
    """
    run = partial(gauge.run, timeout_s=plant.settings.scan_timeout_s, on_tick=tick)
    read = partial(_read_file, plant, claim.scan.sha256, tick)
    if claim.scan.attempts > MAX_ATTEMPTS:
        return _give_up(claim, run, read)
    data = read()
    pages: Pages = []
    count = failures = 0
    job, first = (measure_one_page, claim.scan.page) if claim.scan.page else (measure_pages, 1)
    while failures < _MAX_FAILED_PAGES:
        try:
            for page in run(job, data, claim.setup, _next_page(pages, first)):
                pages.append(page)
                tick()
            return pages
        except (GaugeCrashedError, GaugeStoppedError) as error:
            tick()  # if our own shutdown killed the child, the file is not at fault
            # It may have been killed for memory that another process took, so it gets a second attempt.
            if isinstance(error, GaugeCrashedError) and claim.scan.attempts == 1:
                raise
            log.error("The gauge broke down on scan %d: %s", claim.scan.id, getattr(error, "trace", error))
            failures += 1
            pages.append(_for_review(error.message, _next_page(pages, first)))
        except InputError as error:
            pages.append(_for_review(error.message, _next_page(pages, first)))
        if claim.scan.page:
            return pages
        with suppress(InputError):  # if the pages cannot be counted, the first result stands for the whole file
            count = count or max(run(page_count, data))
        if _next_page(pages) > count:
            break
    skipped = Message("This page was not measured, because the gauge broke down on those before it. Scan it alone.")
    return pages + [_for_review(skipped, page) for page in range(_next_page(pages), count + 1)]


def _read_file(plant: Plant, sha256: str, tick: Callable[[], None]) -> bytes:
    """Return a stored file, or raise TimeoutError. It is read on a thread, because a network share can hang."""
    result: Future[bytes] = Future()

    def read() -> None:
        try:
            result.set_result(plant.files.get(sha256))
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=read, name="reading a scan", daemon=True).start()
    if not wait_with_ticks(lambda seconds: wait([result], seconds).done, plant.settings.scan_timeout_s, tick):
        raise TimeoutError(errno.ETIMEDOUT, "The file storage does not answer")
    return result.result()


def _next_page(pages: Pages, first: int = 1) -> int:
    """Return the number of the page to measure next. The back of a sheet has no result, so counting would not do."""
    return page_after(pages[-1][0].page, pages[-1][0].notes) if pages else first


def _give_up(claim: Claim, run: Callable[..., Iterator[int]], read: Callable[[], bytes]) -> Pages:
    """Return a result that asks for review for each page of a scan that has used up its attempts."""
    log.error("Scan %d is given up after %d attempts.", claim.scan.id, MAX_ATTEMPTS)
    cause = Message(CUT_SHORT.text, count=MAX_ATTEMPTS)
    if claim.scan.page:
        return [_for_review(cause, claim.scan.page)]
    count = 1
    if claim.scan.attempts == MAX_ATTEMPTS + 1:  # only once: reading the file may be what kills the workers
        with suppress(InputError, FileNotFoundError):
            count = max(run(page_count, read()))
    return [_for_review(cause, page) for page in range(1, count + 1)]


def _for_review(cause: Message, page: int) -> tuple[Measurement, None]:
    return Measurement(status="review", reasons=(cause,), page=page), None
