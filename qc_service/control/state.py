"""Whether a series is drifting now, told from the charts of all its metrics together."""

from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from statistics import fmean

from qc_service.control.chart import Study
from qc_service.control.metrics import METRICS, LotValue
from qc_service.control.series import Position, Series
from qc_service.language.messages import Message
from qc_service.quality.drift import RECOVERY_SHARE, episodes

CHECK_SETTING = Message("Check the mill's setting, and the diameters of the steel tubes and the sleeves.")
INSPECT_DISCS = Message("Inspect the crimping discs for wear, and record the change if you replace them.")

_AVERAGED = 5


@dataclass(frozen=True)
class Drifting:
    """`since` is the lot that set it off, and `latest` the last one with a value of that metric."""

    metric: str
    since: LotValue
    latest: LotValue
    message: Message
    advice: Message


@dataclass(frozen=True)
class State:
    """`calm` is the last place where every running average was near its centre, if the charts reach back to one."""

    watched: bool
    calm: Position | None
    drifting: Drifting | None


def state_of(study: Study) -> State:
    steps: list[tuple[Position, str, float]] = [(restart, "", 0) for restart in study.restarts]
    steps += [
        (point.lot.position, metric, point.pressure)
        for metric, chart in study.charts.items()
        for point in chart.history
    ]
    # A metric keeps its pressure over lots that lack it: many plants test the force of every lot but scan only some.
    standing: dict[str, float] = {}
    leaders: list[tuple[Position, str, float]] = []
    for position, group in groupby(sorted(steps), itemgetter(0)):
        fresh = {metric: pressure for _position, metric, pressure in group}
        if "" in fresh:
            standing = {}
        elif "psi" in fresh:
            standing.pop("delta", None)  # a measured lot with no δ has no gaps
        standing |= fresh
        leaders.append((position, *max(standing.items(), key=itemgetter(1))))
    found = episodes(pressure for _position, _metric, pressure in leaders)
    calm = next((position for position, _metric, pressure in reversed(leaders) if pressure < RECOVERY_SHARE), None)
    watched = any(chart.alerts for chart in study.charts.values())
    if not found or found[-1].end is not None:
        return State(watched, calm, None)
    position, metric, _pressure = leaders[found[-1].start]
    return State(watched, calm, _drifting(study, metric, position))


def _drifting(study: Study, metric: str, start: Position) -> Drifting:
    chart, shown = study.charts[metric], METRICS[metric]
    since = next(point for point in chart.history if point.lot.position == start)
    assert since.limits
    message = Message(
        "{series} has been drifting since lot {number}. {metric}: {recent} on average over the last five lots, "
        "against the usual {usual}.",
        series=study.series.title,
        number=since.lot.lot_number,
        metric=shown.label,
        recent=round(fmean(point.lot.value for point in chart.history[-_AVERAGED:]), shown.digits),
        usual=round(since.limits.centre, shown.digits),
    )
    return Drifting(metric, since.lot, chart.history[-1].lot, message, _advice(study.series, metric))


def _advice(series: Series, metric: str) -> Message:
    if metric == "force":
        return CHECK_SETTING
    if series.crimping_discs:
        return INSPECT_DISCS
    return Message("Inspect the forming discs and the mill's setting.")
