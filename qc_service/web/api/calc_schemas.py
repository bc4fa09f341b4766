"""Request and response models made from the calculators' own dataclasses, so that the two cannot differ."""

from dataclasses import fields
from typing import Any

from pydantic import BaseModel, Field, create_model

from qc_service.physics.quantities import Quantity, inputs_of
from qc_service.web.api.common import Given, Number


def described(quantity: Quantity) -> dict[str, Any]:
    """The range is only described here. The dataclass enforces it, and refuses in the reader's language."""
    bounds = {"minimum": quantity.low, "maximum": quantity.high} | ({"multipleOf": 1} if quantity.whole else {})
    return {"description": quantity.label.text, "json_schema_extra": bounds}


def input_fields(record_type: Any) -> dict[str, Any]:
    found = {}
    for item in inputs_of(record_type):
        default: Any = ... if item.default is None and not item.optional else item.default
        found[item.name] = Number | None if item.optional else Number, Field(default, **described(item.quantity))
    return found


def input_model(name: str, record_type: Any) -> Any:
    return create_model(name, __base__=Given, **input_fields(record_type))


def result_model(result_type: Any) -> Any:
    found: dict[str, Any] = {}
    for item in fields(result_type):
        label = item.metadata.get("label")
        kind = list[str] if item.name in ("notes", "warnings") else item.type
        # Pages show Rк in 10⁻³ m²·K/W; here it is plain m²·K/W.
        found[item.name] = kind, Field(description=label and label.text.replace("10⁻³ ", ""))
    return create_model(result_type.__name__, __base__=BaseModel, **found)
