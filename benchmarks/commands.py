"""How long commands take to start, over the time that Python takes to import click."""

import subprocess
import sys
import time
from statistics import median

from benchmarks.service_figures import Figure

_RUNS = 15
_TARGET = 6
_LINES = ("--help", "estimate --psi 88.8 --delta 0.147")


def _seconds(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> int:
    missed = False
    for line in _LINES:
        # In turns, so that a busy moment slows both.
        pairs = [(_seconds("-m", "qc_service", *line.split()), _seconds("-c", "import click")) for _ in range(_RUNS)]
        ours, bare = map(median, zip(*pairs, strict=True))
        figure = Figure(f"qc {line}", ours / bare, _TARGET, f"{1000 * ours:.0f} ms against {1000 * bare:.0f} ms")
        print(figure)
        missed |= figure.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
