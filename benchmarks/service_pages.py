"""The pages that people keep open, on two plants that differ only in the length of their past."""

import random
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import timedelta
from functools import cache
from statistics import median, quantiles

from flask.testing import FlaskClient

from benchmarks.service_figures import Figure
from qc_service.control.watch import DriftWatch
from qc_service.journal.importing import import_journal
from qc_service.journal.model import Choices
from qc_service.period_report.calendar import month_of, months_beside
from qc_service.period_report.counting import period_report
from qc_service.plant import Plant, open_plant
from qc_service.settings import Settings
from qc_service.spelling.times import now
from qc_service.web.app import create_app
from tests.support.clients import page_client
from tests.support.lots import INSPECTOR, add_lot, add_people

PAGES = {
    "shift page": "/shift",
    "board of four mills": "/board",
    "lot list": "/lots",
    "search for one lot": "/lots?search=000071",
    "search that fits many": "/lots?search=26",
    "control chart": "/control/1",
}
HELD_PAGES = {
    "held totals beside the alerts": "/alerts",
    "held totals by order": "/held",
    "board of held lots": "/board",
}
_LOTS_IN_A_SHIFT = 20
_ROUNDS = 100
_SLOWEST_MS = 100
_HEADER = "lot_number,tube_type,mill,rolled_at,crimping_discs,push_out_force_kn,contact_medium,metres,order"


def fill(plant: Plant, count: int, *, flagged: float = 0.02) -> None:
    """A lot each hour, back from now, on four mills and two tube types. The `flagged` share stays held."""
    chance, rows = random.Random(1), []
    for age in range(count):
        psi, delta = (88, 0.15) if chance.random() < flagged else (chance.gauss(18, 2), chance.gauss(0.05, 0.004))
        lot = f"{26 - age % 10}/{age:06},BRT-{(49, 55)[age // 40 % 2]},M{age % 4 + 1}"
        rolled = f"{now() - timedelta(hours=age + 24):%Y-%m-%d %H:%M},yes,{chance.gauss(45, 2):.0f},air"
        rows.append(f"{lot},{rolled},1200,Z-{age // 20},{psi:.1f},{delta:.3f}")
    journal = "\n".join([f"{_HEADER},psi_percent,delta_mm", *reversed(rows)]).encode()
    plan = import_journal(plant, INSPECTOR, journal, "journal.csv", Choices())
    if plan.errors or len(plan.new) != count:
        raise RuntimeError(f"The journal was not imported: {plan.errors[:3]}")
    DriftWatch(plant)()


def _enter_shift(plant: Plant) -> None:
    """Record today's lots for the shift page. They wait for their scans, and every other one for its forces too."""
    for place in range(_LOTS_IN_A_SHIFT):
        add_lot(plant, f"S-{place}", rolled_at=now(), push_out_force_kn=(44.8, 45.1, 46.0) if place % 2 else ())


def _milliseconds(client: FlaskClient, path: str) -> float:
    start = time.perf_counter()
    answer = client.get(path)
    taken = 1000 * (time.perf_counter() - start)
    if answer.status_code != 200 or ("search" in path and "/lots/" not in answer.text.partition("<tbody")[2]):
        raise RuntimeError(f"{path} answered {answer.status}, or found nothing.")
    return taken


def growth(small: Settings, large: Settings, count: int) -> Iterator[Figure]:
    with closing(open_plant(small)) as young, closing(open_plant(large)) as old:
        fill(young, count // 10)
        fill(old, count)
        for plant in (young, old):
            _enter_shift(plant)
        yield from _compare(young, old, PAGES, f"{count} lots over {count // 10}")
        yield from _month(young, old, f"{count} lots over {count // 10}")


def _month(young: Plant, old: Plant, sizes: str) -> Iterator[Figure]:
    """The last whole month. Both plants rolled the same lots in it."""
    month = months_beside(month_of((now() - timedelta(days=2)).date()))[0]
    few, many = (period_report(plant, rolled_from=month.first).total.rolled.lots for plant in (young, old))
    if not few == many > 600:
        raise RuntimeError(f"The month has {few} lots in one plant and {many} in the other.")
    dates = f"rolled_from={month.first}&rolled_to={month.last}"
    pages = {f"report on {few} lots": f"/report?{dates}", "lots of one figure": f"/lots?{dates}&figure=first_pass"}
    yield from _compare(young, old, pages, sizes, slowest=False)


def held_growth(small: Settings, large: Settings, count: int) -> Iterator[Figure]:
    """Every lot is held, and there are ten times the orders too."""
    with closing(open_plant(small)) as young, closing(open_plant(large)) as old:
        fill(young, count // 10, flagged=1)
        fill(old, count, flagged=1)
        yield from _compare(young, old, HELD_PAGES, f"{count} held over {count // 10}", slowest=False)


@cache
def _client(plant: Plant) -> FlaskClient:
    return page_client(create_app(plant), add_people(plant)["qc"])


def _compare(young: Plant, old: Plant, pages: dict[str, str], sizes: str, *, slowest: bool = True) -> Iterator[Figure]:
    clients = [_client(plant) for plant in (young, old)]
    for name, path in pages.items():
        rounds = [[_milliseconds(client, path) for client in clients] for _ in range(_ROUNDS + 3)][3:]
        few, many = zip(*rounds, strict=True)
        yield Figure(
            f"{name}: {sizes}", median(many) / median(few), 1.5, f"{median(few):.0f} then {median(many):.0f} ms"
        )
        if slowest:
            slow = quantiles(many, n=20)[-1]
            yield Figure(f"{name}: 95th percentile over {_SLOWEST_MS} ms", slow / _SLOWEST_MS, 1, f"{slow:.0f} ms")
