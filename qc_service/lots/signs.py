"""The signs that pages and PDFs draw. They are paths in a square of 20 units, so they need no font."""

from typing import NamedTuple


class Sign(NamedTuple):
    """A filled shape with a light mark on it. With no shape, the mark is drawn in the sign's own colour."""

    shape: str
    mark: str


_CIRCLE = "M10 .5a9.5 9.5 0 0 0 0 19a9.5 9.5 0 0 0 0-19z"
_RING = "M10 1.5a8.5 8.5 0 0 0 0 17a8.5 8.5 0 0 0 0-17z"
_SQUARE = "M1 1h18v18H1z"
_TICK = "M5.5 10.3l3 3 6-6.3"
_CROSS = "M6.5 6.5l7 7m0-7l-7 7"

SIGNS = {
    # The standings, by their names from `labels.tone_of`.
    "pending": Sign("", f"{_RING}M10 5.5V10l3 2"),
    "pass": Sign(_CIRCLE, _TICK),
    "concession": Sign("M10 0l9 5v10l-9 5-9-5V5z", _TICK),
    "held": Sign("M6 .5h8L19.5 6v8L14 19.5H6L.5 14V6z", "M5.5 10h9"),
    "rework": Sign("", "M17.5 10a7.5 7.5 0 1 1-2.2-5.3L17.5 7M17.5 2v5h-5"),
    "scrapped": Sign("M2 2.5h5V1h6v1.5h5V5H2zM3.5 6.5h13L15.5 19.5h-11z", "M8 10v6m4-6v6"),
    "void": Sign("", f"{_RING}M4 16L16 4"),
    # Things other than lots: checks, deliveries and mills.
    "marginal": Sign("M10 .5l10 18H0z", "M10 7v5m0 3.3v.1"),
    "fail": Sign(_SQUARE, _CROSS),
    "drift": Sign("", "M2 16l5.5-6 3.5 3.5L18 5m-5 0h5v5"),
}
