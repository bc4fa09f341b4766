"""Reduce and rectify the picture of a sheet. *Sheet coordinates* are the pixels of the result, about 0.25 mm each."""

from dataclasses import dataclass

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, carry, corners, enlarge, shift, stretch
from qc_service.gauge.imaging import LUMA, grey, halve, warp
from qc_service.gauge.paper.grid import Grid, find_grid
from qc_service.gauge.paper.outline import ISO_ASPECT_TOLERANCE, find_outline, square_up

MM_PER_INCH = 25.4

MIN_SHEET_DPI = 95  # in a coarser picture, a fine pen and a millimetre grid fade
MAX_SHEET_DPI = 150  # in a finer one, strokes and breaks outgrow the sizes in pixels that later stages look for
MAX_UNTAGGED_LENGTH_PX = 2400  # a longer picture without a resolution is taken to be too fine, and is halved
LARGE_PICTURE_PX = 3_200_000  # in area; a larger picture is halved to save time, if its resolution allows
HUGE_PICTURE_PX = 16_000_000  # in area; a larger one is halved whatever its tag says, to bound the memory
MIN_HALVED_SIDE_PX = 128  # a narrower strip is not halved, since too few rows would be left to find its grid
SHEET_AREA_PX = 900_000  # the area that the last reduction aims at; a larger one slows every later stage
# The most that the last step reduces by, since its linear interpolation would skip thin lines. A picture that would
# need more to reach MAX_SHEET_DPI is halved first.
MAX_REDUCTION = 1.6

# Corners within this share of a diagonal of a rectangle's are not rectified; with less, a flat scan could be taken for
# a photograph, and its resolution would not be used.
MAX_OUT_OF_SQUARE_SHARE = 0.008
# The natural log of the most that a photograph is trusted to squeeze the squares, a slant of 37°. Beyond it, lines may
# have been miscounted, so the whole squeeze is taken as the aspect's error.
MAX_GRID_SQUEEZE = 0.22
GRID_ASPECT_U95 = 0.01  # the relative error of heights against lengths, at 95 %, that a grid seen at a slant leaves
OUTLINE_GRID_ASPECT_U95 = 0.015  # replaces GRID_ASPECT_U95 for a grid too faint to show before the sheet was rectified

RIPPLE_ROWS = 12  # across the middle of the picture; enough to compare the colours, and cheap
MAX_RIPPLE_SHARE = 0.85  # of the grid's ripple in grey; a colour that hides the grid less is not worth a second pass

MAX_OVERLAY_LINES = 120  # each way; more grid lines would hide the trace on an overlay and swell the stored drawing


@dataclass(frozen=True, kw_only=True, eq=False)
class Sheet:
    """A sheet seen square on. Lengths and points are in sheet coordinates."""

    planes: tuple[Array, ...]  # the sheet in grey, and in the colour that hides the grid best if one does
    fine: Array  # the picture that strokes are measured on: not rectified, and usually twice as fine
    to_fine: Array  # 3×3
    to_picture: Array  # 3×3, to the pixels of the original picture
    edges: Array  # 4×2, the corners of the paper, or of the picture
    units_per_mm: float | None  # by the resolution, which does not hold for a sheet seen at a slant
    cell: float | None  # the side of the grid's smallest square
    repeat: float | None  # the distance between the heaviest printed lines
    heavy_at: tuple[float, float]  # a crossing of two of them
    aspect_u95: float  # the relative error of heights against lengths, at 95 %
    photographed: bool
    is_whole_scan: bool = False  # `edges` are those of the whole picture


def lay_out(pixels: Array, dpi: tuple[float, float] | None) -> Sheet:
    """Return the sheet in a grey or RGB picture, whose resolution along x and y is `dpi` if that is known.

    The picture is halved as often as needed (an image pyramid). It is then rectified by the homography that makes its
    grid, or else the paper's outline, level and square.
    """
    fine, reduced, factor = pixels, pixels, 1
    while _should_halve(reduced, min(dpi) / factor if dpi else None):
        fine, reduced, factor = reduced, halve(reduced), factor * 2
    brightness = grey(reduced)
    height, width = brightness.shape
    squeeze = stretch(1, dpi[1] / dpi[0] if dpi else 1)  # from square pixels; a fax's are oblong
    even = brightness if squeeze[1, 1] == 1 else warp(brightness, squeeze, (width, round(height / squeeze[1, 1])))
    grid, outline, frame, aspect_u95 = _find_frame(even, scanned=bool(dpi))
    slanted = aspect_u95 > 0
    edges = carry(np.linalg.inv(frame), corners(*even.shape[::-1]) if outline is None else outline)
    low, high = edges.min(axis=0), edges.max(axis=0)
    reduced_dpi = dpi[0] / factor if dpi and not slanted else None
    step = _reduction(float(np.prod(high - low)), reduced_dpi)
    place = shift(*low) @ stretch(step, step)
    to_reduced, from_frame = squeeze @ frame @ place, np.linalg.inv(place)
    size = np.ceil((high - low) / step).astype(int) + 1
    planes = [brightness, *_colour_without_grid(reduced)] if grid else [brightness]
    return Sheet(
        planes=tuple(warp(plane, to_reduced, (int(size[0]), int(size[1]))) for plane in planes),
        fine=fine,
        to_fine=enlarge(min(factor, 2)) @ to_reduced,
        to_picture=enlarge(factor) @ to_reduced,
        edges=carry(from_frame, edges),
        units_per_mm=reduced_dpi / MM_PER_INCH / step if reduced_dpi else None,
        cell=grid.cell / step if grid and grid.cell else None,
        repeat=grid.repeat / step if grid else None,
        heavy_at=tuple(carry(from_frame, grid.heavy_at)) if grid else (0, 0),
        aspect_u95=aspect_u95,
        photographed=slanted or (outline is not None and not dpi),
        is_whole_scan=outline is None and not slanted,
    )


