"""A gypsum cast lying on a flatbed. It is the shell's negative: its ridges are the gaps."""

from dataclasses import dataclass

import cv2
import numpy as np

from image_samples import capture
from image_samples.canvas import Pixels, smooth_noise
from image_samples.profiles import Profile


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


def draw_cast(profile: Profile, cast: Cast, rng: np.random.Generator) -> Pixels:
    scale = cast.dpi / 25.4
    length, margin = profile.x_mm[-1] * scale, 0.0 if cast.runs_off else 1.5 * scale
    width, height = round(length + 2 * margin), round((cast.thickness_mm + 4.5) * scale)
    x = np.arange(width) - margin
    top = 2.0 * scale + rng.uniform() - np.interp(x / scale, profile.x_mm, profile.y_mm) * scale
    rough = 0.2 * smooth_noise(rng, (1, width), (1, 25))[0] + 0.05 * smooth_noise(rng, (1, width), (1, 110))[0]
    bottom = (2.0 + cast.thickness_mm + rough) * scale
    rows = np.arange(height, dtype=np.float32)[:, None]
    inside = np.minimum((rows - top) / np.hypot(1, np.gradient(top)), bottom - rows)
    if not cast.runs_off:
        inside = np.minimum(inside, np.minimum(x, length - x))
    solid = np.round(255 * np.clip(inside + 0.5, 0, 1)).astype(np.uint8)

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

    cover = cv2.GaussianBlur(capture.turn(solid, cast.rotation_deg, (0, 0, 0)), (0, 0), 0.9).astype(np.float32) / 255
    air, gypsum = (238, 32) if cast.backlit else (26, 226)
    grain = 3 * smooth_noise(rng, cover.shape, (cover.shape[0] // 6, cover.shape[1] // 6))
    light = 1 - cast.shadow * np.linspace(0, 1, cover.shape[1], dtype=np.float32)
    grey = np.clip((air + cover * (gypsum + grain - air)) * light, 0, 255).astype(np.uint8)
    return capture.add_noise(grey, cast.noise, rng)
