"""Control charts, baselines and disc changes."""

from flask import Response
from pydantic import BaseModel, Field

from qc_service.control.baselines import set_baseline
from qc_service.control.chart import show_series
from qc_service.control.comparison import MOST_LOTS, Group, compare_tests
from qc_service.control.discs import disc_changes, record_disc_change, remove_disc_change
from qc_service.control.metrics import METRICS
from qc_service.control.series import NO_SUCH_LOTS, Series, pick_series, series_of_mill
from qc_service.errors import ConflictError
from qc_service.lots.contact_models import active_model
from qc_service.lots.lookup import find_tube_type, get_mill
from qc_service.roles import EVERYONE, OPERATOR, QC
from qc_service.store.tables.catalogue import Mill
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, api_area, reply
from qc_service.web.api.control_schemas import (
    ChartQuery,
    ControlChartOut,
    DiscChangeOut,
    DiscChanges,
    MillPath,
    NewBaseline,
    NewDiscChange,
    SeriesChoice,
    chart_out,
)
from qc_service.web.context import actor, plant

blueprint = api_area("control", "Control charts")


class ComparisonQuery(Given):
    mill: str | None = None
    tube_type: str | None = None


class ComparedLot(BaseModel):
    lot_id: int
    lot_number: str
    status: str
    crimping_discs: bool
    psi_percent: float
    force_kn: float
    missed: bool = Field(description="The force test alone would have passed it, and the gap test flagged it.")


class ForceComparison(BaseModel):
    demo: bool
    together: Group
    crimped: Group
    uncrimped: Group
    lots: list[ComparedLot] = Field(description=f"The latest {MOST_LOTS} with a verdict, a ψ and a force.")


@blueprint.get("/mills/<path:mill>/control-chart", responses={200: ControlChartOut})
@allow(*EVERYONE)
def show_control_chart(path: MillPath, query: ChartQuery) -> Response:
    """The individuals, moving-range and EWMA charts of one metric."""
    mill, series = _find(path, query)
    if series is None:
        unit = METRICS[query.metric].unit
        return reply(ControlChartOut(mill=mill.name, metric=query.metric, unit=unit, message=str(NO_SUCH_LOTS)))
    return _chart(series, query)


@blueprint.post("/mills/<path:mill>/baselines", responses={201: ControlChartOut})
@allow(QC)
def create_baseline(path: MillPath, body: NewBaseline) -> Response:
    """Set another baseline. The answer is the new chart of ψ."""
    series = _needed(_find(path, body)[1])
    set_baseline(plant(), actor(), series, first_lot=body.first_lot, size=body.size, trim=body.trim, reason=body.reason)
    return _chart(series, ChartQuery(), 201)


@blueprint.get("/mills/<path:mill>/disc-changes", responses={200: DiscChanges})
@allow(*EVERYONE)
def list_disc_changes(path: MillPath) -> Response:
    """A mill's latest 100 disc changes, newest first."""
    with plant().read() as session:
        changes = disc_changes(session, get_mill(session, path.mill).id)
    return reply(DiscChanges(disc_changes=[DiscChangeOut(**change.model_dump()) for change in changes]))


@blueprint.post("/mills/<path:mill>/disc-changes", responses={201: DiscChangeOut})
@allow(QC, OPERATOR)
def create_disc_change(path: MillPath, body: NewDiscChange) -> Response:
    """Record a disc change."""
    mill, series = _find(path, body)
    restarted = _needed(series) if body.new_baseline else None
    change = record_disc_change(
        plant(), actor(), mill, changed_at=body.changed_at, note=body.note, new_baseline_for=restarted
    )
    return reply(DiscChangeOut(**change.model_dump()), 201)


@blueprint.delete("/disc-changes/<int:id>", responses={200: DiscChangeOut})
@allow(QC)
def delete_disc_change(path: ById) -> Response:
    """Remove a disc change that was recorded by mistake, with the baselines that it started."""
    return reply(DiscChangeOut(**remove_disc_change(plant(), actor(), path.id).model_dump()))


@blueprint.get("/force-comparison", responses={200: ForceComparison})
@allow(*EVERYONE)
def show_force_comparison(query: ComparisonQuery) -> Response:
    """Force against ψ, and crimped against uncrimped lots."""
    with plant().read() as session:
        comparison = compare_tests(
            session,
            mill_id=get_mill(session, query.mill).id if query.mill else None,
            tube_type_id=find_tube_type(session, query.tube_type).id if query.tube_type else None,
        )
    return reply(ForceComparison.model_validate(comparison, from_attributes=True))


def _find(path: MillPath, choice: SeriesChoice) -> tuple[Mill, Series | None]:
    with plant().read() as session:
        mill = get_mill(session, path.mill)
        tube_type_id = find_tube_type(session, choice.tube_type).id if choice.tube_type else None
        return mill, pick_series(series_of_mill(session, mill.id), tube_type_id, choice.crimping_discs)


def _needed(series: Series | None) -> Series:
    if series is None:
        raise ConflictError(NO_SUCH_LOTS)
    return series


def _chart(series: Series, query: ChartQuery, status: int = 200) -> Response:
    study = show_series(plant(), series, until=query.until, count=query.limit)
    with plant().read() as session:
        model = active_model(session)
    return reply(chart_out(study, query.metric, model), status)
