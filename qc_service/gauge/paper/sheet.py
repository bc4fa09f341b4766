"""The sheet, reduced and turned square. Sheet coordinates are the pixels of that view."""

from dataclasses import dataclass

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, carry, corners, enlarge, shift, stretch
from qc_service.gauge.imaging import LUMA, grey, halve, warp
from qc_service.gauge.paper.grid import Grid, find_grid
from qc_service.gauge.paper.outline import NEAR_ISO, find_outline, square_up

_REDUCED_PIXELS = 3_200_000  # the grid is sought in a picture of about this size
_VIEW_PIXELS, _MOST_STEP = 900_000, 1.6  # and strokes in one of this size, but no more than so many times smaller
_HUGE = 5 * _REDUCED_PIXELS
_NARROWEST = 512, 128, 700  # pixels across, if a picture is to be halved for being huge, fine, or only large
_GRID_ASPECT_U95, _SQUARED_ASPECT_U95 = 0.01, 0.015  # of a grid found at a slant, and of one found by the sheet's edges
_FURTHEST = -1, 1.5  # of the picture's length: perspective may throw a corner far off
_OUT_OF_SQUARE = 0.008  # of a diagonal
_CLEANER = 0.85  # of the grid's ripple in brightness, if a colour is to be read as well
_MOST_LINES = 120  # each way, on an overlay
_LEAST_DPI = 95  # a fine pen still leaves a line, and a millimetre grid is still a grid
_MOST_DPI = 150  # the sizes of strokes and breaks that are sought suit this at most
_LONGEST_UNTAGGED = 2400  # pixels: a longer picture is taken to be finer than that


@dataclass(frozen=True, kw_only=True, eq=False)
class Sheet:
    planes: tuple[Array, ...]  # the view's brightness, and the colour that hides the grid best if one does
    fine: Array  # the picture that strokes are measured on
    to_fine: Array
    to_picture: Array
    edges: Array  # the corners of the paper, or of the picture
    units_per_mm: float | None
    cell: float | None
    repeat: float | None
    heavy_at: tuple[float, float]
    aspect_u95: float
    photographed: bool
    is_whole_scan: bool = False  # `edges` are those of the whole picture


def lay_out(pixels: Array, dpi: tuple[float, float] | None) -> Sheet:
    fine, reduced, factor = pixels, pixels, 1
    while _can_halve(reduced, min(dpi) / factor if dpi else None):
        fine, reduced, factor = reduced, halve(reduced), factor * 2
    brightness = grey(reduced)
    height, width = brightness.shape
    squeeze = stretch(1, dpi[1] / dpi[0] if dpi else 1)
    even = brightness if squeeze[1, 1] == 1 else warp(brightness, squeeze, (width, round(height / squeeze[1, 1])))
    grid, outline, frame, aspect_u95 = _find_frame(even, scanned=bool(dpi))
    slanted = aspect_u95 > 0
    edges = carry(np.linalg.inv(frame), corners(*even.shape[::-1]) if outline is None else outline)
    low, high = edges.min(axis=0), edges.max(axis=0)
    if slanted:
        low, high = low.clip(_FURTHEST[0] * max(even.shape)), high.clip(max=_FURTHEST[1] * max(even.shape))
    per_mm = dpi[0] / factor / 25.4 if dpi and not slanted else None
    step = float(np.clip(np.sqrt(np.prod(high - low) / _VIEW_PIXELS), 1, _MOST_STEP))
    if per_mm:
        step = max(1, min(step, per_mm * 25.4 / _LEAST_DPI), per_mm * 25.4 / _MOST_DPI)
    place = shift(*low) @ stretch(step, step)
    view, back = squeeze @ frame @ place, np.linalg.inv(place)
    size = np.ceil((high - low) / step).astype(int) + 1
    planes = [brightness, *_clean_colour(reduced)] if grid else [brightness]
    return Sheet(
        planes=tuple(warp(plane, view, (int(size[0]), int(size[1]))) for plane in planes),
        fine=fine,
        to_fine=enlarge(min(factor, 2)) @ view,
        to_picture=enlarge(factor) @ view,
        edges=carry(back, edges),
        units_per_mm=per_mm / step if per_mm else None,
        cell=grid.cell / step if grid and grid.cell else None,
        repeat=grid.repeat / step if grid else None,
        heavy_at=tuple(carry(back, grid.heavy_at)) if grid else (0, 0),
        aspect_u95=aspect_u95,
        photographed=slanted or (outline is not None and not dpi),
        is_whole_scan=outline is None and not slanted,
    )


