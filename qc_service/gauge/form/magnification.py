"""The magnification that a form was printed for, against the one that came with its scan."""

import math
from collections.abc import Callable
from dataclasses import replace

from qc_service.gauge.choice import Choice
from qc_service.gauge.form.code import UNREAD_CODE, FormCode
from qc_service.gauge.form.finding import Form
from qc_service.gauge.model import Setup
from qc_service.language.messages import Message

STRETCH_TOLERANCE = 1e-3  # relative; rounding of the magnifications must not send a scan to review


def read_page(form: Form, stated: Setup, read: Callable[[Setup], Choice]) -> Choice:
    """Measure a page that may be a form, and add its codes to the result.

    A form whose own code cannot be read needs a stated vertical magnification. The other one may be only a default,
    and a label does not say what the form was printed for.
    """
    choice = _read_as_printed(form.code, stated, read) if form.code else read(stated)
    result = replace(choice.measurement, form_code=form.text)
    is_form = form.placing or not all(code.of_label for code in form.codes)
    if is_form and not (form.code or stated.vertical_magnification):
        result = replace(result, status="review", reasons=(UNREAD_CODE, *result.reasons))
    return replace(choice, measurement=result)


def _read_as_printed(code: FormCode, stated: Setup, read: Callable[[Setup], Choice]) -> Choice:
    """Measure at the form's magnification, unless the fin pitch fits only the stated one, which is often a default.

    Nothing on a sheet can confirm the vertical magnification, so there a disagreement needs a person.
    """
    printed = (code.vertical_magnification or code.magnification) / code.magnification
    stretch = stated.stretch if stated.vertical_magnification else printed

    def read_at(magnification: float) -> Choice:
        return read(replace(stated, magnification=magnification, vertical_magnification=magnification * stretch))

    choice, notes, doubts = read_at(code.magnification), [], []
    if stated.magnification != code.magnification:
        if not _fits_pitch(choice) and _fits_pitch(other := read_at(stated.magnification)):
            choice = other
            notes.append(
                Message(
                    "The form was printed for a magnification of {printed:g}, but the fin pitch shows {stated:g}.",
                    printed=code.magnification,
                    stated=stated.magnification,
                )
            )
        else:
            notes.append(Message("The magnification is the form's: {value:g}.", value=code.magnification))
    if not math.isclose(stretch, printed, rel_tol=STRETCH_TOLERANCE):
        doubts.append(
            Message(
                "The form was printed for a vertical magnification of {printed:g}, but {stated:g} was given. "
                "Check which of them the profile is drawn to.",
                printed=printed * code.magnification,
                stated=stated.vertical_magnification,
            )
        )
    result = choice.measurement
    result = replace(result, reasons=(*doubts, *result.reasons), notes=(*result.notes, *notes))
    return replace(choice, measurement=replace(result, status="review") if doubts else result)


def _fits_pitch(choice: Choice) -> bool:
    return "pitch" in choice.measurement.scale_witnesses
