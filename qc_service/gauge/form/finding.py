"""Is this page a form, how does it lie, and what does its code say?"""

from dataclasses import dataclass

import numpy as np
import zxingcpp

from qc_service.gauge.form.code import FormCode, parse_code
from qc_service.gauge.form.layout import CODE, MARKS
from qc_service.gauge.form.marks import Placing, find_marks, has_black_patches, reduce_for_search
from qc_service.gauge.geometry import Array, shift, stretch
from qc_service.gauge.imaging import grey, smooth, warp

CODE_PX_PER_MM = 7
CODE_MARGIN_MM = 6
_QR_ONLY = zxingcpp.BarcodeFormats(zxingcpp.QRCode)


@dataclass(frozen=True, eq=False)
class Form:
    """Either may be missing: a code can be smudged, and a label on a plain sheet has no marks."""

    placing: Placing | None = None
    code: FormCode | None = None


def find_form(pixels: Array) -> Form:
    if not has_black_patches(pixels):
        return Form()
    small, to_picture = reduce_for_search(pixels)
    placing = find_marks(small, to_picture, MARKS)
    if placing is None:
        return Form(code=_read_code(small))
    corner = shift(CODE.left - CODE_MARGIN_MM, CODE.top - CODE_MARGIN_MM)
    frame = placing.to_picture @ corner @ stretch(1 / CODE_PX_PER_MM, 1 / CODE_PX_PER_MM)
    side = round((CODE.width + 2 * CODE_MARGIN_MM) * CODE_PX_PER_MM)
    squared = warp(small, np.linalg.inv(to_picture) @ frame, (side, side))
    return Form(placing, _read_code(squared) or _read_hard_code(grey(warp(pixels, frame, (side, side)))))


def _read_hard_code(squared: Array) -> FormCode | None:
    """As it is; softened, for a dithered or speckled one; and sharpened, for one out of focus."""
    light = squared.astype(np.float32)
    soft, blurred = (smooth(smooth(light, px).T, px).T for px in (1.3, 4))
    versions = (light, soft, 3 * soft - 2 * blurred)
    return next(filter(None, (_read_code(each.clip(0, 255).astype(np.uint8)) for each in versions)), None)


def _read_code(picture: Array) -> FormCode | None:
    """Two forms in one picture are neither's."""
    found = zxingcpp.read_barcodes(np.ascontiguousarray(picture), _QR_ONLY, try_invert=False)
    codes = {code for each in found if (code := parse_code(each.text))}
    return codes.pop() if len(codes) == 1 else None