def _find_frame(picture: Array, *, scanned: bool) -> tuple[Grid | None, Array | None, Array, float]:
    """The grid, the sheet's corners, the frame in which it is square, and the doubt in that frame's aspect."""
    grid = find_grid(picture, scanned=scanned)
    outline = find_outline(picture) if grid is None or grid.slanted or not scanned else None
    if outline is not None and _is_slanted(outline) and not (grid and (grid.slanted or scanned)):
        frame, aspect_u95 = square_up(outline, *picture.shape[::-1])
        width, height = np.minimum(carry(np.linalg.inv(frame), outline[2]), 2 * max(picture.shape)).astype(int).tolist()
        # A sparse or faint grid may show only once its lines are parallel.
        grid = find_grid(warp(picture, frame, (max(width, 1), max(height, 1))), scanned=False)
        if grid is None:
            return None, outline, frame, aspect_u95
        apart = float(abs(np.log(np.divide(*np.linalg.norm(grid.to_picture[:2, :2], axis=0)))))
        if grid.cell:
            aspect_u95 = _SQUARED_ASPECT_U95 if apart < 2 * aspect_u95 + NEAR_ISO else apart
        return grid, outline, frame @ grid.to_picture, aspect_u95
    return grid, outline, grid.to_picture if grid else np.eye(3), _GRID_ASPECT_U95 * bool(grid and grid.slanted)


def _can_halve(pixels: Array, dpi: float | None) -> bool:
    height, width = pixels.shape[:2]
    if height * width > _HUGE and min(height, width) >= _NARROWEST[0]:
        return True
    fine = dpi > _MOST_STEP * _MOST_DPI if dpi else max(height, width) > _LONGEST_UNTAGGED
    if min(height, width) >= _NARROWEST[1] and fine:
        return True
    return (
        height * width > _REDUCED_PIXELS and min(height, width) >= _NARROWEST[2] and (not dpi or dpi >= 2 * _LEAST_DPI)
    )


def _is_slanted(outline: Array) -> bool:
    """A rectangle's diagonals are equal and halve each other."""
    first, second = np.linalg.norm(outline[:2] - outline[2:], axis=1)
    apart = np.linalg.norm(outline[0] + outline[2] - outline[1] - outline[3])
    return bool(max(abs(first - second), apart) > _OUT_OF_SQUARE * first)


def _clean_colour(pixels: Array) -> list[Array]:
    if pixels.ndim == 2:
        return []
    height, width = pixels.shape[:2]
    rows = pixels[height // 4 : -height // 4 : max(1, height // 24), width // 4 : -width // 4].astype(np.float32)
    ripple = np.abs(rows[:, 2:] - rows[:, :-2]).mean(axis=(0, 1)) / (rows.mean(axis=(0, 1)) + 1)
    best = int(ripple.argmin())
    return [cv2.extractChannel(pixels, best)] if ripple[best] < _CLEANER * ripple @ LUMA else []


def grid_lines(sheet: Sheet, low: Array, high: Array) -> tuple[Array, ...]:
    """The heavy lines within a box of the sheet, in picture coordinates."""
    if not sheet.repeat or not sheet.cell:
        return ()
    lines = []
    for axis in (0, 1):
        first = low[axis] + (sheet.heavy_at[axis] - low[axis]) % sheet.repeat
        every = sheet.repeat * np.ceil((high - low).max() / sheet.repeat / _MOST_LINES)
        for place in np.arange(first, high[axis], every):
            ends = np.array([low, high])
            ends[:, axis] = place
            lines.append(carry(sheet.to_picture, ends))
    return tuple(lines)
