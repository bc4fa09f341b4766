"""Picture files, as upright 8-bit pixels."""

import io
import warnings
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageFile

from qc_service.gauge.files import jpeg
from qc_service.gauge.files.limits import check_pages, check_pixels, cut_short, refusing_damage
from qc_service.gauge.files.pages import Picture
from qc_service.gauge.files.resolution import Density, as_picture, stated_density

# Pillow's own limit is below A4 at 1200 dpi. Ours is checked for each page before it is decoded.
Image.MAX_IMAGE_PIXELS = None
# Damage is reported by our refusals, and flawed metadata does not matter.
warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.")

_Tag = ExifTags.Base
_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
_BAND_PIXELS = 65536  # converted at a time: few enough to stay in the processor's cache
_MAX_FRAMES = 500  # with thumbnails and masks, which the page limit does not count; ends an endless chain
_OLD_JPEG_COMPRESSION = 6  # the TIFF tag's value for old-style JPEG

_UNWRITTEN_ZERO_BYTES = 16  # so many zero bytes in place of a JPEG's end mark mean that it was not completely copied


def page_frames(data: bytes, kind: str) -> list[int]:
    """Return the frames that are pages, each checked against the limits, with nothing decoded."""
    with refusing_damage(kind), _open(data, kind) as image:
        check_pixels(*image.size)
        if kind == "JPEG":  # further frames are a phone's previews and depth maps
            return [0]
        if kind not in ("TIFF", "HEIF"):  # seeking in an animation would decode it
            count = getattr(image, "n_frames", 1)
            check_pages(count)
            return list(range(count))
        frames: list[int] = []
        for frame in range(_MAX_FRAMES):
            try:
                image.seek(frame)
            except EOFError:
                return frames or [0]
            check_pixels(*image.size)
            is_thumbnail_or_mask = getattr(image, "tag_v2", {}).get(_Tag.NewSubfileType, 0) & 0b101
            if not is_thumbnail_or_mask:
                frames.append(frame)
            check_pages(len(frames))
        check_pages(_MAX_FRAMES)
        return frames


def read_frame(
    data: bytes, kind: str, frame: int, page: int, *, orientation: int | None = None, density: Density | None = None
) -> Picture:
    """Decode one frame. `orientation`, an EXIF code, and `density`, in dots per inch, overrule the file's own."""
    with refusing_damage(kind):
        if kind == "PNG":  # decoding alone ignores the checksums
            _open(data, kind).verify()
        image: Image.Image = _open(data, kind)
        image.seek(frame)
        _check_complete(image, data, kind)
        if kind == "PNG":  # its EXIF may follow the pixels
            image.load()
        tags = _tags(image)
        density, per_inch = (density, True) if density else stated_density(image, data, tags)
        orientation = orientation or tags.get(_Tag.Orientation, 1)
        inverted = kind == "TIFF" and tags.get(_Tag.PhotometricInterpretation) == 0
        if density and orientation in (5, 6, 7, 8):
            density = density[1], density[0]
        if kind == "TIFF" and (inner := _old_jpeg_of(image, data)):
            data, kind, image = inner, "JPEG", _open(inner, "JPEG")
            check_pixels(*image.size)
        pixels = jpeg.decode(data, image.mode) if kind == "JPEG" else _copy_uncompressed(image, data)
        if pixels is not None:
            if orientation not in _TURNS:
                return as_picture(pixels, density, per_inch, page)
            image = Image.fromarray(pixels)
            del pixels
        elif kind == "TIFF":  # Pillow turns a TIFF as it loads it
            _keep_old_jpeg_grey(image, inverted)
            image.load()
            orientation = 1
        if orientation in _TURNS:
            image = image.transpose(_TURNS[orientation])
        deep = image.mode.startswith(("I", "F"))
        return as_picture(
            _from_deep_grey(image, inverted) if deep else _from_eight_bits(image), density, per_inch, page
        )


def jpeg_mode(data: bytes) -> str:
    """Return the JPEG's colour mode, as Pillow names it."""
    return _open(data, "JPEG").mode


def _open(data: bytes, kind: str) -> ImageFile.ImageFile:
    if kind == "HEIF":
        _register_heif()
    return Image.open(io.BytesIO(data), formats=[kind])


@cache
def _register_heif() -> None:
    import pillow_heif

    pillow_heif.register_heif_opener(thumbnails=False, depth_images=False, aux_images=False)


def _check_complete(image: Any, data: bytes, kind: str) -> None:
    """Refuse a file that is cut short. A copy in progress may be filled up with zeros, and zeros decode."""
    if kind == "JPEG" and data.rfind(b"\xff\xd9", image.fp.tell()) < 0:
        raise cut_short()
    if kind == "TIFF":
        tags = image.tag_v2
        starts = tags.get(_Tag.StripOffsets) or tags.get(_Tag.TileOffsets, ())
        lengths = tags.get(_Tag.StripByteCounts) or tags.get(_Tag.TileByteCounts, ())
        if any(start + length > len(data) for start, length in zip(starts, lengths, strict=False)):
            raise cut_short()


