"""The pictures of the control pages. Lots stand at even steps, in rolling order."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from flask import url_for
from markupsafe import Markup

from qc_service.control.chart import RULE_NAMES, Chart, Point, Study
from qc_service.control.comparison import Comparison, Tested
from qc_service.control.metrics import METRICS
from qc_service.control.state import State
from qc_service.language.i18n import _, current_language, number
from qc_service.lots.labels import STATUS_NAMES
from qc_service.quality.control import ZONE_RULES, ControlLimits
from qc_service.quality.drift import RULES, margin
from qc_service.quality.verdict import FLAGGED
from qc_service.web.context import plant
from qc_service.web.plots.charts import Axis, Band, Event, Layer, Limit, Line, Points, chart

_TICKS = 3  # more dates than this collide on a phone


def shown(metric: str, value: float | None) -> str:
    return number(None if value is None else value * METRICS[metric].scale, f".{METRICS[metric].digits}f")


def individuals_plot(study: Study, metric: str, state: State) -> Markup:
    drawn = _Drawn(study, study.charts[metric])
    points = drawn.points
    values = [point.lot.value for point in points]
    since = state.drifting.since.lot_id if state.drifting else None
    return drawn.figure(
        _("Each lot"),
        *(Event(place, _("Drift"), "red") for place, point in enumerate(points) if point.lot.lot_id == since),
        *drawn.band(lambda limits: (limits.lower, limits.upper), _("Control limits")),
        *drawn.level(lambda limits: limits.centre, _("Centre"), "grey"),
        drawn.line(values),
        *drawn.marks(values, lambda point: point.in_baseline, _("Baseline"), "grey", "dot"),
        *drawn.marks(values, lambda point: not point.in_baseline, _("Lot"), "blue", "dot"),
        *drawn.marks(
            values, lambda point: point.lot.status == "marginal", STATUS_NAMES["marginal"], "marginal", "triangle"
        ),
        *drawn.marks(values, lambda point: point.lot.status == "fail", STATUS_NAMES["fail"], "fail", "square"),
        *drawn.marks(values, lambda point: bool(ZONE_RULES.keys() & point.rules), _("Signal"), "purple", "ring"),
    )


def average_plot(study: Study, metric: str) -> Markup:
    drawn, rule = _Drawn(study, study.charts[metric]), RULES[metric]
    values = [point.average for point in drawn.points]

    def span(limits: ControlLimits) -> tuple[float, float]:
        return limits.centre - margin(limits, rule), limits.centre + margin(limits, rule)

    alert_limit = drawn.level(lambda limits: span(limits)[rule.worse > 0], _("Alert limit"), "red")
    return drawn.figure(
        _("Running average"),
        *drawn.band(span, _("Control limits")),
        *drawn.level(lambda limits: limits.centre, _("Centre"), "grey"),
        *(alert_limit if drawn.chart.alerts else ()),
        drawn.line(values, _("Running average")),
        *drawn.marks(values, lambda point: point.pressure > 1, _("Drift"), "red", "diamond"),
        *drawn.marks(
            values, lambda point: "ewma" in point.rules and point.pressure <= 1, _("Signal"), "purple", "ring"
        ),
    )


def range_plot(study: Study, metric: str) -> Markup:
    drawn = _Drawn(study, study.charts[metric])
    values = [point.moving_range for point in drawn.points]
    return drawn.figure(
        _("Jump from the lot before"),
        *drawn.band(lambda limits: (0, limits.upper_range), _("Control limits")),
        *drawn.level(lambda limits: limits.mean_range, _("Centre"), "grey"),
        drawn.line(values),
        *drawn.marks(values, lambda point: "moving_range" in point.rules, _("Signal"), "purple", "ring"),
        low=0,
    )


def trend_plot(study: Study) -> Markup:
    """ψ at a glance, for the list of series."""
    drawn = _Drawn(study, study.charts["psi"])
    values = [point.lot.value for point in drawn.points]
    band = drawn.band(lambda limits: (limits.lower, limits.upper), "")
    latest = Points([len(values) - 1], values[-1:], shape="dot", tips=[shown("psi", values[-1])])
    axes = {"x": Axis(ticks=()), "y": Axis(METRICS["psi"].label)}
    return chart(*band, drawn.line(values), latest, title=METRICS["psi"].label, size="small", **axes)


def force_plot(comparison: Comparison) -> Markup:
    def marks(discs: bool, flagged: bool, label: str) -> Iterator[Points]:
        lots = [lot for lot in comparison.lots if (lot.crimping_discs, lot.status in FLAGGED) == (discs, flagged)]
        if lots:
            yield Points(
                [lot.psi_percent for lot in lots],
                [lot.force_kn for lot in lots],
                label,
                "fail" if flagged else "pass",
                {(True, False): "circle", (True, True): "diamond", (False, False): "square"}.get(
                    (discs, flagged), "triangle"
                ),
                tips=[_force_tip(lot) for lot in lots],
                links=[url_for("lots.show", lot_id=lot.lot_id) for lot in lots],
            )

    limits = {lot.force_limit_kn for lot in comparison.lots}
    return chart(
        *(Limit(limit, _("Force limit {limit:g} kN", limit=limit), "grey") for limit in limits),
        *marks(True, False, _("With discs, passed")),
        *marks(False, False, _("Without discs, passed")),
        *marks(True, True, _("With discs, flagged")),
        *marks(False, True, _("Without discs, flagged")),
        title=_("Push-out force against ψ"),
        x=Axis(METRICS["psi"].label, low=0, high=100),
        y=Axis(METRICS["force"].label, low=0),
        size="tall",
    )


def _force_tip(lot: Tested) -> str:
    return _(
        "{number}: ψ {psi:.1f} %, {force:g} kN",
        number=lot.lot_number,
        psi=lot.psi_percent,
        force=lot.force_kn,
        limits=[lot.force_limit_kn],
    )


class _Drawn:
    """What the three charts of a metric share: the lots' places, the scale, and the disc changes."""

    def __init__(self, study: Study, source: Chart) -> None:
        self.study, self.chart, self.points, self.metric = study, source, source.points, METRICS[source.metric]

    def _scaled(self, values: Sequence[float | None]) -> list[float | None]:
        return [None if value is None else value * self.metric.scale for value in values]

    def _stretches(self) -> Iterator[tuple[list[float], ControlLimits]]:
        for limits, group in groupby(enumerate(self.points), lambda entry: entry[1].limits):
            places = [place for place, _point in group]
            if limits:
                yield [places[0] - 0.5, places[-1] + 0.5], limits

    def line(self, values: Sequence[float | None], label: str = "") -> Line:
        return Line(range(len(values)), self._scaled(values), label)

    def band(self, span: Callable[[ControlLimits], tuple[float, float]], label: str) -> Iterator[Band]:
        for ends, limits in self._stretches():
            low, high = self._scaled([max(0, value) for value in span(limits)])
            yield Band(ends, [low, low], [high, high], label, "green")

    def level(self, height: Callable[[ControlLimits], float], label: str, colour: str) -> Iterator[Line]:
        for ends, limits in self._stretches():
            yield Line(ends, self._scaled([height(limits)] * 2), label, colour, dashed=True)

    def marks(
        self, values: Sequence[float | None], wanted: Callable[[Point], bool], label: object, colour: str, shape: str
    ) -> Iterator[Points]:
        if places := [place for place, point in enumerate(self.points) if wanted(point)]:
            points = [self.points[place] for place in places]
            links = [url_for("lots.show", lot_id=point.lot.lot_id) for point in points]
            heights = self._scaled([values[place] for place in places])
            yield Points(places, heights, label, colour, shape, tips=[*map(self._tip, points)], links=links)

    def _tip(self, point: Point) -> str:
        value = f"{point.lot.lot_number}: {shown(self.chart.metric, point.lot.value)}"
        return "\n".join([value, *(str(RULE_NAMES[rule]) for rule in point.rules)])

    def figure(self, title: str, *layers: Layer, low: float | None = None) -> Markup:
        positions = [point.lot.position for point in self.points]
        places = {bisect_left(positions, (change.changed_at, 0)) for change in self.study.changes} - {0}
        # Only the latest is labelled: on a phone there is no room for more.
        events = [Event(place - 0.5, _("Disc change") if place == max(places) else "", "teal") for place in places]
        x = Axis(_("Lots, in the order of rolling"), ticks=self._dates())
        return chart(*layers, *events, title=title, x=x, y=Axis(self.metric.label, low=low))

    def _dates(self) -> list[tuple[float, str]]:
        zone, count = plant().settings.zone, len(self.points)
        form = "%d.%m.%y" if current_language() == "ru" else "%Y-%m-%d"
        places = sorted({int((step + 0.5) * count / _TICKS) for step in range(_TICKS)})
        return [(place, self.points[place].lot.rolled_at.astimezone(zone).strftime(form)) for place in places]
