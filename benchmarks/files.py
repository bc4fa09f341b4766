"""How the time to read a point file grows with its points, and the memory that a point takes."""

import sys
import time
import tracemalloc
from collections.abc import Callable
from statistics import median

import numpy as np
import sdfio
from numpy.typing import NDArray

from qc_service.gauge.files import PointProfile, open_scan
from tests.support.scan_files import sdf, smd, workbook, x3p

Values = NDArray[np.float64]

_FEW, _MANY = 20_000, 200_000
_MOST_GROWTH = 12
_MOST_BYTES_A_POINT = 1000  # 2 GB at the limit of points
_ROUNDS = 3


def _text(header: str, row: str) -> Callable[[Values, Values], bytes]:
    return lambda x, y: "\n".join([header, *map(row.format, x.tolist(), y.tolist()), ""]).encode()


_WRITERS: dict[str, Callable[[Values, Values], bytes]] = {
    "CSV": _text("X mm;Z um", "{0:.3f};{1:.2f}"),
    "units in cells, flags": _text("X;Z;Status", "{0:.3f} mm;{1:.2f} um;OK"),
    "side by side": _text("X mm;Z um;X mm;Z um", "{0:.3f};{1:.2f};{0:.3f};{1:.2f}"),
    "heights alone": _text("Step 5 um\nZ um", "{1:.2f}"),
    "xlsx": lambda x, y: workbook(Data=[("X mm", "Z um"), *np.c_[x, y].tolist()]),
    "SMD": lambda _x, y: smd(y, f"I {len(y)} mm 1 D 0.005", f"A {len(y)} um 1 D"),
    "SDF, text": lambda _x, y: sdf(y, format=sdfio.FileFormat.ASCII),
    "SDF, binary": lambda _x, y: sdf(y),
    "X3P": lambda _x, y: x3p(y),
}


def _profile(count: int) -> tuple[Values, Values]:
    """One point in a hundred is a dropout."""
    x = np.arange(count, dtype=np.float64) * 0.005
    y = np.round(150 * np.sin(x * np.pi / 3.33) ** 2 + np.random.default_rng(1).normal(0, 0.3, count), 2)
    y[50::100] = -9999
    return x, y


def _seconds(data: bytes, count: int, times: int = 1) -> float:
    start = time.process_time()
    for _ in range(times):
        for page in open_scan(data):
            assert isinstance(page, PointProfile) and len(page.x_mm) == count - count // 100
    return (time.process_time() - start) / times


def _peak_bytes(data: bytes) -> int:
    tracemalloc.start()
    list(open_scan(data))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> int:
    missed = False
    print(f"{'':24}{f'{_MANY:,} points, s':>18}{'growth':>9}{'bytes a point':>15}")
    for name, write in _WRITERS.items():
        few, many = write(*_profile(_FEW)), write(*_profile(_MANY))
        _seconds(few, _FEW)  # loads the reader
        rounds = [(_seconds(few, _FEW, _MANY // _FEW), _seconds(many, _MANY)) for _ in range(_ROUNDS)]
        growth, memory = median(long / short for short, long in rounds), _peak_bytes(few) / _FEW
        miss = growth > _MOST_GROWTH or memory > _MOST_BYTES_A_POINT
        missed |= miss
        print(f"{name:24}{min(long for _, long in rounds):18.2f}{growth:9.1f}{memory:15.0f}{'  MISSED' * miss}")
    print(f"Targets: ten times the points in {_MOST_GROWTH} times the time, and {_MOST_BYTES_A_POINT} bytes a point.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
