"""A tube's sizes as its drawing gives them: the diameter over the fins, and the steel tube's wall."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics.quantities import Quantity, inputs_of
from qc_service.physics.tubes import TubeGeometry

DRAWN = {
    "fin_diameter_mm": Quantity(Message("Diameter over the fins, mm"), 4, 500),
    "tube_wall_mm": Quantity(Message("Steel tube wall, mm"), 0.1, 50),
}
SIZES = {item.name: item.quantity for item in inputs_of(TubeGeometry)} | DRAWN
USUAL_TUBE = {"tube_outer_mm": 25, "tube_wall_mm": 2}

_STANDS_FOR = {"fin_diameter_mm": "fin_height_mm", "tube_wall_mm": "tube_inner_mm"}
_DIGITS = 9  # drops the dust of a subtraction, so that saving a form unchanged changes nothing
_AGREEMENT_MM = 0.05  # a drawing rounds each of its sizes


def drawn_sizes(tube: TubeGeometry) -> dict[str, float]:
    wall_mm = (tube.tube_outer_mm - tube.tube_inner_mm) / 2
    return asdict(tube) | {
        "fin_diameter_mm": round(tube.fin_diameter_mm, _DIGITS),
        "tube_wall_mm": round(wall_mm, _DIGITS),
    }


def tube_from(given: Mapping[str, Any], stored: Mapping[str, Any] | None = None) -> TubeGeometry:
    """`given` holds fields of TubeGeometry, or DRAWN sizes in their place. The rest is as `stored`, or usual."""
    sizes = {**(stored or USUAL_TUBE), **given}
    if "tube_inner_mm" in given and "tube_wall_mm" not in given:
        sizes.pop("tube_wall_mm", None)
    for name in ("root_diameter_mm", "fin_pitch_mm", "fin_thickness_mm"):
        if name not in sizes:
            raise InputError(Message("A value is needed."), name)
    if not sizes.keys() & {"fin_diameter_mm", "fin_height_mm"}:
        raise InputError(Message("Give the diameter over the fins, or their height."), "fin_diameter_mm")
    for name, quantity in SIZES.items():
        if name in sizes:
            quantity.check(sizes[name], name)
    for drawn, name in _STANDS_FOR.items():
        if drawn in sizes:
            value = round(_derived(drawn, sizes), _DIGITS)
            if name in given and abs(given[name] - value) > _AGREEMENT_MM:
                cause = Message("{name}: the other sizes give {value:g}.", name=SIZES[name].label, value=value)
                raise InputError(cause, name)
            sizes[name] = given.get(name, value)
            try:
                SIZES[name].check(sizes[name], name)
            except InputError as error:
                raise InputError(error.message, drawn) from None
            del sizes[drawn]
    return TubeGeometry(**sizes)


def _derived(drawn: str, sizes: Mapping[str, float]) -> float:
    if drawn == "tube_wall_mm":
        if 2 * sizes[drawn] >= sizes["tube_outer_mm"]:
            raise InputError(Message("A wall this thick leaves the tube no bore."), drawn)
        return sizes["tube_outer_mm"] - 2 * sizes[drawn]
    if sizes[drawn] <= (root_mm := sizes["root_diameter_mm"]):
        raise InputError(
            Message("The diameter over the fins must exceed their root's {root:g} mm.", root=root_mm), drawn
        )
    return (sizes[drawn] - root_mm) / 2
