"""Measure waiting scans. No transaction is open while the gauge works."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial

from sqlalchemy.exc import OperationalError

from qc_service.errors import InputError
from qc_service.gauge.files.pages import page_after
from qc_service.gauge.model import Measurement
from qc_service.language.messages import Message
from qc_service.measuring.gauge_jobs import measure_one_page, measure_pages, page_count
from qc_service.measuring.isolation import GaugeCrashedError, GaugeStoppedError, Isolated
from qc_service.measuring.queue import Claim, Result, claim_scans, finish_scans, hand_back_all, renew_lease
from qc_service.measuring.stacks import deal_out
from qc_service.plant import Plant
from qc_service.processes.logs import activity

MOST_ATTEMPTS = 5
_MOST_BREAKDOWNS = 3  # in one file: fifty pages that each hang would hold a worker for over an hour
_RETRY_S = 5.0
_LONGEST_BATCH_S = 5.0

log = logging.getLogger(__name__)

Pages = list[tuple[Measurement, bytes | None]]  # each with its overlay
HandOver = Callable[[Callable[[], None]], object]


class _ShuttingDownError(Exception):
    pass


class _Batch:
    """Scans that were taken together and are stored together, which halves the database's time for each."""

    def __init__(self, plant: Plant, claims: list[Claim], hand_over: HandOver) -> None:
        self._plant, self._hand_over = plant, hand_over
        self._ends = time.monotonic() + min(_LONGEST_BATCH_S, plant.settings.lease_s / 3)
        self.waiting = deque(claims)
        self.measured: list[tuple[Claim, Pages]] = []

    def close_if_late(self) -> None:
        """A slow scan holds up neither the verdicts before it nor the scans behind it, whose leases nobody renews."""
        if time.monotonic() > self._ends:
            self.close()

    def close(self) -> None:
        if waiting := list(self.waiting):
            self.waiting.clear()
            _hand_back(self._plant, waiting)
        if measured := self.measured.copy():
            self.measured.clear()
            self._hand_over(partial(_store, self._plant, measured))


def measure_next_scan(
    plant: Plant,
    gauge: Isolated,
    stopping: Callable[[], bool] = lambda: False,
    hand_over: HandOver = lambda store: store(),
    *,
    most: int = 1,
) -> bool:
    """Out of a long queue, up to `most` scans. False when none was waiting.

    `hand_over` gets the job of storing the results, and may run it elsewhere.
    """
    if not (claims := claim_scans(plant, most)):
        return False
    with closing(_Batch(plant, claims, hand_over)) as batch:
        while batch.waiting:
            claim = batch.waiting.popleft()
            activity.info("Scan %d is taken.", claim.scan.id, extra=_context(claim))
            tick = partial(_tick, stopping, batch, _lease_keeper(plant, [claim]))
            with _handing_back(plant, [claim]):
                pages = _measure(plant, claim, gauge, tick, batch.waiting[0].scan.sha256 if batch.waiting else None)
                batch.measured.append((claim, pages))
            batch.close_if_late()
    return True


def _tick(stopping: Callable[[], bool], batch: _Batch, keep_lease: Callable[[], None]) -> None:
    if stopping():
        batch.close()
        raise _ShuttingDownError
    batch.close_if_late()
    keep_lease()


def _store(plant: Plant, measured: list[tuple[Claim, Pages]]) -> None:
    claims = [claim for claim, _ in measured]
    keep_leases, results = _lease_keeper(plant, claims), []
    with _handing_back(plant, claims):
        for claim, pages in measured:
            stored = []
            for measurement, overlay in pages:
                stored.append((measurement, plant.files.put(overlay) if overlay else None))
                keep_leases()
            results.append(Result(claim, stored, deal_out(plant, claim.scan, [page for page, _ in pages])))
        for claim, counts in zip(claims, finish_scans(plant, results), strict=True):
            news = "Scan %d is measured." if counts else "Scan %d went to another; this result is dropped."
            activity.info(news, claim.scan.id, extra=_context(claim))


