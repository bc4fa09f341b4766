"""Find whether a page is a form, where it lies in the picture, and what its codes say."""

from dataclasses import dataclass

import numpy as np
import zxingcpp

from qc_service.gauge.form.code import FormCode, parse_code
from qc_service.gauge.form.layout import CODE, MARKS
from qc_service.gauge.form.marks import Placing, find_marks, has_black_patches, reduce_for_search
from qc_service.gauge.geometry import Array, shift, stretch
from qc_service.gauge.imaging import grey, smooth, warp

CODE_PX_PER_MM = 7  # of the rectified QR code; with much less, the decoder could not tell its squares apart
CODE_MARGIN_MM = 6  # cut out around the code, for its quiet zone and any error in its position
_QR_ONLY = zxingcpp.BarcodeFormats(zxingcpp.QRCode)

DESPECKLE_BLUR_PX = 1.3  # smooths dithering and specks, which hide the code's modules
UNSHARP_BLUR_PX = 4  # sigma of the blurred copy that is subtracted to sharpen a code that is out of focus
# The picture's weight in that sharpening. The blurred copy's is 2, so any other value would change the brightness.
UNSHARP_GAIN = 3


@dataclass(frozen=True, eq=False)
class Form:
    """A form's position and own code. Either may be missing: a code can be smudged, and a label has no marks."""

    placing: Placing | None = None
    code: FormCode | None = None
    codes: tuple[FormCode, ...] = ()  # all on the page, the form's own first

    @property
    def text(self) -> str | None:
        """All the codes, separated by spaces, or None if there is none."""
        return " ".join(map(str, self.codes)) or None


def find_form(pixels: Array) -> Form:
    """Return what the picture shows of a form's corner marks and QR codes."""
    if not has_black_patches(pixels):
        return Form()
    small, to_picture = reduce_for_search(pixels)
    placing = find_marks(small, to_picture, MARKS)
    anywhere = _read_codes(small)
    if placing is None:
        return Form(None, _of_form(anywhere), anywhere)
    corner = shift(CODE.left - CODE_MARGIN_MM, CODE.top - CODE_MARGIN_MM)
    frame = placing.to_picture @ corner @ stretch(1 / CODE_PX_PER_MM, 1 / CODE_PX_PER_MM)
    side = round((CODE.width + 2 * CODE_MARGIN_MM) * CODE_PX_PER_MM)
    squared = warp(small, np.linalg.inv(to_picture) @ frame, (side, side))
    own = _read_codes(squared) or _read_hard_code(grey(warp(pixels, frame, (side, side))))
    return Form(placing, _of_form(own), tuple(dict.fromkeys(own + anywhere)))


def _of_form(codes: tuple[FormCode, ...]) -> FormCode | None:
    """Return the one code that is not a label's, or None if there is none or more than one."""
    of_forms = [code for code in codes if not code.of_label]
    return of_forms[0] if len(of_forms) == 1 else None


def _read_hard_code(squared: Array) -> tuple[FormCode, ...]:
    """Read the code as it is, then smoothed in case it is speckled, then sharpened in case it is blurred."""
    light = squared.astype(np.float32)
    soft, blurred = (smooth(smooth(light, px).T, px).T for px in (DESPECKLE_BLUR_PX, UNSHARP_BLUR_PX))
    versions = (light, soft, UNSHARP_GAIN * soft - 2 * blurred)
    return next(filter(None, (_read_codes(each.clip(0, 255).astype(np.uint8)) for each in versions)), ())


def _read_codes(picture: Array) -> tuple[FormCode, ...]:
    """Return the different codes of forms and labels in the picture, the labels' last."""
    found = zxingcpp.read_barcodes(np.ascontiguousarray(picture), _QR_ONLY, try_invert=False)
    codes = {code for each in found if (code := parse_code(each.text))}
    return tuple(sorted(codes, key=lambda code: (code.of_label, str(code))))
