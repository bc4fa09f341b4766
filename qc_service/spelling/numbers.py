"""Numbers as people type them."""

import math
import re

from qc_service.errors import InputError
from qc_service.language.messages import Message

_NUMBER = re.compile(r"[+-]?(\d+|\d{1,3}( \d{3})+)?([.,]\d*)?([eE][+-]?\d+)?", re.ASCII)


def parse_number(text: str, field: str | None = None) -> float:
    """A comma and a point both mark the decimals; only spaces may group thousands."""
    tidy = " ".join(text.replace("−", "-").split())
    try:
        value = float(tidy.replace(" ", "").replace(",", ".")) if _NUMBER.fullmatch(tidy) else math.nan
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(Message("“{text}” is not a number.", text=text[:40]), field)
    return value