@contextmanager
def _handing_back(plant: Plant, claims: list[Claim]) -> Iterator[None]:
    try:
        yield
    except _ShuttingDownError:
        _hand_back(plant, claims)
    except Exception as error:
        # A full disk or a restarting database is no fault of the scan's, and must not use up its attempts.
        passing = isinstance(error, OSError | OperationalError) and not isinstance(error, FileNotFoundError)
        for claim in claims:
            log.exception("Scan %d will be tried again.", claim.scan.id, extra=_context(claim))
        _hand_back(plant, claims, _RETRY_S, count_attempt=not passing)


def _hand_back(plant: Plant, claims: list[Claim], delay_s: float = 0, *, count_attempt: bool = False) -> None:
    with suppress(OperationalError):  # the leases then run out by themselves
        hand_back_all(plant, claims, delay_s=delay_s, count_attempt=count_attempt)


def _context(claim: Claim) -> dict[str, int]:
    return {"scan_id": claim.scan.id, "lot_id": claim.scan.lot_id}


def _measure(plant: Plant, claim: Claim, gauge: Isolated, tick: Callable[[], None], following: str | None) -> Pages:
    """Every page gets a result. One without could pass unseen, once the page before it had been rejected."""
    run = partial(gauge.run, timeout_s=plant.settings.scan_timeout_s, on_tick=tick)
    if claim.scan.attempts > MOST_ATTEMPTS:
        return _give_up(plant, claim, run)
    data = plant.files.for_child(claim.scan.sha256, claim.scan.checksum, following)
    pages: Pages = []
    count = breakdowns = 0
    job, first = (measure_one_page, claim.scan.page) if claim.scan.page else (measure_pages, 1)
    while breakdowns < _MOST_BREAKDOWNS:
        try:
            for page in run(job, data, claim.setup, _next_page(pages, first)):
                pages.append(page)
                tick()
            return pages
        except (GaugeCrashedError, GaugeStoppedError) as error:
            tick()  # a child that died of our own shutdown says nothing about the file
            # It may have been killed for memory that another process took, so it gets a second chance.
            if isinstance(error, GaugeCrashedError) and claim.scan.attempts == 1:
                raise
            log.error("The gauge broke down on scan %d: %s", claim.scan.id, getattr(error, "trace", error))
            breakdowns += 1
            pages.append(_for_review(error.message, _next_page(pages, first)))
        except InputError as error:
            pages.append(_for_review(error.message, _next_page(pages, first)))
        if claim.scan.page:
            return pages
        with suppress(InputError):  # then the file has no pages to speak of, and the first stands for it all
            count = count or max(run(page_count, data))
        if _next_page(pages) > count:
            break
    skipped = Message("This page was not measured, because the gauge broke down on those before it. Scan it alone.")
    return pages + [_for_review(skipped, page) for page in range(_next_page(pages), count + 1)]


def _next_page(pages: Pages, first: int = 1) -> int:
    """The back of a sheet gets no result, so the results cannot be counted."""
    return page_after(pages[-1][0].page, pages[-1][0].notes) if pages else first


def _give_up(plant: Plant, claim: Claim, run: Callable[..., Iterator[int]]) -> Pages:
    log.error("Scan %d is given up after %d attempts.", claim.scan.id, MOST_ATTEMPTS)
    cause = Message(
        "Measuring was cut short {count} times. Ask the administrator to check the workers, then measure again.",
        count=MOST_ATTEMPTS,
    )
    if claim.scan.page:
        return [_for_review(cause, claim.scan.page)]
    count = 1
    if claim.scan.attempts == MOST_ATTEMPTS + 1:  # only once: reading the file may be what kills the workers
        with suppress(InputError, FileNotFoundError):
            count = max(run(page_count, plant.files.get(claim.scan.sha256)))
    return [_for_review(cause, page) for page in range(1, count + 1)]


def _for_review(cause: Message, page: int) -> tuple[Measurement, None]:
    return Measurement(status="review", reasons=(cause,), page=page), None


def _lease_keeper(plant: Plant, claims: list[Claim]) -> Callable[[], None]:
    renewed = time.monotonic()

    def keep_leases() -> None:
        nonlocal renewed
        if time.monotonic() - renewed > plant.settings.lease_s / 3:
            renewed = time.monotonic()
            with suppress(OperationalError):
                for claim in claims:
                    renew_lease(plant, claim)

    return keep_leases
