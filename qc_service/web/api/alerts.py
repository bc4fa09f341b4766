"""Alerts, held metres and boards."""

from datetime import datetime
from typing import Literal

from flask import Response
from pydantic import BaseModel, Field

from qc_service.alerts import listing
from qc_service.alerts.held import Held, all_held, by_order
from qc_service.board.state import STATE_NAMES, MillState, mark_done, mill_state
from qc_service.board.view import MillBoard, Task, TrendPoint, boards
from qc_service.health.liveness import alive
from qc_service.lots.alert_summary import LOTS_KEY
from qc_service.lots.alert_wording import title_of
from qc_service.lots.lookup import get_mill
from qc_service.roles import EVERYONE, OPERATOR, PLANNER, QC
from qc_service.store.tables.alerts import Alert
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, Paging, api_area, reply
from qc_service.web.api.lot_schemas import LotSummary, Standing, Status, lot_summary, texts
from qc_service.web.context import actor, plant

blueprint = api_area("alerts", "Alerts and boards")


class AlertQuery(Paging):
    open: bool = Field(False, description="Only those that are neither acknowledged nor superseded.")
    mill: str | None = None


class LotOfSummary(BaseModel):
    lot_id: int
    lot_number: str
    standing: Standing
    may_ship: bool
    status: Status
    severity: Literal["fail", "marginal", "pass", "notice"]
    order: str
    metres: float | None
    withdrawn_certificates: str
    shipped_metres: float = 0
    shipments: str = Field("", description="Each waybill with its customer, parted by semicolons.")


class AlertOut(BaseModel):
    id: int
    code: str = Field(description="The ID in the text of its messages.")
    created_at: datetime
    kind: Literal["verdict", "drift", "notice"]
    severity: Literal["fail", "marginal", "pass", "drift", "notice"]
    lot_id: int | None
    mill_id: int | None
    demo: bool
    title: str
    lines: list[str]
    url: str
    facts: dict[str, str | bool | float | int | None] = Field(description="A verdict's lot, order, metres and figures.")
    lots: list[LotOfSummary] = Field(description="Every lot of a summary, as it stood then.")
    is_open: bool
    superseded: bool
    acknowledged_by: str | None
    acknowledged_at: datetime | None


class AlertPage(BaseModel):
    alerts: list[AlertOut]
    page: int
    more: bool


class HeldOrder(BaseModel):
    order: str = Field(description="Empty for the lots that name none.")
    metres: float | None = Field(description="Of the lots whose length is known; null if there is none.")
    lots_without_metres: int
    lot_ids: list[int]


class HeldMetres(BaseModel):
    orders: list[HeldOrder]
    metres: float | None
    lots_without_metres: int


class BoardQuery(Given):
    mill: str | None = Field(None, description="Without it, every mill in use.")


class BoardTask(BaseModel):
    lot: LotSummary
    next_step: str


class StateOfMill(BaseModel):
    name: str = Field(description=f"One of: {', '.join(STATE_NAMES)}.")
    text: str
    action: str | None = Field(description="What the operator should do, if anything.")
    lot_id: int | None = Field(description="The lot that the action is about.")
    version: str


class ActionDone(Given):
    mill: str
    version: str | None = Field(None, description="That of the state. If a result has changed it, the answer is 409.")


class BoardOfMill(BaseModel):
    mill: str
    state: StateOfMill
    recent: list[LotSummary]
    trend: list[TrendPoint] = Field(description="Oldest first.")
    held: list[BoardTask]
    more_held: bool
    drifts: list[AlertOut]
    in_review: BoardTask | None


class BoardsOut(BaseModel):
    mills: list[BoardOfMill]
    worker_alive: bool


@blueprint.get("/alerts", responses={200: AlertPage})
@allow(PLANNER, QC)
def list_alerts(query: AlertQuery) -> Response:
    """List alerts, newest first."""
    with plant().read() as session:
        mill_id = get_mill(session, query.mill).id if query.mill else None
        alerts, more = listing.page_of_alerts(
            session, only_open=query.open, mill_id=mill_id, page=query.page, per_page=query.per_page
        )
    return reply(AlertPage(alerts=[_alert(alert) for alert in alerts], page=query.page, more=more))


@blueprint.post("/alerts/<int:id>/acknowledge", responses={200: AlertOut})
@allow(PLANNER)
def acknowledge_alert(path: ById) -> Response:
    """Acknowledge an alert, which ends its reminders."""
    return reply(_alert(listing.acknowledge(plant(), actor(), path.id)))


@blueprint.get("/held", responses={200: HeldMetres})
@allow(PLANNER, QC)
def show_held() -> Response:
    """Held metres by order."""
    with plant().read() as session:
        held = all_held(session)
    orders = [_order(one) for one in by_order(held)]
    return reply(HeldMetres(orders=orders, metres=held.metres, lots_without_metres=held.lots_without_metres))


@blueprint.get("/board", responses={200: BoardsOut})
@allow(*EVERYONE)
def show_board(query: BoardQuery) -> Response:
    """Each mill's state and action, with its latest lots, held lots and open drift alerts."""
    with plant().read() as session:
        found = boards(session, get_mill(session, query.mill) if query.mill else None)
        mills = [_board(one, mill_state(session, one.mill.id)) for one in found]
        return reply(BoardsOut(mills=mills, worker_alive="worker" in alive(session)))


@blueprint.post("/board/action-done", responses={200: StateOfMill})
@allow(OPERATOR, QC)
def mark_action_done(body: ActionDone) -> Response:
    """Mark a mill's action as done. A further bad result brings it back."""
    with plant().read() as session:
        mill = get_mill(session, body.mill)
    return reply(_state(mark_done(plant(), actor(), mill.id, version=body.version)))


def _alert(alert: Alert) -> AlertOut:
    worded = {"title": str(title_of(alert)), "lines": texts(alert.lines), "url": plant().settings.base_url + alert.path}
    facts = dict(alert.facts)
    return AlertOut(**alert.model_dump() | worded | {"lots": facts.pop(LOTS_KEY, []), "facts": facts})


def _order(held: Held) -> HeldOrder:
    ids = [lot.id for lot in held.lots]
    return HeldOrder(order=held.order, metres=held.metres, lots_without_metres=held.lots_without_metres, lot_ids=ids)


def _task(task: Task) -> BoardTask:
    return BoardTask(lot=lot_summary(task.lot), next_step=str(task.step))


def _state(state: MillState) -> StateOfMill:
    return StateOfMill(
        name=state.name,
        text=str(STATE_NAMES[state.name]),
        action=str(state.lead.action) if state.lead else None,
        lot_id=state.lead.lot_id if state.lead else None,
        version=state.version,
    )


def _board(board: MillBoard, state: MillState) -> BoardOfMill:
    return BoardOfMill(
        mill=board.mill.name,
        state=_state(state),
        recent=[lot_summary(lot) for lot in board.recent],
        trend=board.trend,
        held=[_task(task) for task in board.held],
        more_held=board.more_held,
        drifts=[_alert(alert) for alert in board.drifts],
        in_review=_task(board.in_review) if board.in_review else None,
    )
