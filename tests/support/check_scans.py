"""Simulated scans of the check sheet."""

import io
from functools import cache

import numpy as np
import pypdfium2 as pdfium
from PIL import Image, ImageFilter

from qc_service.gauge_checks.sheet import check_sheet
from qc_service.language.i18n import use_language


@cache
def printed(dpi=200, language="en"):
    with use_language(language):
        return pdfium.PdfDocument(check_sheet())[0].render(dpi / 72, grayscale=True).to_pil().copy()


def scanned(dpi=200, *, stretch=(1, 1), turn=0, blur_mm=0, noise=0, language="en"):
    """`stretch` is along the sheet and across it, and `blur_mm` a Gaussian's σ."""
    picture = printed(dpi, language)
    picture = picture.resize([round(side * by) for side, by in zip(picture.size, stretch, strict=True)], Image.BICUBIC)
    picture = picture.rotate(turn, Image.BICUBIC, expand=True, fillcolor=255)
    picture = picture.filter(ImageFilter.GaussianBlur(blur_mm * dpi / 25.4))
    if noise:
        grain = np.random.default_rng(0).normal(0, noise, picture.size[::-1])
        picture = Image.fromarray((30 + 0.8 * np.asarray(picture) + grain).clip(0, 255).astype(np.uint8))
    return picture


def as_file(picture, dpi=200, kind="JPEG", **options):
    """`dpi` is the tag: one figure, a pair or None."""
    buffer = io.BytesIO()
    tag = {"dpi": dpi if isinstance(dpi, tuple) else (dpi, dpi)} if dpi else {}
    picture.save(buffer, kind, **tag, **options)
    return buffer.getvalue()
