"""The service against the bare gauge, and its pages at ten times the lots. Each ratio comes from one run."""

import argparse
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from benchmarks import service_pages, service_scans
from benchmarks.service_figures import Figure
from qc_service.settings import Settings, load_settings
from tests.support.servers import PostgresServer, free_port

PARTS = ("rate", "latency", "pages", "held")


def _figures(options: argparse.Namespace, scratch: ExitStack) -> Iterator[Figure]:
    folder, numbers = Path(scratch.enter_context(tempfile.TemporaryDirectory())), count()
    postgres = PostgresServer().start() if options.postgresql else None
    if postgres:
        scratch.callback(postgres.remove)

    def new_plant(*, embedded: bool = False) -> Settings:
        url = postgres.new_database() if postgres and not embedded else None
        data_dir = folder / str(next(numbers)) / "data"
        return load_settings(data_dir=data_dir, database_url=url, port=free_port(), requests_per_minute=10**6)

    if "rate" in options.only:
        yield from service_scans.rate_and_memory(new_plant(), options.scans)
    if "latency" in options.only:
        yield service_scans.latency(new_plant(embedded=True))
    if "pages" in options.only:
        yield from service_pages.growth(new_plant(), new_plant(), options.lots)
    if "held" in options.only:
        yield from service_pages.held_growth(new_plant(), new_plant(), options.held)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=int, default=500)
    parser.add_argument("--lots", type=int, default=100_000)
    parser.add_argument("--held", type=int, default=20_000)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--postgresql", action="store_true", help="in place of SQLite")
    options = parser.parse_args()
    for name in [name for name in os.environ if name.startswith("QC_")]:  # never a real plant's data
        del os.environ[name]
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"), "1"))
    if sys.platform == "linux":  # the servers and the client inherit it
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    missed = False
    with ExitStack() as scratch:
        for figure in _figures(options, scratch):
            print(figure, flush=True)
            missed |= figure.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
