"""Form fields for dataclasses of quantities, and their values as typed."""

from dataclasses import dataclass
from typing import Any

from flask import request

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics.methods import USUAL_RK, Joint
from qc_service.physics.quantities import Quantity, inputs_of
from qc_service.web import forms

_WHEN_EMPTY = {
    "fluid_c": Message("Empty: Rк is not corrected for temperature."),
    "tube_pitch_mm": Message("Empty: 2 mm between the fins."),
    "row_pitch_mm": Message("Empty: an equilateral layout."),
    "needed_rise_c": Message("Empty: 22/24 of the rise with the margin."),
    "alpha": Message("Empty: estimated from the air speed."),
    "air_speed": Message("Empty: the middle of the tested speeds."),
    "rk_design": Message("Empty: that of the tube type."),
}

_BRAZED_SIZES = {
    1: Message("1: 130 × 90 mm, pitch 6.5"),
    2: Message("2: octagon, 128 × 56 mm"),
    3: Message("3: round, 56 mm"),
    4: Message("4: 130 × 90 mm, pitch 3.5"),
}

# Pages show Rк in units of 10⁻³ m²·K/W. The API and the command line take m²·K/W.
_JOINT_LABELS = {
    "rk": Message("Rк, 10⁻³ m²·K/W"),
    "rk_design": Message("Design Rк, 10⁻³ m²·K/W"),
    "rk_low": Message("Low end of Rк"),
    "rk_high": Message("High end of Rк"),
}


@dataclass(frozen=True)
class Box:
    name: str
    label: Message
    value: float | str | None
    hint: Message | str = ""

    @property
    def choices(self) -> list[tuple[int, Message]]:
        return list(_BRAZED_SIZES.items()) if self.name == "size" else []

    @property
    def pair(self) -> tuple[str, float | str | None]:
        return self.name, self.value


def boxes(record_type: Any, stored: Any = None) -> list[Box]:
    """What was typed; before that, the stored record's values or the defaults."""
    return [
        Box(
            item.name,
            item.quantity.label,
            request.args.get(item.name, getattr(stored, item.name, item.default)),
            _WHEN_EMPTY.get(item.name, "") if item.optional else "",
        )
        for item in inputs_of(record_type)
    ]


def typed(record_type: Any) -> dict[str, float | None]:
    """The values that were sent. One that was not is left out, and so keeps its default."""
    return {
        item.name: forms.number(item.name) if item.optional else forms.required_number(item.name)
        for item in inputs_of(record_type)
        if item.name in request.values or (item.default is None and not item.optional)
    }


def joint_boxes(fixed: Joint | None) -> list[Box]:
    if fixed:
        return [Box(name, label, float(f"{1000 * getattr(fixed, name):.3g}")) for name, label in _JOINT_LABELS.items()]
    defaults = {"rk": 1000 * USUAL_RK}
    return [
        Box(name, label, request.args.get(name, defaults.get(name)), _WHEN_EMPTY.get(name, ""))
        for name, label in _JOINT_LABELS.items()
    ]


def typed_joint(rk_design: float) -> Joint:
    values = {"rk_design": rk_design}
    for name, label in _JOINT_LABELS.items():
        value = forms.required_number(name) if name == "rk" and name in request.args else forms.number(name)
        if value is not None:
            if 0 < value < 0.005:
                raise InputError(Message("Rк is entered in 10⁻³ m²·K/W here: type 0.22 for 0.00022."), name)
            Quantity(label, 0, 100).check(value, name)
            values[name] = value / 1000
    return Joint(**values)