def _old_jpeg_of(image: Any, data: bytes) -> bytes | None:
    """The JPEG in an old-style TIFF, if it is in one piece. The TIFF's own decoder does not notice data missing."""
    tags = image.tag_v2
    start, starts = tags.get(_Tag.JpegIFOffset), tags.get(_Tag.StripOffsets, ())
    if (
        tags.get(_Tag.Compression) != _OLD_JPEG_COMPRESSION
        or not start
        or tags.get(_Tag.PhotometricInterpretation) in (0, 2)
    ):
        return None
    end = start + tags.get(_Tag.JpegIFByteCount, 0)
    if len(starts) == 1 and start <= starts[0] <= end:
        end = max(end, starts[0] + sum(tags.get(_Tag.StripByteCounts, ())))
    elif not all(start <= each < end for each in starts):
        return None
    inner = data[start:end]
    if not inner.startswith(b"\xff\xd8") or b"\xff\xda" not in inner:
        return None
    if b"\xff\xd9" not in inner and inner.endswith(bytes(_UNWRITTEN_ZERO_BYTES)):
        raise cut_short()
    return jpeg.standard_form(inner if b"\xff\xd9" in inner else inner + b"\xff\xd9", image.height)


def _keep_old_jpeg_grey(image: Any, inverted: bool) -> None:
    """Pillow takes every TIFF with old-style JPEG for colour, and then fails on a grey one."""
    tags = image.tag_v2
    samples = tags.get(_Tag.SamplesPerPixel, 1 if tags.get(_Tag.PhotometricInterpretation) in (0, 1) else 3)
    if tags.get(_Tag.Compression) == _OLD_JPEG_COMPRESSION and samples == 1:
        image._mode = "L"
        image.tile = [tile._replace(args=("L;I" if inverted else "L", *tile.args[1:])) for tile in image.tile]


def _copy_uncompressed(image: Any, data: bytes) -> NDArray[np.uint8] | None:
    """The strips of a plain TIFF are the array already."""
    width, height = image.size
    if image.format != "TIFF" or image.mode not in ("L", "RGB") or image.tag_v2.get(_Tag.Orientation, 1) != 1:
        return None
    strips, row = [], 0
    for codec, (left, top, right, bottom), start, layout in image.tile:
        if codec != "raw" or layout != (image.mode, 0, 1) or (left, top, right) != (0, row, width):
            return None
        strips.append(np.frombuffer(data, np.uint8, (bottom - top) * width * len(image.mode), start))
        row = bottom
    return np.concatenate(strips).reshape((height, width) if image.mode == "L" else (height, width, 3))


def _tags(image: Image.Image) -> dict[int, Any]:
    wanted = (_Tag.Orientation, _Tag.XResolution, _Tag.YResolution, _Tag.ResolutionUnit, _Tag.PhotometricInterpretation)
    tags: dict[int, Any] = {}
    try:
        exif = image.getexif()
        tags |= {tag: exif[tag] for tag in wanted if tag in exif}
        tags[_Tag.FocalLength] = exif.get_ifd(ExifTags.IFD.Exif).get(_Tag.FocalLength)
    except Exception:  # flawed metadata is no reason to refuse good pixels
        pass
    return tags


def _bands(image: Image.Image) -> list[tuple[int, int, int, int]]:
    """Converting band by band spares the two whole copies that np.asarray(image) makes."""
    width, height = image.size
    rows = max(1, _BAND_PIXELS // width)
    return [(0, top, width, min(top + rows, height)) for top in range(0, height, rows)]


def _from_eight_bits(image: Image.Image) -> NDArray[np.uint8]:
    palette = np.reshape(image.getpalette() or [], (-1, 3)) if image.mode == "P" else None
    grey = image.mode in ("1", "L", "LA") or (palette is not None and bool((palette == palette[:, :1]).all()))
    mode = "L" if grey else "RGB"
    transparent = image.has_transparency_data
    pixels = np.empty((image.height, image.width) if grey else (image.height, image.width, 3), np.uint8)
    for box in _bands(image):
        band = image.crop(box)
        if transparent:
            layer = band.convert("RGBA")
            band = Image.new("RGB", band.size, "white")
            band.paste(layer, mask=layer)
        if band.mode != mode:
            band = band.convert(mode)
        pixels[box[1] : box[3]].reshape(-1)[:] = np.frombuffer(band.tobytes(), np.uint8)
    return pixels


def _from_deep_grey(image: Image.Image, inverted: bool) -> NDArray[np.uint8]:
    """Scale to 8 bits from the smallest usual depth that holds the data: a 16-bit file may use 10, 12 or 14."""
    boxes = _bands(image)
    brightest = max(float(np.nan_to_num(np.asarray(image.crop(box)), posinf=0).max()) for box in boxes)
    white = next((2**bits - 1 for bits in (1, 8, 10, 12, 14, 16) if brightest < 2**bits), brightest)
    pixels = np.empty((image.height, image.width), np.uint8)
    for box in boxes:
        band = np.asarray(image.crop(box)).astype(np.float32)
        if image.mode == "F":
            band = np.nan_to_num(band, nan=white, posinf=white, neginf=0)
        pixels[box[1] : box[3]] = np.clip(band * (255 / white) + 0.5, 0, 255)
    # Pillow honours a TIFF's "white is zero" only up to 8 bits.
    return np.invert(pixels, out=pixels) if inverted else pixels
