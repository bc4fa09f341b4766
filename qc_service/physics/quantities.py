"""Inputs and results that carry their own label and range, so that forms, flags and checks cannot drift apart."""

from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from typing import Any

import numpy as np

from qc_service.errors import InputError
from qc_service.language.digits import rounded
from qc_service.language.i18n import _, grouped, number
from qc_service.language.messages import Message


@dataclass(frozen=True)
class Quantity:
    """The range is what is physically sensible. A correlation's narrower range gives a warning, not a refusal."""

    label: Message
    low: float
    high: float
    whole: bool = False

    def check(self, value: Any, name: str) -> None:
        if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not -1e300 < value < 1e300:
            raise InputError(Message("{name}: enter a number.", name=self.label), name)
        if not self.low <= float(value) <= self.high:
            raise InputError(
                Message(
                    "{name}: {value:g} is outside the range {low:.10g} to {high:.10g}.",
                    name=self.label,
                    value=float(value),
                    low=self.low,
                    high=self.high,
                ),
                name,
            )
        if self.whole and float(value) % 1:
            raise InputError(Message("{name}: enter a whole number.", name=self.label), name)

    def field(self, default: Any = MISSING, *, optional: bool = False) -> Any:
        """A dataclass field for this quantity. It may be None if `optional`, or if that is its default."""
        return field(default=default, metadata={"quantity": self, "optional": optional or default is None})


@dataclass(frozen=True)
class Input:
    """One numeric field of a dataclass."""

    name: str
    quantity: Quantity
    default: float | None
    optional: bool


@cache
def inputs_of(record_type: Any) -> tuple[Input, ...]:
    return tuple(
        Input(f.name, f.metadata["quantity"], None if f.default is MISSING else f.default, f.metadata["optional"])
        for f in fields(record_type)
        if "quantity" in f.metadata
    )


def check_quantities(record: Any) -> None:
    """For `__post_init__`: refuse what is out of range, and store counts as integers."""
    record_type: Any = type(record)
    for item in inputs_of(record_type):
        value = getattr(record, item.name)
        if value is None and item.optional:
            continue
        item.quantity.check(value, item.name)
        if item.quantity.whole:
            object.__setattr__(record, item.name, int(value))


def range_warnings(label: Message, value: float, low: float, high: float) -> tuple[Message, ...]:
    """A warning if `value` lies outside the range over which a correlation was tested, else nothing."""
    if low <= value <= high:
        return ()
    return (
        Message(
            "{name}: {value:.5g} is outside the tested range {low:g} to {high:g}, so the result is an extrapolation.",
            name=label,
            value=rounded(value, ".3g", (low, high)),
            low=low,
            high=high,
        ),
    )


RK = Quantity(Message("Contact resistance Rк, m²·K/W"), 0, 0.1)
ALPHA_INSIDE = Quantity(Message("Inside coefficient α1, W/(m²·K)"), 1, 100_000)
ALPHA_AIR = Quantity(Message("Air-side coefficient α2, W/(m²·K)"), 0.01, 1000)
REYNOLDS = Quantity(Message("Reynolds number of the air"), 100, 1_000_000)
AIR_SPEED = Quantity(Message("Air speed in the narrowest section, m/s"), 0.05, 100)
AIR_TEMPERATURE = Quantity(Message("Mean air temperature, °C"), -60, 400)


def figure(label: Message, spec: str = ".1f", *, scale: float = 1) -> Any:
    """A field of a result that people are shown: its label, its format, and a factor to the label's unit."""
    return field(metadata={"label": label, "spec": spec, "scale": scale})


def shown_figures(result: Any) -> dict[str, tuple[Message, str]]:
    """The label and the text of each figure of a result, in the reader's language."""
    shown = {}
    for item in fields(result):
        if "label" in item.metadata:
            value = getattr(result, item.name)
            if isinstance(value, bool):
                text = _("yes") if value else _("no")
            else:
                write = grouped if item.name.endswith("length_m") else number
                text = write(None if value is None else value * item.metadata["scale"], item.metadata["spec"])
            shown[item.name] = item.metadata["label"], text
    return shown
