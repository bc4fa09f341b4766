"""The four calculators. All inputs are in the address, so a calculation can be bookmarked or sent on."""

from typing import Any

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from qc_service.errors import InputError
from qc_service.language.i18n import number
from qc_service.lots.assess import latest_assessment
from qc_service.lots.lookup import find_tube_type, get_lot, in_use
from qc_service.lots.order_matching import CalculatorInput, calculator_input, obstacle, orders_for_lot
from qc_service.physics.methods import METHODS, compare
from qc_service.roles import EVERYONE
from qc_service.store.tables.catalogue import TubeType
from qc_service.store.tables.lots import Assessment, Lot
from qc_service.web import calc_forms, forms
from qc_service.web.access import allow
from qc_service.web.calc_summary import MAIN_FIGURES, PURPOSES, headline
from qc_service.web.context import plant
from qc_service.web.plots.calc import PLOTS

blueprint = Blueprint("calc", __name__, url_prefix="/calc")


@blueprint.get("")
@allow(*EVERYONE)
def index() -> str:
    return render_template("calc/index.html", methods=METHODS, purposes=PURPOSES)


@allow(*EVERYONE)
def calculator() -> ResponseReturnValue:
    name = (request.endpoint or "").rpartition(".")[2]
    method, lot_id = METHODS[name], forms.whole("lot", least=1)
    with plant().read() as session:
        lot = get_lot(session, lot_id) if lot_id else None
        of_lot = calculator_input(latest_assessment(session, lot.id)) if lot else None
        tube_types = [tube_type.name for tube_type in in_use(session, TubeType)]
        usual = method.example_tube if method.example_tube in tube_types or not tube_types else tube_types[0]
        tube_type = lot.tube_type.name if lot else forms.text("tube_type") or usual
        try:
            subject = of_lot or _typed_subject(find_tube_type(session, tube_type))
            answer = _answer(name, subject)
        except InputError as error:
            answer = {"error": error}
    page = render_template(
        "calc/method.html",
        name=name,
        methods=METHODS,
        purpose=PURPOSES[name],
        lot=lot,
        tube_type=tube_type,
        tube_types=dict.fromkeys([*tube_types, tube_type]),
        joint_boxes=calc_forms.joint_boxes(of_lot.joint if of_lot else None),
        boxes=calc_forms.boxes(method.case_type),
        **answer,
    )
    return page, 422 if "error" in answer else 200


for _name in METHODS:
    blueprint.add_url_rule(f"/{_name}", _name, calculator)


def _typed_subject(tube_type: TubeType) -> CalculatorInput:
    return CalculatorInput(tube_type.tube, calc_forms.typed_joint(tube_type.verdict_limits.rk_design))


def _answer(name: str, subject: CalculatorInput) -> dict[str, Any]:
    method = METHODS[name]
    case = method.case_type(**calc_forms.typed(method.case_type))
    results = compare(method, subject.tube, case, subject.joint)
    return {
        "subject": subject,
        "results": results,
        "headline": headline(name, results),
        "main_figures": MAIN_FIGURES[name],
        "plots": list(PLOTS[name](subject.tube, case, subject.joint, results)),
    }


@blueprint.app_template_filter()
def as_typed(values: Any) -> dict[str, str]:
    """Numbers for a link to a calculator, which shows them in its boxes as they are."""
    return {name: number(value, ".15g") for name, value in dict(values).items() if value is not None}


@blueprint.app_template_global()
def lot_applications(lot: Lot, assessment: Assessment) -> dict[str, Any]:
    """For the panel on a lot's page."""
    fits = []
    if lot.flagged:
        with plant().read() as session:
            fits = orders_for_lot(session, lot, assessment)
    return {"methods": METHODS, "fits": fits, "obstacle": obstacle(lot, assessment)}
