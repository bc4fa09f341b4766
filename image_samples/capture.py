"""From an upright sheet to a file: the scanner, the copier, the phone and the encoder."""

import io
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image

from image_samples.canvas import Colour, Pixels, smooth_noise

LID = (238, 238, 240)
DESK = (96, 72, 52)
SUFFIXES = {"JPEG": "jpg", "PNG": "png", "TIFF": "tif", "BMP": "bmp", "WEBP": "webp", "HEIF": "heic", "PDF": "pdf"}


def turn(pixels: Pixels, degrees: float, background: Colour = LID) -> Pixels:
    """Anticlockwise, in a frame that grows to hold it all."""
    if degrees % 90 == 0:
        return np.ascontiguousarray(np.rot90(pixels, int(degrees // 90)))
    height, width = pixels.shape[:2]
    matrix = np.asarray(cv2.getRotationMatrix2D((width / 2, height / 2), degrees, 1), float)
    size = np.abs(matrix[:, :2]) @ (width, height)
    matrix[:, 2] += (size - (width, height)) / 2
    return np.asarray(cv2.warpAffine(pixels, matrix, (int(size[0]), int(size[1])), borderValue=background), np.uint8)


def add_noise(pixels: Pixels, sigma: float, rng: np.random.Generator) -> Pixels:
    """One patch of noise, repeated with shifts, costs far less than fresh noise for every pixel."""
    if not sigma:
        return pixels
    height, width = pixels.shape[:2]
    patch = np.round(rng.standard_normal((64, width + 256), dtype=np.float32) * sigma).astype(np.int8)
    if pixels.ndim == 3:
        patch = np.repeat(patch[:, :, None], 3, axis=2)
    for top in range(0, height, 64):
        band, shift = pixels[top : top + 64], rng.integers(256)
        band[:] = cv2.add(band, patch[: len(band), shift : shift + width], dtype=cv2.CV_8U)
    return pixels


def photocopy(pixels: Pixels, px_per_mm: float, rng: np.random.Generator) -> Pixels:
    """Grey, hard in contrast, and specked with toner."""
    grey = cv2.GaussianBlur(cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY), (0, 0), 0.05 * px_per_mm)
    curve = 255 / (1 + np.exp((160 - np.arange(256)) / 18))
    copy = np.asarray(cv2.LUT(grey, curve.astype(np.uint8)), np.uint8)
    height, width = copy.shape
    for _ in range(int(height * width / px_per_mm**2 / 60)):
        centre = int(rng.integers(width)), int(rng.integers(height))
        cv2.circle(copy, centre, round(rng.uniform(0.04, 0.22) * px_per_mm), int(rng.integers(90)), -1)
    return copy


def photograph(pixels: Pixels, rng: np.random.Generator) -> Pixels:
    """The sheet on a desk, seen from a little to one side, in warm light with the edge of a shadow across it."""
    height, width = pixels.shape[:2]
    corners = _corners(width, height)
    margin = 0.08 * max(width, height)
    seen = corners + margin + rng.uniform(-0.035, 0.035, (4, 2)) * (width, height)
    size = round(width + 2 * margin), round(height + 2 * margin)
    matrix = cv2.getPerspectiveTransform(corners, seen.astype(np.float32))
    return _lit(np.asarray(cv2.warpPerspective(pixels, matrix, size, borderValue=DESK), np.uint8), rng)


def close_up(pixels: Pixels, middle_row: float, rng: np.random.Generator) -> Pixels:
    """Return a photograph of the band of the sheet around `middle_row`. It shows none of the sheet's edges."""
    height, width = pixels.shape[:2]
    band = min(round(width * rng.uniform(0.35, 0.55)), height)
    top = int(np.clip(middle_row - band * rng.uniform(0.4, 0.6), 0, height - band))
    return _lit(_inset(pixels[top : top + band], (0.025, 0.06), rng), rng)


def scanning_app(pixels: Pixels, rng: np.random.Generator) -> Pixels:
    """Return a phone app's page: cut out by corners found a little off, stretched, whitened and sharpened."""
    page = cv2.resize(_inset(pixels, (0.008, 0.012), rng), None, fx=1, fy=rng.uniform(0.97, 1.03))
    sharp = cv2.addWeighted(page, 1.6, cv2.GaussianBlur(page, (0, 0), 2), -0.6, 0)
    white, gamma = np.percentile(page[::8, ::8], 70, axis=(0, 1)), rng.uniform(1, 1.7)
    curves = 255 * np.minimum(np.arange(256)[:, None, None] / white, 1) ** gamma
    return np.asarray(cv2.LUT(sharp, curves.astype(np.uint8)), np.uint8)


def office_grey(pixels: Pixels, rng: np.random.Generator) -> Pixels:
    """Return a soft grey scan whose paper is lightened."""
    grey = cv2.GaussianBlur(cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY), (0, 0), rng.uniform(0.4, 0.8))
    return np.asarray(cv2.convertScaleAbs(grey, alpha=rng.uniform(245, 262) / np.median(grey[::8, ::8])), np.uint8)


def threshold(pixels: Pixels, rng: np.random.Generator) -> Pixels:
    """Return a black-and-white scan, in which the grid may be lost, broken or kept."""
    return (add_noise(office_grey(pixels, rng), 6, rng) > rng.uniform(140, 205)).astype(np.uint8) * np.uint8(255)


def add_streak(pixels: Pixels, lands_row: float, px_per_mm: float, rng: np.random.Generator) -> None:
    """Draw the line that dirt in a sheet feeder leaves from edge to edge, often near the lands."""
    near = lands_row + rng.choice((-1, 1, 1)) * rng.uniform(2, 16) * px_per_mm
    lines, place = (pixels, near) if rng.random() < 0.6 else (pixels, rng.uniform(0, len(pixels)))
    if rng.random() < 0.15:
        lines, place = pixels.swapaxes(0, 1), rng.uniform(0, pixels.shape[1])
    colours = (30, 30, 30), (30, 30, 30), (130, 130, 130), (255, 255, 255), (230, 40, 60), (40, 190, 70), (50, 70, 230)
    band = lines[round(place) : round(place) + rng.integers(1, 5)]
    band[:] = band + rng.uniform(0.35, 0.95) * (np.array(colours[rng.integers(len(colours))]) - band)


def _corners(width: int, height: int) -> NDArray[np.float32]:
    return np.array([(0, 0), (width, 0), (width, height), (0, height)], np.float32)


def _inset(pixels: Pixels, shares: tuple[float, float], rng: np.random.Generator) -> Pixels:
    """Move each corner inwards by up to these shares of the width and height, and fill the picture with the rest."""
    size = pixels.shape[1], pixels.shape[0]
    corners = _corners(*size)
    seen = corners + (size - 2 * corners) * shares * rng.uniform(0, 1, (4, 2))
    matrix = cv2.getPerspectiveTransform(seen.astype(np.float32), corners)
    return np.asarray(cv2.warpPerspective(pixels, matrix, size, borderMode=cv2.BORDER_REPLICATE), np.uint8)


def _lit(photo: Pixels, rng: np.random.Generator) -> Pixels:
    rows, columns = np.mgrid[-1:1:96j, -1:1:128j]
    angle = rng.uniform(0, 2 * np.pi)
    edge = columns * np.cos(angle) + rows * np.sin(angle) + rng.uniform(-0.4, 0.4)
    light = (0.72 + 0.17 * np.tanh(edge / 0.07)) * (1 - 0.1 * (rows**2 + columns**2))
    light += 0.015 * smooth_noise(rng, light.shape, (4, 5))
    lit = cv2.resize((light[:, :, None] * (255, 246, 222)).astype(np.uint8), photo.shape[1::-1])
    return np.asarray(cv2.GaussianBlur(cv2.multiply(photo, lit, scale=1 / 255), (0, 0), 0.8), np.uint8)


def curl(pixels: Pixels, share: float, rng: np.random.Generator) -> Pixels:
    """A sheet that does not lie flat. Lines along it bow by up to `share` of its length, and its lifted end darkens."""
    height, width = pixels.shape[:2]
    pad = round(abs(share) * width) + 2
    size = width, height + 2 * pad
    v, u = np.mgrid[-1:1:64j, -1:1:256j]
    lifted = (1 + rng.choice((-1, 1)) * u) / 2
    bend = (1 - u**2) * (0.8 + 0.4 * lifted) * (0.8 + rng.uniform(-0.2, 0.2) * v)
    down = cv2.resize((share * width * bend - pad).astype(np.float32), size)
    down += np.arange(size[1], dtype=np.float32)[:, None]
    across = cv2.resize((abs(share) * width * u * lifted**3).astype(np.float32), size)
    across += np.arange(width, dtype=np.float32)
    light = cv2.resize(np.repeat(255 - 35 * lifted[:, :, None] ** 4, 3, axis=2).astype(np.uint8), (width, height))
    shaded = cv2.multiply(pixels, light, scale=1 / 255)
    return np.asarray(cv2.remap(shaded, across, down, cv2.INTER_LINEAR, borderValue=DESK), np.uint8)


def encode(pixels: Pixels, file_format: str, dpi: float | None, *, quality: int = 85, one_bit: bool = False) -> bytes:
    """WebP and HEIC have no resolution tag, so they lose `dpi`."""
    image = Image.fromarray(pixels)
    options: dict[str, Any] = {"dpi": (dpi, dpi)} if dpi else {}
    if one_bit:
        image = image.convert("L").convert("1", dither=Image.Dither.NONE)
    if file_format == "HEIF":
        import pillow_heif

        pillow_heif.register_heif_opener()
    if file_format == "TIFF":
        options["compression"] = "group4" if one_bit else "tiff_lzw"
    elif file_format == "PNG":
        options["compress_level"] = 9 if one_bit else 1
    elif not one_bit:
        options["quality"] = quality
    file = io.BytesIO()
    image.save(file, file_format, **options)
    return file.getvalue()
