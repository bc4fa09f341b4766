"""The size and the shape of a picture's pixels, from whichever of its tags gives them."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from qc_service.gauge.files.limits import check_pixels
from qc_service.gauge.files.pages import Picture, believable_dpi

Density = tuple[float, float]  # pixels in a length, along x and y

_Tag = ExifTags.Base
_MAX_PIXEL_ASPECT = 8  # a fax's pixels are 4:1 at most; a tag beyond this is corrupt, and is ignored

_MIN_PIXEL_ASPECT = 1.005  # of a pixel's long side to its short one; pixels nearer to square are not worth resampling


def stated_density(image: Image.Image, data: bytes, tags: dict[int, Any]) -> tuple[Density | None, bool]:
    """Return the density, and whether it is per inch. If not, it gives only the shape of the pixels."""
    info = image.info
    per_inch: list[Any] = []
    shapes: list[Any] = [info.get("jfif_density"), info.get("aspect"), info.get("pixel_aspect_ratio", ())[::-1]]
    if image.format in ("PNG", "BMP") or info.get("jfif_unit") in (1, 2):
        per_inch.append(info.get("dpi"))
    if image.format == "GIF" and data[12]:
        shapes.append((64, data[12] + 15))
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        x, y = float(tags[_Tag.XResolution]), float(tags.get(_Tag.YResolution, tags[_Tag.XResolution]))
        shapes.append((x, y))
        factor = {2: 1.0, 3: 2.54}[tags.get(_Tag.ResolutionUnit, 2)]
        per_inch.append((x * factor, y * factor))
    if not tags.get(_Tag.FocalLength):  # a camera writes 180, 300 or 350 whatever its distance from the sheet
        for density in filter(None, per_inch):
            if dpi := believable_dpi(*map(float, density)):
                return dpi, True
    return next((shape for shape in per_inch + shapes if shape and _is_oblong(shape)), None), False


def as_picture(pixels: NDArray[np.uint8], density: Density | None, per_inch: bool, page: int) -> Picture:
    """Return the pixels as a Picture. Oblong ones are enlarged to squares if no resolution gives their shape."""
    dpi = believable_dpi(*density) if density and per_inch else None
    if dpi is None and density and _is_oblong(density):
        width, height = (
            round(side * max(density) / own) for side, own in zip(pixels.shape[1::-1], density, strict=True)
        )
        check_pixels(width, height)
        pixels = np.array(Image.fromarray(pixels).resize((width, height), Image.Resampling.BICUBIC))
    return Picture(pixels, dpi, page)


def _is_oblong(density: Density) -> bool:
    return min(density) > 0 and _MIN_PIXEL_ASPECT < max(density) / min(density) <= _MAX_PIXEL_ASPECT
