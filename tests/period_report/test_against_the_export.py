"""Whatever befalls the lots, the report adds up to the exported list, and each figure's link finds its lots."""

import csv
import io
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sqlmodel import delete

from qc_service.errors import ConflictError
from qc_service.lots.disposition import decide
from qc_service.lots.readings import enter_reading
from qc_service.lots.record import correct_lot
from qc_service.lots.rounds import begin_round
from qc_service.store.tables.lots import Lot
from tests.support.lots import ADMIN, INSPECTOR, SPECIMENS, add_lot, reread

SHIFTS = {"": "", "1": "1", "А": "a", "a": "a", "&=+ ночь": "night"}  # each spelling, and the shift that it means
# Minsk is three hours ahead, so these fall on both sides of the ends of March, and of a Sunday night.
EDGES = [datetime(2026, month, day, 21, tzinfo=UTC) for month, day in ((2, 28), (3, 8), (3, 18), (3, 31))]
MOMENTS = st.builds(lambda edge, s: edge + timedelta(seconds=s), st.sampled_from(EDGES), st.sampled_from((0, -1, 9000)))
LOTS = st.fixed_dictionaries(
    {
        "rolled_at": MOMENTS,
        "mill": st.sampled_from(("M1", "Стан #2")),
        "tube_type": st.sampled_from(("BRT-49", "BRT-55")),
        "shift": st.sampled_from(list(SHIFTS)),
        "metres": st.none() | st.integers(1, 10**7).map(lambda mm: mm / 1000),
        "push_out_force_kn": st.sampled_from(((45,), (45,), (5,), ())),
        "measured": st.sampled_from((*SPECIMENS, None)),
    }
)
STEPS = st.lists(
    st.sampled_from(("reinspect", "concession", "released", "held", "rework", "scrap", "void")), max_size=2
)
PERIODS = st.sampled_from(("03-01 03-31", "02-01 04-30", "03-01 03-08", "03-09 04-01"))


@pytest.fixture
def overrides():
    return {"requests_per_minute": 10**6}


def live_through(plant, number, fields, steps):
    """Returns whether the lot was inspected again, which an export does not show."""
    lot = add_lot(plant, number, **fields)
    for step in steps:
        with suppress(ConflictError):
            decide(plant, ADMIN, lot.id, "rework" if step == "reinspect" else step, "A reason")
            if step == "reinspect":
                begin_round(plant, INSPECTOR, lot.id, "A reason")
                enter_reading(plant, INSPECTOR, lot.id, SPECIMENS["pass"])
                correct_lot(plant, INSPECTOR, lot.id, {"push_out_force_kn": (45,)}, version=None)
    return reread(plant, lot).round > 1


def exported(client):
    return list(csv.DictReader(io.StringIO(client.get("/api/v1/lots/export.csv").data.decode("utf-8-sig"))))


def figures_of(rows, reinspected):
    def among(rule):
        return [row for row in rows if rule(row)]

    reworked = among(lambda row: row["standing"] == "rework" or row["lot_number"] in reinspected)
    scrapped = among(lambda row: row["standing"] == "scrapped")
    spoilt = among(lambda row: row["status"] in ("marginal", "fail") or row in reworked + scrapped)
    passed = among(lambda row: row["status"] == "pass" and row not in spoilt)
    return {
        "rolled": rows,
        "first_pass": passed,
        "not_first_pass": spoilt,
        "judged": among(lambda row: row in passed + spoilt),
        "undecided": among(lambda row: row not in passed + spoilt),
        "held": among(lambda row: row["standing"] == "held"),
        "reworked": reworked,
        "conceded": among(lambda row: row["disposition"] == "concession"),
        "scrapped": scrapped,
        "no_length": among(lambda row: not row["metres"]),
    }


def rolled_within(rows, span):
    return [row for row in rows if span["rolled_from"] <= row["rolled_at"][:10] <= span["rolled_to"]]


@settings(max_examples=12, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(LOTS, STEPS), min_size=4, max_size=8), PERIODS, st.sampled_from(("day", "week", "month")))
def test_the_reports_totals_equal_those_of_an_export(plant, api, lots, period, step):
    with plant.write() as session:
        session.exec(delete(Lot))
    reinspected = {f"L-{place}" for place, lot in enumerate(lots) if live_through(plant, f"L-{place}", *lot)}
    span = dict(zip(("rolled_from", "rolled_to"), (f"2026-{day}" for day in period.split()), strict=True))
    report = api().get("/api/v1/report", query_string=span | {"step": step}).json
    rows = rolled_within(exported(api()), span)
    belongs = {
        "by_period": lambda row, group: rolled_within([row], group),
        "by_mill": lambda row, group: row["mill"] == group["name"],
        "by_shift": lambda row, group: SHIFTS[row["shift"]] == SHIFTS[group["name"]],
        "by_tube_type": lambda row, group: row["tube_type"] == group["name"],
    }
    groups = [(report["total"], rows)]
    for kind, rule in belongs.items():
        assert sum(group["rolled"]["lots"] for group in report[kind]) == len(rows)
        groups += [(group, [row for row in rows if rule(row, group)]) for group in report[kind]]
    for group, own in groups:
        expected = figures_of(own, reinspected)
        for name, counted in expected.items():
            tally = group["rolled"] if name == "rolled" else group["figures"][name]
            lengths = [float(row["metres"]) for row in counted if row["metres"]]
            assert (name, tally["lots"], tally["known_metres"]) == (name, len(counted), pytest.approx(sum(lengths)))
            assert tally["metres"] == (tally["known_metres"] if len(lengths) == len(counted) else None)
            if counted and (name == "rolled" or group is report["total"]):
                listed = api().get(tally["url"]).json["lots"]
                assert [lot["lot_number"] for lot in listed] == [row["lot_number"] for row in counted]
        passed, judged = len(expected["first_pass"]), len(expected["judged"])
        assert group["first_pass_yield_percent"] == (pytest.approx(100 * passed / judged) if judged else None)
    assert sum(cause["lots"] for cause in report["causes"]) == report["total"]["figures"]["not_first_pass"]["lots"]
