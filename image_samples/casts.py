"""A gypsum cast lying on a flatbed. It is the shell's negative: its ridges are the gaps."""

from dataclasses import dataclass

import cv2
import numpy as np

from image_samples import capture
from image_samples.canvas import Pixels, smooth_noise
from image_samples.clutter import CLUTTER, crumb
from image_samples.profiles import Profile, bow_mm


@dataclass(frozen=True, kw_only=True)
class Cast:
    dpi: float = 2400.0
    backlit: bool = False  # dark on light
    thickness_mm: float = 3.0
    rotation_deg: float = 0.0
    pores: int = 40
    dust: int = 30
    chips: int = 0  # pores that open onto the profile; the truth is that of the whole cast
    shadow: float = 0.0  # the share of the light lost from one end to the other
    runs_off: bool = False  # the picture's edge cuts off both ends of the cast
    noise: float = 3.0
    file_format: str = "JPEG"
    quality: int = 90
    bow: float = 0.0  # its height as a share of the length, of either sign
    flat_back: bool = False  # the other long edge is sawn or ground straight
    breaks: int = 0  # flakes knocked out of the profile's edge; the truth is that of the whole cast
    side_wall_mm: float = 0.0  # the scanner sees the wall below the profile aslant, as a grey band this wide
    end_walls: bool = False  # the mould has left a raised rim at each end
    clutter: tuple[str, ...] = ()  # of clutter.CLUTTER


def draw_cast(profile: Profile, cast: Cast, rng: np.random.Generator) -> Pixels:
    scale = cast.dpi / 25.4
    length, margin = profile.x_mm[-1] * scale, 0.0 if cast.runs_off else 1.5 * scale
    width, height = round(length + 2 * margin), round((cast.thickness_mm + 4.5) * scale)
    x = np.arange(width) - margin
    top = 2.0 * scale + rng.uniform() - np.interp(x / scale, profile.x_mm, profile.y_mm) * scale
    rough = 0.2 * smooth_noise(rng, (1, width), (1, 25))[0] + 0.05 * smooth_noise(rng, (1, width), (1, 110))[0]
    bow = bow_mm(profile.x_mm, cast.bow)
    sprung = np.interp(x / scale, profile.x_mm, bow) * scale if cast.bow else 0.0
    top -= sprung
    bottom = (2.0 + cast.thickness_mm + (0.02 if cast.flat_back else 1) * rough) * scale - sprung
    rim = rng.uniform(0.4, 1.0) * scale if cast.end_walls else 0.0
    if rim:
        beyond = np.maximum(-x, x - length) / scale
        top -= np.clip(beyond / rng.uniform(0.04, 0.25), 0, 1) * rng.uniform(0.3, 1.3) * scale
    rows = np.arange(height, dtype=np.float32)[:, None]
    inside = np.minimum((rows - top) / np.hypot(1, np.gradient(top)), bottom - rows)
    if not cast.runs_off:
        inside = np.minimum(inside, np.minimum(x, length - x) + rim)
    solid = np.round(255 * np.clip(inside + 0.5, 0, 1)).astype(np.uint8)
    if cast.side_wall_mm:
        out = (top - rows) / (cast.side_wall_mm * scale)
        wall = np.clip((1 - out) * 5, 0, 1) * (1 - 0.35 * out) * (out > -1) * (np.minimum(x, length - x) + rim > 0)
        solid += ((255 - solid) * rng.uniform(0.22, 0.41) * wall).astype(np.uint8)

    def spot(column: float, row: float, radius_mm: float, value: int) -> None:
        centre = round(column * 16), round(row * 16)
        cv2.circle(solid, centre, round(radius_mm * scale * 16), value, -1, cv2.LINE_AA, shift=4)

    for column in rng.integers(round(margin + 0.3 * scale), round(margin + length - 0.3 * scale), cast.pores):
        row = rng.uniform(top[column] + 0.15 * scale, bottom[column])
        spot(column, row, rng.uniform(0.02, 0.08), 255 if cast.backlit else int(rng.integers(20, 170)))
    for column in rng.integers(round(margin + scale), round(margin + length - scale), cast.chips):
        spot(column, top[column] + 0.01 * scale, rng.uniform(0.03, 0.07), 0)
    for column, row in rng.integers((width, height), size=(cast.dust, 2)):
        if inside[row, column] < 0:
            spot(column, row, rng.uniform(0.01, 0.035), int(rng.integers(120, 255)))
    for column in rng.integers(round(margin), round(margin + length), cast.breaks):
        crumb(solid, (column, top[column]), rng.uniform((0.06, 0.04), (0.2, 0.14)) * scale, 0, rng)
    for name in cast.clutter:
        solid = CLUTTER[name](solid, scale, rng)

    cover = cv2.GaussianBlur(capture.turn(solid, cast.rotation_deg, (0, 0, 0)), (0, 0), 0.9).astype(np.float32) / 255
    air, gypsum = (238, 32) if cast.backlit else (26, 226)
    grain = 3 * smooth_noise(rng, cover.shape, (cover.shape[0] // 6, cover.shape[1] // 6))
    light = 1 - cast.shadow * np.linspace(0, 1, cover.shape[1], dtype=np.float32)
    grey = np.clip((air + cover * (gypsum + grain - air)) * light, 0, 255).astype(np.uint8)
    return capture.add_noise(grey, cast.noise, rng)
