"""What the control-chart routes take and give."""

from dataclasses import asdict
from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from qc_service.control.baselines import DEFAULT_SIZE, LARGEST_SIZE
from qc_service.control.capability import capability_of
from qc_service.control.chart import RULE_NAMES, WIDEST_WINDOW, WINDOW, Chart, Point, Study
from qc_service.control.metrics import METRICS
from qc_service.control.state import state_of
from qc_service.physics.contact import ContactModel
from qc_service.quality.capability import Capability
from qc_service.quality.control import MIN_VALUES
from qc_service.quality.drift import EWMA_WEIGHT, MAX_DEVIATION_SIGMAS, RULES, margin
from qc_service.web.api.common import Given


class MillPath(Given):
    mill: str = Field(description="The mill's name.")


class SeriesChoice(Given):
    tube_type: str | None = Field(default=None, description="Left out, that of the mill's latest fitting lot.")
    crimping_discs: bool | None = Field(default=None, description="Left out, that of the mill's latest fitting lot.")


class ChartQuery(SeriesChoice):
    metric: Literal["psi", "delta", "rk", "force"] = "psi"
    until: date | None = Field(default=None, description="The last day to show, in the plant's zone.")
    limit: int = Field(default=WINDOW, ge=1, le=WIDEST_WINDOW, description="How many of the latest lots to show.")


class NewBaseline(SeriesChoice):
    first_lot: str = Field(description="The number of its first lot.")
    size: int = Field(DEFAULT_SIZE, ge=MIN_VALUES, le=LARGEST_SIZE)
    trim: bool = Field(False, description="Leave out lots that lie far from the rest.")
    reason: str


class NewDiscChange(SeriesChoice):
    changed_at: datetime | None = Field(default=None, description="Left out, now. With no offset, in the plant's zone.")
    note: str = ""
    new_baseline: bool = Field(False, description="Start a baseline for the chosen series here. Needs the qc role.")


class DiscChangeOut(BaseModel):
    id: int
    changed_at: datetime
    note: str
    recorded_by: str


class DiscChanges(BaseModel):
    disc_changes: list[DiscChangeOut]


class ChartPoint(BaseModel):
    """Its limits are those of the baseline that was in force when it was rolled."""

    lot_id: int
    lot_number: str
    rolled_at: datetime
    status: str
    value: float
    moving_range: float | None
    ewma: float | None
    centre: float | None
    lower: float | None
    upper: float | None
    in_baseline: bool


class ChartSignal(BaseModel):
    index: int = Field(description="Into `points`.")
    lot_id: int
    lot_number: str
    rule: str = Field(description=f"One of: {', '.join(RULE_NAMES)}.")
    description: str
    alerting: bool = Field(description="Whether it is past the alert limit. Other signals are only marked.")


class ChartLimits(BaseModel):
    centre: float
    lower: float
    upper: float


class ChartBaseline(BaseModel):
    first_lot: str
    last_lot: str
    count: int
    strays: list[str] = Field(description="Lots that lie far from the rest. They are left out only if `trim` is set.")
    trim: bool
    set_by: str
    reason: str


class ChartDrift(BaseModel):
    metric: str
    since_lot: str
    message: str
    advice: str


class ControlChartOut(BaseModel):
    mill: str
    tube_type: str | None = None
    crimping_discs: bool | None = None
    demo: bool = False
    metric: str
    unit: str
    centre: float | None = None
    lower: float | None = None
    upper: float | None = None
    sigma: float | None = None
    message: str | None = Field(default=None, description="Why there are no limits, if there are none.")
    points: list[ChartPoint] = []
    signals: list[ChartSignal] = []
    moving_range: ChartLimits | None = None
    ewma: ChartLimits | None = Field(
        default=None,
        description=f"With λ = {EWMA_WEIGHT}. No lot counts as more than {MAX_DEVIATION_SIGMAS} σ from the centre.",
    )
    baseline: ChartBaseline | None = None
    capability: Capability | None = None
    capability_message: str | None = Field(default=None, description="What its limit means, or why there is no index.")
    drift: ChartDrift | None = Field(default=None, description="The series' episode in progress, in whichever metric.")
    disc_changes: list[DiscChangeOut] = []


def chart_out(study: Study, metric: str, model: ContactModel) -> ControlChartOut:
    series, chart = study.series, study.charts[metric]
    capability, meaning = capability_of(study, metric, model)
    answer = ControlChartOut(
        mill=series.mill.name,
        tube_type=series.tube_type.name,
        crimping_discs=series.crimping_discs,
        demo=series.demo,
        metric=metric,
        unit=METRICS[metric].unit,
        points=[*map(_point_out, chart.points)],
        signals=_signals_out(chart),
        capability=capability,
        capability_message=str(meaning),
        disc_changes=[DiscChangeOut(**change.model_dump()) for change in study.changes],
        **_limits_out(chart),
    )
    if drifting := state_of(study).drifting:
        texts = {"message": str(drifting.message), "advice": str(drifting.advice)}
        answer.drift = ChartDrift(metric=drifting.metric, since_lot=drifting.since.lot_number, **texts)
    return answer


def _limits_out(chart: Chart) -> dict[str, Any]:
    period = chart.period
    if period.frozen is None:
        return {"message": str(period.obstacle)}
    limits = period.frozen.limits
    reach = margin(limits, RULES[chart.metric])
    return {
        **{name: getattr(limits, name) for name in ("centre", "lower", "upper", "sigma")},
        "moving_range": ChartLimits(centre=limits.mean_range, lower=0, upper=limits.upper_range),
        "ewma": ChartLimits(centre=limits.centre, lower=limits.centre - reach, upper=limits.centre + reach),
        "baseline": ChartBaseline(**asdict(period.frozen), **period.baseline.model_dump()),
    }


def _point_out(point: Point) -> ChartPoint:
    limits: dict[str, Any] = {name: getattr(point.limits, name, None) for name in ("centre", "lower", "upper")}
    return ChartPoint(
        **vars(point.lot), moving_range=point.moving_range, ewma=point.average, in_baseline=point.in_baseline, **limits
    )


def _signals_out(chart: Chart) -> list[ChartSignal]:
    return [
        ChartSignal(
            index=index,
            lot_id=point.lot.lot_id,
            lot_number=point.lot.lot_number,
            rule=rule,
            description=str(RULE_NAMES[rule]),
            alerting=rule == "ewma" and point.pressure > 1,
        )
        for index, point in enumerate(chart.points)
        for rule in point.rules
    ]
