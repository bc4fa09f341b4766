"""A cast seen through an instrument: its shadow on a profile projector's screen, or its face under a microscope."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from image_samples import capture
from image_samples.canvas import Colour, Pixels, smooth_noise
from image_samples.profiles import Curve, Profile

SCREEN_COLOURS: dict[str, Colour] = {"green": (140, 245, 125), "amber": (250, 190, 80), "white": (240, 238, 225)}


@dataclass(frozen=True, kw_only=True)
class Projector:
    """A photograph of the screen, which the profile crosses from rim to rim. Shares are of the screen's radius."""

    radius_px: int = 900
    colour: str = "green"  # of SCREEN_COLOURS
    lands_share: float = 0.2  # from the screen's centre to the lands, positive if the centre is in the shadow
    thickness_mm: float = 50.0  # a thin cast shows its rough back too
    rotation_deg: float = 0.0  # at 0 the shadow is below
    hair_deg: float = 0.0  # of the cross-hairs against the lands
    hair_width_mm: float = 0.006  # in the tube's millimetres
    protractor: bool = False
    room_grey: int = 25
    vignetting: float = 0.3  # the share of the light that is lost at the rim
    slant_deg: tuple[float, float] = (0.0, 0.0)  # of the camera, about the photograph's x and y
    distance_share: float = 5.0  # from the camera to the screen
    margins_share: tuple[float, ...] = (0.3, 0.3, 0.3, 0.3)  # left, top, right, bottom; a negative one cuts the screen
    blur_px: float = 1.2


@dataclass(frozen=True, kw_only=True)
class Microscope:
    """A camera's frame, which the cast fills from side to side and down to the bottom."""

    width_px: int = 2048
    rotation_deg: float = 0.0  # added to `quarter_turns`
    quarter_turns: int = 0
    air_share: float = 0.5  # of the frame's height
    vignetting: float = 0.3  # the share of the light that is lost in the corners
    blur_px: float = 1.2


def _cover_below(edge_rows: Curve, height: int) -> NDArray[np.float32]:
    """Return how much of each pixel lies below an edge, which is given as one row for each column."""
    rows, steepness = np.arange(height, dtype=np.float32)[:, None], np.hypot(1, np.gradient(edge_rows))
    return np.clip((rows - edge_rows.astype(np.float32)) / steepness.astype(np.float32) + 0.5, 0, 1)


def _vignette(shape: tuple[int, int], loss: float) -> NDArray[np.float32]:
    """Return the light, which falls from 1 in the middle by `loss` at the middle of each side."""
    rows, columns = np.mgrid[-1:1:64j, -1:1:64j]
    return np.asarray(cv2.resize(((1 - loss) ** (rows**2 + columns**2)).astype(np.float32), shape[::-1]), np.float32)


