"""Measure one waiting scan. No transaction is open while the gauge works."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress

from sqlalchemy.exc import OperationalError

from qc_service.errors import InputError
from qc_service.gauge.model import Measurement
from qc_service.gauge_jobs import measure_pages
from qc_service.lots.isolation import GaugeCrashedError, Isolated
from qc_service.lots.queue import Claim, claim_scan, finish_scan, hand_back, renew_lease
from qc_service.messages import Message
from qc_service.plant import Plant

MOST_ATTEMPTS = 5
_RETRY_S = 5.0

log = logging.getLogger(__name__)

Pages = list[tuple[Measurement, str | None]]


class _ShuttingDownError(Exception):
    pass


def measure_next_scan(plant: Plant, gauge: Isolated, stopping: Callable[[], bool] = lambda: False) -> bool:
    """False when no scan was waiting."""
    claim = claim_scan(plant)
    if claim is None:
        return False
    context = {"scan_id": claim.scan.id, "lot_id": claim.scan.lot_id}
    try:
        if finish_scan(plant, claim, _measure(plant, claim, gauge, stopping)):
            log.debug("Scan %d is measured.", claim.scan.id, extra=context)
    except _ShuttingDownError:
        hand_back(plant, claim, delay_s=0, count_attempt=False)
    except Exception as error:
        # A full disk or a restarting database is no fault of the scan's, and must not use up its attempts.
        passing = isinstance(error, OSError | OperationalError) and not isinstance(error, FileNotFoundError)
        log.exception("Scan %d will be tried again.", claim.scan.id, extra=context)
        hand_back(plant, claim, delay_s=_RETRY_S, count_attempt=not passing)
    return True


def _measure(plant: Plant, claim: Claim, gauge: Isolated, stopping: Callable[[], bool]) -> Pages:
    if claim.scan.attempts > MOST_ATTEMPTS:
        cause = Message(
            "Measuring was cut short {count} times. Ask the administrator to check the workers, then measure again.",
            count=MOST_ATTEMPTS,
        )
        return [(Measurement(status="review", reasons=(cause,)), None)]
    data = plant.files.get(claim.scan.sha256)
    renewed = time.monotonic()

    def keep_lease() -> None:
        nonlocal renewed
        if stopping():
            raise _ShuttingDownError
        if time.monotonic() - renewed > plant.settings.lease_s / 3:
            renewed = time.monotonic()
            with suppress(OperationalError):
                renew_lease(plant, claim)

    pages: Pages = []
    timeout_s = plant.settings.scan_timeout_s
    try:
        for measurement, overlay in gauge.run(
            measure_pages, data, claim.setup, timeout_s=timeout_s, on_tick=keep_lease
        ):
            pages.append((measurement, plant.files.put(overlay)))
            keep_lease()
    except InputError as error:
        if isinstance(error, GaugeCrashedError):
            # It may have been killed for memory that another process took, so it gets a second chance.
            if claim.scan.attempts == 1:
                raise
            log.error("The gauge broke down on scan %d: %s", claim.scan.id, error.trace)
        pages.append((Measurement(status="review", reasons=(error.message,), page=len(pages) + 1), None))
    return pages
