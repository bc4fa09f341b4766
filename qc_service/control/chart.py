"""A series' charts, worked out from its stored lots at the moment of asking."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from sqlmodel import Session

from qc_service.control.baselines import Period, baselines_of, freeze, period_of, start_of
from qc_service.control.discs import disc_changes
from qc_service.control.metrics import METRICS, LotValue, read_values
from qc_service.control.series import Position, Series
from qc_service.language.messages import Message
from qc_service.plant import Plant
from qc_service.quality import drift
from qc_service.quality.control import ControlLimits, broken_rules
from qc_service.spelling.times import to_utc
from qc_service.store.tables.control import Baseline, DiscChange

WINDOW, WIDEST_WINDOW = 100, 500
_WARM_UP = 60  # lots before the window; by then the EWMA has forgotten all but a millionth of where it started
_LEAST_DISTINCT = 4

RULE_NAMES = {
    "beyond_limit": Message("Outside the control limits"),
    "two_of_three": Message("Two lots of three close to the same limit"),
    "four_of_five": Message("Four lots of five well to one side of the centre"),
    "eight_in_row": Message("Eight lots in a row on one side of the centre"),
    "moving_range": Message("An unusual jump from the lot before"),
    "ewma": Message("The running average is outside its limits"),
}


@dataclass(frozen=True)
class Point:
    """`pressure` is 1 at the alert limit, and 0 wherever this point cannot alert."""

    lot: LotValue
    moving_range: float | None
    limits: ControlLimits | None = None
    in_baseline: bool = False
    average: float | None = None
    rules: tuple[str, ...] = ()
    pressure: float = 0


@dataclass(frozen=True)
class Chart:
    """`history` is `points` with the lots just before them. The last of `periods` is the one in force."""

    metric: str
    history: list[Point]
    points: list[Point]
    periods: list[Period]

    @property
    def period(self) -> Period:
        return self.periods[-1]

    @property
    def alerts(self) -> bool:
        return _may_alert(self.period)

    @property
    def capped(self) -> bool:
        """Whether some lot lies so far out that the running average does not follow it all the way."""
        return any(
            point.limits and abs(point.limits.score(point.lot.value)) > drift.MAX_DEVIATION_SIGMAS
            for point in self.points
        )


@dataclass(frozen=True)
class Study:
    """`restarts` are where the running averages start afresh: at disc changes and new baselines."""

    series: Series
    charts: dict[str, Chart]
    changes: list[DiscChange]
    restarts: list[Position]

    @property
    def periods(self) -> list[Period]:
        return [period for chart in self.charts.values() for period in chart.periods]


def show_series(plant: Plant, series: Series, *, until: date | None = None, count: int = WINDOW) -> Study:
    """Limits that someone has seen must not move, so this stores any that were not stored yet."""
    before = None
    if until:
        to_utc(until, plant.settings.zone, "until")  # refuses a year that a day cannot be added to
        before = datetime.combine(until + timedelta(days=1), datetime.min.time(), plant.settings.zone)
    with plant.read() as session:
        study = study_series(session, series, before=before, count=count)
    freeze(plant, series, study.periods)
    return study


def study_series(session: Session, series: Series, *, before: datetime | None = None, count: int = WINDOW) -> Study:
    """The last `count` lots that were rolled before `before`."""
    baselines, changes = baselines_of(session, series), disc_changes(session, series.mill.id, before=before)
    end = (before, 0) if before else None
    spans = [
        (baseline, start_of(following) if following else None)
        for baseline, following in zip(baselines, [*baselines[1:], None], strict=True)
        if end is None or start_of(baseline) < end
    ]
    restarts = sorted({(change.changed_at, 0) for change in changes} | {start_of(span[0]) for span in spans[1:]})
    charts = {}
    for metric in METRICS:
        lots = read_values(session, series, metric, count + _WARM_UP, before=end)
        history, periods = [], []
        for baseline, stop, own in _split(lots, spans):
            periods.append(period_of(session, series, baseline, metric, end=stop))
            history += _points(own, periods[-1], restarts)
        charts[metric] = Chart(metric, history, history[-count:], periods)
    return Study(series, charts, changes, restarts)


def _split(
    lots: list[LotValue], spans: list[tuple[Baseline, Position | None]]
) -> Iterator[tuple[Baseline, Position | None, list[LotValue]]]:
    """Each baseline that has some of the lots, and always the last."""
    positions = [lot.position for lot in lots]
    for baseline, stop in spans:
        own = lots[bisect_left(positions, start_of(baseline)) : bisect_left(positions, stop) if stop else None]
        if own or baseline is spans[-1][0]:
            yield baseline, stop, own


def _may_alert(period: Period) -> bool:
    """A δ or a force that is typed in round numbers hardly varies, and its next step would pass for drift."""
    if period.frozen is None or not drift.RULES[period.metric].alerts:
        return False
    return period.metric == "psi" or period.frozen.distinct >= _LEAST_DISTINCT


def _points(lots: list[LotValue], period: Period, restarts: list[Position]) -> list[Point]:
    values = [lot.value for lot in lots]
    ranges = [abs(value - values[index - 1]) if index else None for index, value in enumerate(values)]
    if period.frozen is None:
        return [Point(lot, moving_range) for lot, moving_range in zip(lots, ranges, strict=True)]
    limits, end, rule = period.frozen.limits, period.frozen.end, drift.RULES[period.metric]
    positions, alerts = [lot.position for lot in lots], _may_alert(period)
    averages = drift.running_average(values, limits, {bisect_left(positions, restart) for restart in restarts})
    points = []
    for lot, moving_range, average, rules in zip(lots, ranges, averages, broken_rules(values, limits), strict=True):
        pressure, in_baseline = drift.share_of_alert_limit(average, limits, rule), lot.position <= end
        rules += ["moving_range"] * ((moving_range or 0) > limits.upper_range) + ["ewma"] * (abs(pressure) > 1)
        watched = alerts and not in_baseline
        points.append(Point(lot, moving_range, limits, in_baseline, average, tuple(rules), pressure if watched else 0))
    return points
