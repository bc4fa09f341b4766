"""The lots that a chart's limits come from. Once stored, limits stay as they are whatever happens to those lots."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

from sqlmodel import Session, col, select

from qc_service.control.metrics import read_values
from qc_service.control.series import Position, Series, lock_mill
from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.lots.lookup import by_name
from qc_service.plant import Plant
from qc_service.quality.control import MIN_VALUES, ControlLimits, estimate_limits, outlier_indices
from qc_service.roles import QC, Actor
from qc_service.spelling.text import tidy_text
from qc_service.spelling.times import horizon
from qc_service.store.tables.control import Baseline
from qc_service.store.tables.lots import Lot
from qc_service.store.versions import refuse_stale, version_of

DEFAULT_SIZE, LARGEST_SIZE = 25, 200
_BEGINNING = datetime(1969, 1, 1, tzinfo=UTC)  # before any rolling date that a lot may have


@dataclass(frozen=True)
class Frozen:
    """One metric's limits. `strays` are the numbers of lots far from the rest; `distinct` counts different values."""

    centre: float
    sigma: float
    count: int
    distinct: int
    strays: list[str]
    first_lot: str
    first_at: str
    last_lot: str
    last_at: str
    last_id: int

    @property
    def limits(self) -> ControlLimits:
        return ControlLimits(self.centre, self.sigma)

    @property
    def end(self) -> Position:
        return datetime.fromisoformat(self.last_at), self.last_id


@dataclass(frozen=True)
class Period:
    """A baseline as one metric sees it: limits, or the reason why there are none."""

    baseline: Baseline
    metric: str
    frozen: Frozen | None = None
    obstacle: Message | None = None
    completed_at: datetime | None = None  # when its newest lot was recorded; only while the limits are not yet stored


def start_of(baseline: Baseline) -> Position:
    return baseline.starts_at, baseline.starts_id


def baselines_of(session: Session, series: Series) -> list[Baseline]:
    """Those in force, in rolling order. A baseline replaces all that were set earlier and start no earlier."""
    stored = session.exec(select(Baseline).where(*series.owns(Baseline)).order_by(col(Baseline.id).desc())).all()
    kept: list[Baseline] = []
    for baseline in stored:
        if baseline.starts_at != _BEGINNING and (not kept or start_of(baseline) < start_of(kept[-1])):
            kept.append(baseline)
    default = next((baseline for baseline in stored if baseline.starts_at == _BEGINNING), None)
    return [default or Baseline(**series.columns, starts_at=_BEGINNING, size=DEFAULT_SIZE), *reversed(kept)]


def baselines_version(session: Session, series: Series) -> str:
    """Return a digest of the baselines in force that people have set. See store.versions."""
    return version_of([baseline.id for baseline in baselines_of(session, series)[1:]])


def period_of(session: Session, series: Series, baseline: Baseline, metric: str, *, end: Position | None) -> Period:
    """`end` is where the next baseline starts."""
    if metric in baseline.limits:
        return Period(baseline, metric, Frozen(**baseline.limits[metric]))
    lots = read_values(session, series, metric, baseline.size, start=start_of(baseline), before=end)
    if len(lots) < baseline.size:
        cause = Message(
            "No limits yet. Lots with this measurement so far: {count} of the {size} that the baseline needs.",
            count=len(lots),
            size=baseline.size,
        )
        return Period(baseline, metric, obstacle=cause)
    far = outlier_indices([lot.value for lot in lots])
    values = [lot.value for index, lot in enumerate(lots) if not (baseline.trim and index in far)]
    try:
        limits = estimate_limits(values)
    except InputError as error:
        cause = Message("No limits. {cause} QC staff can set another baseline.", cause=error.message)
        return Period(baseline, metric, obstacle=cause)
    frozen = Frozen(
        **asdict(limits),
        count=len(values),
        distinct=len(set(values)),
        strays=[lots[index].lot_number for index in far],
        first_lot=lots[0].lot_number,
        first_at=lots[0].rolled_at.isoformat(),
        last_lot=lots[-1].lot_number,
        last_at=lots[-1].rolled_at.isoformat(),
        last_id=lots[-1].lot_id,
    )
    return Period(baseline, metric, frozen, completed_at=max(lot.created_at for lot in lots))


def freeze(plant: Plant, series: Series, periods: Iterable[Period]) -> None:
    """Store the limits that are not stored yet. Where another process was quicker, its limits stay."""
    fresh = [(period, period.frozen) for period in periods if period.frozen and period.completed_at]
    if not fresh:
        return
    with plant.write() as session:
        lock_mill(session, series.mill.id)
        if session.get(Lot, series.latest.id) is None:  # the demo was removed meanwhile
            return
        in_force = {baseline.id: baseline for baseline in baselines_of(session, series)}
        default = next(iter(in_force.values()))
        for period, frozen in fresh:
            if baseline := default if period.baseline.starts_at == _BEGINNING else in_force.get(period.baseline.id):
                baseline.limits = {period.metric: asdict(frozen)} | baseline.limits
                session.add(baseline)


def set_baseline(
    plant: Plant,
    actor: Actor,
    series: Series,
    *,
    first_lot: str,
    size: int = DEFAULT_SIZE,
    trim: bool = False,
    reason: str,
    version: str | None = None,
) -> Baseline:
    """From the lot with that number on. If fewer than `size` lots follow it, the limits wait for the rest."""
    actor.require(QC)
    first_lot = tidy_text(first_lot, "first_lot", longest=64, required=True)
    reason = tidy_text(reason, "reason", longest=500, required=True)
    if not MIN_VALUES <= size <= LARGEST_SIZE:
        cause = Message("A whole number from {least} to {most} is needed.", least=MIN_VALUES, most=LARGEST_SIZE)
        raise InputError(cause, "size")
    with plant.write() as session:
        lock_mill(session, series.mill.id)
        refuse_stale(version, baselines_version(session, series))
        lot = by_name(session, Lot, first_lot)
        if (
            lot is None
            or lot.rolled_at > horizon()
            or any(getattr(lot, name) != value for name, value in series.columns.items())
        ):
            cause = Message("This chart ({series}) has no lot “{number}”.", series=series.title, number=first_lot)
            raise InputError(cause, "first_lot")
        baseline = Baseline(
            **series.columns,
            starts_at=lot.rolled_at,
            starts_id=lot.id,
            size=size,
            trim=trim,
            reason=reason,
            set_by=actor.name,
        )
        session.add(baseline)
    return baseline
