"""Former functions for batches of scans. They now go one scan at a time: use `measure_one_scan` and `finish_scan`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from qc_service.gauge.model import Measurement
from qc_service.measuring.isolation import Isolated
from qc_service.measuring.queue import Claim, claim_scan, finish_scan, hand_back
from qc_service.measuring.work import measure_one_scan
from qc_service.plant import Plant
from qc_service.store.tables.lots import Lot

HandOver = Callable[[Callable[[], None]], object]


@dataclass(frozen=True)
class Result:
    claim: Claim
    pages: list[tuple[Measurement, str | None]]
    sent: Mapping[int, Lot]


def claim_scans(plant: Plant, most: int) -> list[Claim]:
    return [claim] if (claim := claim_scan(plant)) else []


def hand_back_all(plant: Plant, claims: Sequence[Claim], *, delay_s: float, count_attempt: bool) -> None:
    for claim in claims:
        hand_back(plant, claim, delay_s=delay_s, count_attempt=count_attempt)


def finish_scans(plant: Plant, results: Sequence[Result]) -> list[bool]:
    return [finish_scan(plant, result.claim, result.pages, result.sent) for result in results]


def measure_next_scan(
    plant: Plant,
    gauge: Isolated,
    stopping: Callable[[], bool] = lambda: False,
    hand_over: HandOver | None = None,
    *,
    most: int = 1,
) -> bool:
    """Measure and store one scan. `hand_over` then gets a job with nothing left to do."""
    found = measure_one_scan(plant, gauge, stopping)
    if found and hand_over:
        hand_over(lambda: None)
    return found
