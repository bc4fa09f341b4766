"""Times of short jobs on one core."""

import io
import time
from collections.abc import Callable

from PIL import Image


def decode(data: bytes) -> None:
    """What the gauge's times are set against."""
    Image.open(io.BytesIO(data)).load()


def least_seconds(jobs: list[Callable[[], object]], rounds: int) -> list[float]:
    """CPU time. The jobs take turns, so that a busy spell falls on them all."""
    least = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            start = time.process_time()
            job()
            least[index] = min(least[index], time.process_time() - start)
    return least