def _should_halve(pixels: Array, dpi: float | None) -> bool:
    """Return whether the picture is too fine for the last reduction alone, or needlessly large."""
    short, long = sorted(pixels.shape[:2])
    too_fine = dpi > MAX_REDUCTION * MAX_SHEET_DPI if dpi else long > MAX_UNTAGGED_LENGTH_PX
    large = short * long > LARGE_PICTURE_PX and (not dpi or dpi >= 2 * MIN_SHEET_DPI)
    return short >= MIN_HALVED_SIDE_PX and (too_fine or large or short * long > HUGE_PICTURE_PX)


def _reduction(area_px: float, dpi: float | None) -> float:
    """Return how many of the halved picture's pixels make one of the sheet's, along a side."""
    step = float(np.clip(np.sqrt(area_px / SHEET_AREA_PX), 1, MAX_REDUCTION))
    return max(1, min(step, dpi / MIN_SHEET_DPI), dpi / MAX_SHEET_DPI) if dpi else step


def _find_frame(picture: Array, *, scanned: bool) -> tuple[Grid | None, Array | None, Array, float]:
    """Return the grid, the paper's corners, the frame in which the paper is square, and that frame's `aspect_u95`."""
    grid = find_grid(picture, scanned=scanned)
    outline = find_outline(picture) if grid is None or grid.slanted or not scanned else None
    if grid and grid.slanted:
        middle = carry(np.linalg.inv(grid.to_picture), np.divide(picture.shape[::-1], 2))
        origin, *steps = carry(grid.to_picture, middle + np.array([[0, 0], [1, 0], [0, 1]]))
        squeeze = float(np.log(np.linalg.cond(np.array(steps) - origin)))
        return grid, outline, grid.to_picture, GRID_ASPECT_U95 if squeeze < MAX_GRID_SQUEEZE else squeeze
    if outline is None or _is_rectangle(outline):
        return grid, outline, grid.to_picture if grid else np.eye(3), 0.0
    frame, aspect_u95 = square_up(outline, *picture.shape[::-1])
    width, height = np.minimum(carry(np.linalg.inv(frame), outline[2]), 2 * max(picture.shape)).astype(int).tolist()
    # A sparse or faint grid may show only once its lines are parallel.
    grid = find_grid(warp(picture, frame, (max(width, 1), max(height, 1))), scanned=False)
    if grid and grid.cell:
        # The squares correct the aspect. If they do so by more than the corners can be out, either may be wrong.
        correction = float(abs(np.log(np.divide(*np.linalg.norm(grid.to_picture[:2, :2], axis=0)))))
        aspect_u95 = OUTLINE_GRID_ASPECT_U95 if correction < 2 * aspect_u95 + ISO_ASPECT_TOLERANCE else correction
    return grid, outline, frame @ grid.to_picture if grid else frame, aspect_u95


def _is_rectangle(outline: Array) -> bool:
    """Return whether the diagonals of four corners are equal and halve each other."""
    first, second = np.linalg.norm(outline[:2] - outline[2:], axis=1)
    apart = np.linalg.norm(outline[0] + outline[2] - outline[1] - outline[3])
    return bool(max(abs(first - second), apart) <= MAX_OUT_OF_SQUARE_SHARE * first)


def _colour_without_grid(pixels: Array) -> list[Array]:
    """Return the colour channel in which the grid is faintest, if it is clearly fainter there than in grey."""
    if pixels.ndim == 2:
        return []
    height, width = pixels.shape[:2]
    middle_half = pixels[height // 4 : -height // 4, width // 4 : -width // 4]
    rows = middle_half[:: max(1, height // 2 // RIPPLE_ROWS)].astype(np.float32)
    ripple = np.abs(rows[:, 2:] - rows[:, :-2]).mean(axis=(0, 1)) / (rows.mean(axis=(0, 1)) + 1)
    best = int(ripple.argmin())
    return [cv2.extractChannel(pixels, best)] if ripple[best] < MAX_RIPPLE_SHARE * ripple @ LUMA else []


def grid_lines(sheet: Sheet, low: Array, high: Array) -> tuple[Array, ...]:
    """Return the 2×2 ends, in the picture's pixels, of each heavy line between two corners of a box on the sheet."""
    if not sheet.repeat or not sheet.cell:
        return ()
    lines = []
    for axis in (0, 1):
        first = low[axis] + (sheet.heavy_at[axis] - low[axis]) % sheet.repeat
        every = sheet.repeat * np.ceil((high - low).max() / sheet.repeat / MAX_OVERLAY_LINES)
        for place in np.arange(first, high[axis], every):
            ends = np.array([low, high])
            ends[:, axis] = place
            lines.append(carry(sheet.to_picture, ends))
    return tuple(lines)
