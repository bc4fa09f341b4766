"""The sweeper's duty: notice drift, and alert once for each episode."""

import time
from datetime import timedelta
from typing import Any

from sqlmodel import Session, col, func, select

from qc_service.control.baselines import freeze
from qc_service.control.chart import study_series
from qc_service.control.metrics import LotValue
from qc_service.control.series import Series, lock_mill, series_of_mill
from qc_service.control.state import Drifting, State, state_of
from qc_service.language.messages import Message
from qc_service.lots.outbox import raise_alert
from qc_service.plant import Plant
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.control import Baseline, DiscChange, Drift
from qc_service.store.tables.lots import Assessment, Lot, LotEvent

FULL_ROUND_S = 60
LONG_PAST = timedelta(days=14)
SETTLING = timedelta(minutes=10)  # a batch of lots that arrives out of order is whole by then
_MOST_TRACED = 1000


class DriftWatch:
    """Call it every few seconds. While nothing changes, a call is one query for four highest ids.

    A full round each minute finds what those cannot show: a transaction that committed out of turn, a lot that was
    moved away from a series, a removed disc change.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._seen: tuple[int, ...] = ()
        self._full_round_due = 0.0
        self._highest_ids = select(
            *(select(func.max(table.id)).scalar_subquery() for table in (Assessment, LotEvent, Baseline, DiscChange))
        )

    def __call__(self) -> None:
        with self._plant.read() as session:
            highest = tuple(value or 0 for value in session.exec(self._highest_ids).one())
            everything = not self._seen or time.monotonic() >= self._full_round_due
            if not everything and highest == self._seen:
                return
            everything = everything or highest[2:] != self._seen[2:] or sum(highest) - sum(self._seen) > _MOST_TRACED
            due = _all_series(session) if everything else _touched_series(session, *self._seen[:2])
        for series in due:
            check_series(self._plant, series)
        self._seen = highest
        if everything:
            self._full_round_due = time.monotonic() + FULL_ROUND_S


def check_series(plant: Plant, series: Series) -> None:
    with plant.read() as session:
        study = study_series(session, series)
        state = state_of(study)
        last = _last_drift(session, series)
        news = _is_news(session, state, last)
    settled = [period for period in study.periods if period.completed_at and period.completed_at < now() - SETTLING]
    freeze(plant, series, study.periods if news else settled)
    if not news and (last is None or last.ongoing == _goes_on(state, last)):
        return
    with plant.write() as session:
        # Another sweeper may have got here first, so all is worked out again under the lock.
        lock_mill(session, series.mill.id)
        state, last = state_of(study_series(session, series)), _last_drift(session, series)
        if state.drifting and _is_news(session, state, last):
            _alert(session, series, state.drifting)
        if last:
            _follow(session, last, ongoing=_goes_on(state, last))


def as_it_stands(session: Session, alert: Alert) -> Alert:
    """A copy of a drift alert with the figures that its chart shows now, not those of the day when it was raised."""
    drift = session.exec(select(Drift).where(Drift.mill_id == alert.mill_id, Drift.alert_id == alert.id)).first()
    for series in series_of_mill(session, drift.mill_id) if drift else ():
        is_its_own = all(getattr(drift, name) == value for name, value in series.columns.items())
        if is_its_own and (drifting := state_of(study_series(session, series)).drifting):
            lines = [drifting.message.to_json(), drifting.advice.to_json()]
            return Alert(**alert.model_dump() | {"lines": lines, "path": chart_path(series, drifting.metric)})
    return alert


def drifting_series(session: Session, choices: list[Series]) -> list[Series]:
    """Those whose last alerted episode goes on. It costs far less than working out their charts."""
    return [series for series in choices if (last := _last_drift(session, series)) and last.ongoing]


def chart_path(series: Series, metric: str) -> str:
    discs = "yes" if series.crimping_discs else "no"
    return f"/control/{series.mill.id}?tube_type={series.tube_type.id}&discs={discs}&metric={metric}"


def _all_series(session: Session) -> list[Series]:
    mills = session.exec(select(Mill.id).where(Mill.active)).all()
    return [series for mill_id in mills for series in series_of_mill(session, mill_id)]


def _touched_series(session: Session, assessment_id: int, event_id: int) -> list[Series]:
    lots: Any = select(Assessment.lot_id).where(Assessment.id > assessment_id)
    lots = lots.union_all(select(LotEvent.lot_id).where(LotEvent.id > event_id))
    keys = select(Lot.mill_id, Lot.tube_type_id, Lot.crimping_discs).where(col(Lot.id).in_(lots))
    touched = {tuple(key) for key in session.exec(keys)}
    return [
        series
        for mill_id in {key[0] for key in touched}
        for series in series_of_mill(session, mill_id)
        if series.mill.active and (mill_id, series.tube_type.id, series.crimping_discs) in touched
    ]


def _last_drift(session: Session, series: Series) -> Drift | None:
    return session.exec(select(Drift).where(*series.owns(Drift)).order_by(col(Drift.id).desc()).limit(1)).first()


def _goes_on(state: State, last: Drift) -> bool:
    """An episode lasts until the series is calm again, which keeps a corrected or late lot from starting another."""
    return last.ongoing if state.calm is None else state.calm <= (last.rolled_at, last.lot_id)


def _is_news(session: Session, state: State, last: Drift | None) -> bool:
    if state.drifting is None or (last and _goes_on(state, last)):
        return False
    return not _is_old_history(session, state.drifting.latest)


def _is_old_history(session: Session, lot: LotValue) -> bool:
    """A lot that someone enters late still alerts, as its verdict does."""
    if session.get_one(Lot, lot.lot_id).history:
        return True
    imported = select(LotEvent.id).where(LotEvent.lot_id == lot.lot_id, LotEvent.kind == "imported")
    return lot.rolled_at < now() - LONG_PAST and session.exec(imported).first() is not None


def _alert(session: Session, series: Series, drifting: Drifting) -> None:
    alert = raise_alert(
        session,
        "drift",
        Message("Mill {mill} is drifting", mill=series.mill.name),
        [drifting.message, drifting.advice],
        path=chart_path(series, drifting.metric),
        mill_id=series.mill.id,
        demo=series.demo,
    )
    latest = drifting.latest
    session.add(Drift(**series.columns, lot_id=latest.lot_id, rolled_at=latest.rolled_at, alert_id=alert.id))


def _follow(session: Session, drift: Drift, *, ongoing: bool) -> None:
    """An episode that is over leaves the board, and returns to it if a correction shows that it was not over."""
    if drift.ongoing != ongoing:
        drift.ongoing = ongoing
        if alert := session.get(Alert, drift.alert_id):
            alert.superseded, alert.is_open = not ongoing, ongoing and alert.acknowledged_at is None
