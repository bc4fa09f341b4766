"""What a page of a scan can be. Pages count from 1."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from qc_service.language.messages import Message

_DEFAULT_DPI = (72, 96)  # programs write these when they do not know the resolution, so they would give a wrong scale

_MIN_DPI = 50  # a lower tag is a placeholder, and would give a wrong scale
_MAX_DPI = 100_000  # no scanner is so fine, so a higher tag is corrupt
_ROUNDING_DPI = 0.03  # a tag so near a whole number differs from it only by conversion from metres


@dataclass(frozen=True, eq=False)
class Picture:
    """A page as a viewer shows it: upright, and on white where it is transparent."""

    pixels: NDArray[np.uint8] = field(repr=False)  # H×W grey or H×W×3 RGB, contiguous
    dpi: tuple[float, float] | None  # along x and y, which may differ; None for a missing or default tag
    page: int = 1
    notes: tuple[Message, ...] = ()  # what the reader left out or changed


@dataclass(frozen=True, eq=False)
class PointProfile:
    """A measured profile in the specimen's own millimetres. x rises strictly, not always in equal steps."""

    x_mm: NDArray[np.float64] = field(repr=False)
    y_mm: NDArray[np.float64] = field(repr=False)
    page: int = 1
    notes: tuple[Message, ...] = ()  # what the reader left out or changed


def back_note(page: int, *, blank: bool) -> Message:
    """Return the note for the front of a sheet whose back is left out."""
    if blank:
        return Message("Page {back} is blank. It was left out as the back of this sheet.", back=page)
    return Message("Page {back} only shows this sheet through the paper. It was left out as its back.", back=page)


def page_after(page: int, notes: Iterable[Message]) -> int:
    """Return the first page after a sheet, given the number and the notes of its front."""
    return max([page, *(note.params["back"] for note in notes if "back" in note.params)]) + 1


def believable_dpi(x: float, y: float) -> tuple[float, float] | None:
    """Return the resolution, or None if it is a program's default or impossible."""
    if not (_MIN_DPI <= x <= _MAX_DPI and _MIN_DPI <= y <= _MAX_DPI) or (
        round(x) in _DEFAULT_DPI and round(y) in _DEFAULT_DPI
    ):
        return None
    # PNG and BMP store whole pixels per metre, which turns 300 into 299.9994.
    x, y = (float(round(value)) if abs(value - round(value)) < _ROUNDING_DPI else value for value in (x, y))
    return x, y
