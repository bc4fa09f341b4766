"""Forms for tests. All their scans and photos are simulated."""

import io
from functools import cache

import pypdfium2

from image_samples.capture import encode
from image_samples.forms import Handling, fill_form, print_form
from image_samples.profiles import Shape
from qc_service.gauge.form.code import FormCode
from qc_service.lot_forms.paper import Particulars, form_pdf

STRANGER = FormCode(plant="0A1B2C3D", lot_id=1, round=1, stamp="AB3D", magnification=20)
# Equal gaps cannot be recognised, so one shape can stand for many specimens.
SHAPES = {
    "pass": Shape(psi_percent=16, delta_mm=0.05, variation=0),
    "marginal": Shape(psi_percent=88, delta_mm=0.15, variation=0),
}


@cache
def form_with(code=STRANGER, address=None):
    """It needs no plant, and is another plant's to any."""
    facts = {"tube_type": ("Tube type", "BRT-49"), "mill": ("Mill", "Стан 1")}
    address = address or f"http://qc.example:8000/q/{code}"
    return form_pdf(Particulars(code=code, address=address, plant_name="", lot_number="7", facts=facts, pitch_mm=3.33))


def blank_scan(pdf):
    return encode(print_form(pdf, 100), "PDF", 100)


def drawn_scan(pdf, verdict="pass", kind="PDF", **handling):
    """Neatly drawn, and as coarse as will do."""
    form = fill_form(pdf, SHAPES[verdict], Handling(**{"dpi": 130, "hand": None, **handling}))
    return encode(form.pixels, kind, form.dpi)


def stack_of(pdfs):
    stack, file = pypdfium2.PdfDocument.new(), io.BytesIO()
    for pdf in pdfs:
        stack.import_pages(pypdfium2.PdfDocument(pdf))
    stack.save(file)
    return file.getvalue()
