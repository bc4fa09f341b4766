"""Forms for tests. All their scans and photos are simulated."""

from functools import cache

from qc_service.forms.paper import Particulars, form_pdf
from qc_service.gauge.form.code import FormCode

STRANGER = FormCode(plant="0A1B2C3D", lot_id=1, round=1, stamp="AB3D", magnification=20)


@cache
def form_with(code=STRANGER, address=None):
    """It needs no plant, and is another plant's to any."""
    facts = {"tube_type": ("Tube type", "BRT-49"), "mill": ("Mill", "Стан 1")}
    address = address or f"http://qc.example:8000/q/{code}"
    return form_pdf(Particulars(code=code, address=address, plant_name="", lot_number="7", facts=facts, pitch_mm=3.33))
