"""How many digits a figure is shown with. Rounding never carries a figure onto or over a limit."""

import re
from collections.abc import Iterable
from decimal import Decimal

_SPEC = re.compile(r"(?:\.(\d+))?([fg])")
_MOST_DIGITS = 17  # tell any two floats apart
_PLAIN_POWERS = range(-9, 15)  # beyond them a figure is a slip, and is easier to read with an exponent


def written(value: float, spec: str = "g", limits: Iterable[float] = ()) -> str:
    """`format(value, spec)`, with more digits if it takes more to stay on its own side of each limit."""
    text = format(value, spec)
    if parts := _SPEC.fullmatch(spec):
        sides = {limit: _side(value, limit) for limit in limits}
        for digits in range(int(parts[1] or 6), _MOST_DIGITS + 1):
            text = format(value, f".{digits}{parts[2]}")
            if all(_side(float(text), limit) == side for limit, side in sides.items()):
                break
        if "e" in text and Decimal(text).adjusted() in _PLAIN_POWERS:
            text = f"{Decimal(text):f}"
    return text.removeprefix("-") if not text.strip("-0.%") else text


def rounded(value: float, spec: str, limits: Iterable[float] = ()) -> float:
    return float(written(value, spec, limits))


def rounded_force(force_kn: float, limits: Iterable[float] = ()) -> float:
    """A press is read to a hundredth at best. More decimals than that come from converting kgf, and mean nothing."""
    return force_kn if round(force_kn, 2) == force_kn else rounded(force_kn, ".1f", limits)


def rounded_forces(forces_kn: Iterable[float], limits: Iterable[float] = ()) -> list[float]:
    apart_from = list(limits)
    return [rounded_force(force, apart_from) for force in forces_kn]


def _side(value: float, limit: float) -> int:
    return int(value > limit) - int(value < limit)
