"""The four calculators behind one interface, for the command line, the API and the pages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics.brazed import BrazedCase, BrazedResult, rate_brazed
from qc_service.physics.bundle import BundleCase, BundleResult, rate_bundle
from qc_service.physics.fouling import FoulingCase, FoulingResult, rate_fouling
from qc_service.physics.heater import HeaterResult, rate_heater
from qc_service.physics.heater_duty import HeaterCase
from qc_service.physics.quantities import RK, Quantity, check_quantities, shown_figures
from qc_service.physics.tubes import TubeGeometry

USUAL_RK = 0.22e-3  # an uncrimped joint, as in the published examples


@dataclass(frozen=True)
class Joint:
    """A lot's Rк with its 95 % interval, and the Rк that the apparatus was designed for."""

    rk: float = RK.field(USUAL_RK)
    rk_low: float | None = Quantity(Message("Low end of Rк, m²·K/W"), RK.low, RK.high).field(None)
    rk_high: float | None = Quantity(Message("High end of Rк, m²·K/W"), RK.low, RK.high).field(None)
    rk_design: float = Quantity(Message("Design Rк, m²·K/W"), RK.low, RK.high).field(USUAL_RK)

    def __post_init__(self) -> None:
        check_quantities(self)
        if (self.rk_low is None) != (self.rk_high is None):
            missing = "rk_low" if self.rk_low is None else "rk_high"
            raise InputError(Message("Give both ends of the interval of Rк, or neither."), missing)
        if (ends := self.interval) and not ends[0] <= self.rk <= ends[1]:
            raise InputError(Message("Rк must lie inside its own interval."), "rk")

    @property
    def interval(self) -> tuple[float, float] | None:
        return None if self.rk_low is None or self.rk_high is None else (self.rk_low, self.rk_high)

    @property
    def span(self) -> tuple[float, float, float]:
        """The low end, Rк and the high end; all three are Rк where there is no interval."""
        low, high = self.interval or (self.rk, self.rk)
        return low, self.rk, high


@dataclass(frozen=True)
class Method:
    """`rate` takes the tube, the case, Rк and the design Rк. `sweep` is an input and the values to tabulate it over."""

    title: Message
    case_type: Any
    result_type: Any
    example_tube: str
    rate: Callable[[TubeGeometry, Any, float, float], Any]
    sweep: tuple[str, Sequence[float]] | None = None


METHODS = {
    "bundle": Method(
        Message("Bundle"),
        BundleCase,
        BundleResult,
        "BRT-56",
        lambda tube, case, rk, _design: rate_bundle(tube, case, rk=rk),
        ("air_speed", range(2, 21)),
    ),
    "fouling": Method(
        Message("Fouling"),
        FoulingCase,
        FoulingResult,
        "BRT-55",
        lambda tube, case, rk, design: rate_fouling(tube, case, rk=rk, rk_design=design),
        ("fill", [tenths / 10 for tenths in range(11)]),
    ),
    "heater": Method(
        Message("Air heater"),
        HeaterCase,
        HeaterResult,
        "BRT-54",
        lambda tube, case, rk, design: rate_heater(tube, case, rk=rk, rk_design=design),
    ),
    "brazed": Method(
        Message("Brazed fins"),
        BrazedCase,
        BrazedResult,
        "BRT-56",
        lambda tube, case, rk, _design: rate_brazed(tube, case, rk=rk),
        ("alpha", range(10, 151, 10)),
    ),
}


@dataclass(frozen=True)
class Comparison:
    """One method's results for a lot, for the ends of its interval if it has one, and for the design Rк."""

    lot: Any
    design: Any
    at_rk_low: Any = None
    at_rk_high: Any = None

    def to_json(self) -> dict[str, Any]:
        others = {name: getattr(self, name) for name in ("design", "at_rk_low", "at_rk_high")}
        return result_json(self.lot) | {name: result and result_json(result) for name, result in others.items()}

    def rows(self) -> list[tuple[str, Message, list[str]]]:
        """Each figure's name, label and texts: for the lot, for the two ends if any, and for the design."""
        columns = [shown_figures(one) for one in (self.lot, self.at_rk_low, self.at_rk_high, self.design) if one]
        rows = [(name, label, [column[name][1] for column in columns]) for name, (label, _text) in columns[0].items()]
        return [row for row in rows if set(row[2]) != {"—"}]


def result_json(result: Any) -> dict[str, Any]:
    return vars(result) | {name: [str(message) for message in getattr(result, name)] for name in ("notes", "warnings")}


def compare(method: Method, tube: TubeGeometry, case: Any, joint: Joint) -> Comparison:
    values = (joint.rk, joint.rk_design, *(joint.interval or ()))
    results = {rk: method.rate(tube, case, rk, joint.rk_design) for rk in set(values)}
    return Comparison(*(results[rk] for rk in values))


def sweep(method: Method, tube: TubeGeometry, case: Any, joint: Joint) -> list[tuple[float, Any]]:
    """The lot's result at each value of the method's swept input."""
    name, values = method.sweep or ("", ())
    return [(value, method.rate(tube, replace(case, **{name: value}), joint.rk, joint.rk_design)) for value in values]
