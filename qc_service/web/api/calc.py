"""The four calculators, for a lot or for a tube and an Rк."""

from dataclasses import asdict
from typing import Any

from flask import Response
from pydantic import BaseModel, Field, create_model

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.lots.assess import latest_assessment
from qc_service.lots.lookup import find_tube_type, get_lot
from qc_service.lots.order_matching import CalculatorInput, calculator_input
from qc_service.physics.methods import METHODS, Joint, Method, compare, result_json, sweep
from qc_service.physics.quantities import inputs_of
from qc_service.physics.tubes import TubeGeometry
from qc_service.roles import EVERYONE
from qc_service.web.access import allow
from qc_service.web.api.calc_schemas import input_fields, input_model, result_model
from qc_service.web.api.common import Given, Id, Number, api_area, reply
from qc_service.web.calc_summary import PURPOSES
from qc_service.web.context import plant

blueprint = api_area("calc", "Calculators")
Geometry: Any = input_model("CalcGeometry", TubeGeometry)


class SubjectIn(Given):
    lot_id: Id | None = Field(None, description="Takes the tube, Rк, its interval and the design Rк from this lot.")
    tube_type: str | None = Field(None, description="By default, that of the published example.")
    geometry: Geometry | None = Field(None, description="In place of the tube type's own.")
    rk: Number | None = Field(None, description="m²·K/W; by default 0.00022.")
    rk_low: Number | None = None
    rk_high: Number | None = None
    rk_design: Number | None = Field(None, description="By default, the tube type's.")


class SubjectOut(BaseModel):
    rk: float
    rk_low: float | None
    rk_high: float | None
    rk_design: float
    cautions: list[str] = Field(description="What to know about the lot's Rк, such as that it is provisional.")


def _subject(body: SubjectIn, method: Method) -> CalculatorInput:
    given = {name: value for name in SubjectIn.model_fields if (value := getattr(body, name)) is not None}
    with plant().read() as session:
        if lot_id := given.pop("lot_id", None):
            if given:
                raise InputError(Message("Give either a lot, or a tube and its Rк."), next(iter(given)))
            return calculator_input(latest_assessment(session, get_lot(session, lot_id).id))
        tube_type = find_tube_type(session, given.pop("tube_type", method.example_tube))
    geometry = given.pop("geometry", None)
    tube = TubeGeometry(**geometry.model_dump()) if geometry else tube_type.tube
    return CalculatorInput(tube, Joint(**{"rk_design": tube_type.verdict_limits.rk_design, **given}))


def _add_route(name: str, method: Method) -> None:
    result = result_model(method.result_type)
    asked = input_fields(method.case_type)
    answered: dict[str, Any] = {"design": result, "at_rk_low": result | None, "at_rk_high": result | None}
    if method.sweep:
        asked["sweep"] = bool, Field(False, description=f"Also tabulate the result against {method.sweep[0]}.")
        point = create_model(f"{name.title()}Point", __base__=result, at=(float, Field(description=method.sweep[0])))
        answered["sweep"] = list[point] | None, None  # type: ignore[valid-type]
    question: Any = create_model(f"{name.title()}Question", __base__=SubjectIn, **asked)
    answer = create_model(f"{name.title()}Answer", __base__=(result, SubjectOut), **answered)

    def calculate(body: question) -> Response:
        subject = _subject(body, method)
        case = method.case_type(**body.model_dump(include={item.name for item in inputs_of(method.case_type)}))
        found = compare(method, subject.tube, case, subject.joint).to_json()
        if getattr(body, "sweep", False):
            found["sweep"] = [
                result_json(one) | {"at": at} for at, one in sweep(method, subject.tube, case, subject.joint)
            ]
        return reply(answer(**found, **asdict(subject.joint), cautions=list(map(str, subject.cautions))))

    calculate.__name__ = calculate.__qualname__ = name
    blueprint.post(f"/calc/{name}", summary=PURPOSES[name].text, responses={200: answer})(allow(*EVERYONE)(calculate))


for _name, _method in METHODS.items():
    _add_route(_name, _method)