def draw_microscope(profile: Profile, microscope: Microscope, rng: np.random.Generator) -> Pixels:
    width, height = microscope.width_px, microscope.width_px * 3 // 4
    angle = np.radians(microscope.rotation_deg)
    scale = width / np.cos(angle) / profile.x_mm[-1]
    x, y = profile.x_mm * scale, profile.y_mm * scale
    columns, rises = x * np.cos(angle) - y * np.sin(angle), (x - x.mean()) * np.sin(angle) + y * np.cos(angle)
    cover = _cover_below(microscope.air_share * height - np.interp(np.arange(width), columns, rises), height)
    air = rng.uniform(20, 60) + rng.uniform(2, 8) * smooth_noise(rng, cover.shape, (25, 33))
    gypsum = rng.uniform(175, 220) + rng.uniform(4, 14) * smooth_noise(rng, cover.shape, (45, 60))
    gypsum += rng.uniform(3, 10) * smooth_noise(rng, cover.shape, (height // 5, width // 5))
    grey = cv2.GaussianBlur(air + cover * (gypsum - air), (0, 0), microscope.blur_px)
    grey = np.clip(grey * _vignette(cover.shape, microscope.vignetting / 2), 0, 255).astype(np.uint8)
    pixels = _tinted(capture.turn(grey, 90 * microscope.quarter_turns), rng.uniform(225, 255, 3))
    left, top = (np.array(pixels.shape[1::-1]) * (rng.choice((0.05, 0.75)), rng.choice((0.08, 0.93)))).astype(int)
    colour = ((235, 40, 35), (255, 255, 255), (250, 230, 40))[rng.integers(3)]
    cv2.line(pixels, (left, top), (left + round(2 * scale), top), colour, width // 400)
    cv2.putText(pixels, "2.000 mm", (left, top - width // 80), colour, cv2.FontFace("sans"), width // 50)
    return capture.add_noise(pixels, 3, rng)


def _tinted(grey: Pixels, colour: Colour | Curve) -> Pixels:
    table = np.outer(np.arange(256) / 255, colour).round().astype(np.uint8)
    return np.asarray(cv2.applyColorMap(grey, table[:, None]), np.uint8)


def draw_projector(profile: Profile, projector: Projector, rng: np.random.Generator) -> Pixels:
    radius = projector.radius_px
    half = round(1.25 * radius)
    half_chord = radius * np.sqrt(1 - projector.lands_share**2)
    panel = _housing(half, projector, rng)
    screen = _tinted(_screen(profile, projector, half_chord, rng), SCREEN_COLOURS[projector.colour])
    inside = np.zeros(screen.shape[:2], np.uint8)
    cv2.circle(inside, (radius, radius), radius, 1, -1)
    cv2.copyTo(screen, inside, panel[half - radius : half + radius + 1, half - radius : half + radius + 1])

    # A pinhole camera that looks at the screen's centre.
    turned = Rotation.from_euler("zxy", (-projector.rotation_deg, *projector.slant_deg), degrees=True).as_matrix()
    distance = projector.distance_share * radius
    camera = np.diag([distance, distance, 1]) @ np.column_stack([turned[:, :2], (0, 0, distance)])
    ends = np.array([[(side * half_chord, -projector.lands_share * radius) for side in (-1, 1)]])
    ends = cv2.perspectiveTransform(ends, camera)[0]
    reach = radius * (1 + np.array(projector.margins_share))
    # The photograph may cut the screen, but it shows the whole profile, whose true values are known.
    low = np.minimum(-reach[:2], ends.min(axis=0) - 0.03 * radius)
    high = np.maximum(reach[2:], ends.max(axis=0) + 0.03 * radius)
    matrix = (
        np.array([(1, 0, -low[0]), (0, 1, -low[1]), (0, 0, 1)]) @ camera @ [(1, 0, -half), (0, 1, -half), (0, 0, 1)]
    )
    size = round(high[0] - low[0]), round(high[1] - low[1])
    photo = cv2.warpPerspective(panel, matrix, size, borderValue=(projector.room_grey,) * 3)
    return capture.add_noise(np.asarray(cv2.GaussianBlur(photo, (0, 0), projector.blur_px), np.uint8), 3, rng)


def _screen(profile: Profile, projector: Projector, half_chord: float, rng: np.random.Generator) -> Pixels:
    """Return the brightness of the square around the screen, with the shadow below."""
    radius = projector.radius_px
    size, scale = 2 * radius + 1, 1.98 * half_chord / profile.x_mm[-1]
    offsets = np.arange(size, dtype=np.float32) - radius
    lands = radius * (1 - projector.lands_share)
    ridges = np.interp(offsets / scale + profile.x_mm[-1] / 2, profile.x_mm, profile.y_mm)
    rough = 0.15 * smooth_noise(rng, (1, size), (1, 25))[0] + 0.04 * smooth_noise(rng, (1, size), (1, 110))[0]
    light = 1 - _cover_below(lands - ridges * scale, size)
    light += _cover_below(lands + (projector.thickness_mm + rough) * scale, size)
    slope, width = np.tan(np.radians(projector.hair_deg)), projector.hair_width_mm * scale
    middle = radius + rng.uniform(-1, 1) * width + slope * offsets
    hair = 1 - rng.uniform(0.7, 1) * (_cover_below(middle - width / 2, size) - _cover_below(middle + width / 2, size))
    light *= hair * np.rot90(hair)
    light *= _vignette(light.shape, projector.vignetting) * (0.96 + 0.015 * smooth_noise(rng, light.shape, (9, 9)))
    shadow = rng.uniform(12, 30) + 0.15 * projector.room_grey
    return np.asarray(cv2.convertScaleAbs(light, alpha=255 - shadow, beta=shadow), np.uint8)


def _housing(half: int, projector: Projector, rng: np.random.Generator) -> Pixels:
    """Return the square around the screen: the room, the screen's dark frame and perhaps a protractor ring."""
    grey, radius = projector.room_grey, projector.radius_px
    panel = np.full((2 * half + 1, 2 * half + 1, 3), grey, np.uint8)
    cv2.circle(panel, (half, half), round(radius * rng.uniform(1.15, 1.24)), (rng.uniform(12, 45),) * 3, -1)
    if projector.protractor:
        inner, shade = rng.uniform(1.015, 1.04), min(230.0, grey * rng.uniform(0.6, 1.2) + 30)
        cv2.circle(panel, (half, half), round(radius * (inner + 0.04)), (shade,) * 3, round(0.08 * radius))
        for degree in range(360):
            way = radius * np.array([np.cos(np.radians(degree)), np.sin(np.radians(degree))])
            start, end = (np.round(half + way * share).astype(int) for share in (inner, inner + 0.025))
            end += (end - start) * (degree % 10 == 0)
            cv2.line(panel, start.tolist(), end.tolist(), (15, 15, 15), 1 + radius // 600)
    return panel
