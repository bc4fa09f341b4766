"""Print the forms or the labels of lots."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from qc_service.errors import ConflictError, InputError
from qc_service.exports.pdf import file_name
from qc_service.gauge.form.code import LEAST_MAGNIFICATION, MOST_MAGNIFICATION, PATH, FormCode
from qc_service.gauge.model import Setup
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lot_forms.paper import Particulars, form_pdf, label_pdf
from qc_service.lots.change import IS_VOID
from qc_service.lots.form_codes import code_for
from qc_service.lots.labels import FIELD_NAMES, medium_name, yes_or_no
from qc_service.lots.lookup import get_lot
from qc_service.plant import Plant
from qc_service.spelling.times import show_time
from qc_service.store.tables.lots import Lot

Paper = Literal["form", "label"]


def print_paper(
    plant: Plant,
    lot_id: int,
    paper: Paper = "form",
    *,
    magnification: float | None = None,
    vertical_magnification: float | None = None,
) -> tuple[bytes, str]:
    """Return one lot's paper, as `print_papers` does."""
    return print_papers(
        plant, [lot_id], paper, magnification=magnification, vertical_magnification=vertical_magnification
    )


def print_papers(
    plant: Plant,
    lot_ids: Sequence[int],
    paper: Paper = "form",
    *,
    magnification: float | None = None,
    vertical_magnification: float | None = None,
) -> tuple[bytes, str]:
    """Return a PDF with a page for each of one or more lots, and a name for its file. Nothing is stored."""
    along = _checked(Setup.magnification if magnification is None else magnification, "magnification")
    across = along if vertical_magnification is None else _checked(vertical_magnification, "vertical_magnification")
    pages = []
    with plant.read() as session:
        for lot in (get_lot(session, lot_id) for lot_id in lot_ids):
            if lot.standing == "void":
                named = Message("{field}: {cause}", field=lot.lot_number, cause=IS_VOID)
                raise ConflictError(named if lot_ids[1:] else IS_VOID)
            code = code_for(session, lot, along, None if across == along else across)
            pages.append(_particulars(plant, lot, replace(code, of_label=paper == "label")))
    write, title = (form_pdf, _("Profilogram form")) if paper == "form" else (label_pdf, _("Label"))
    numbers = " - ".join(page.lot_number for page in (pages[0], *pages[1:][-1:]))
    return write(*pages), file_name(title, numbers)


def _particulars(plant: Plant, lot: Lot, code: FormCode) -> Particulars:
    shows_round = not code.of_label and lot.round > 1  # a label outlasts the rounds
    remarks = [_("Demo")] * lot.demo + [_("Inspection {number}", number=lot.round)] * shows_round
    return Particulars(
        code=code,
        address=f"{plant.settings.base_url}{PATH}{code}",
        plant_name=plant.settings.plant_name,
        lot_number=lot.lot_number,
        facts=_facts(plant, lot),
        pitch_mm=lot.tube_type.tube.fin_pitch_mm,
        remark=" · ".join(remarks),
    )


def _checked(magnification: float, field: str) -> float:
    low, high = LEAST_MAGNIFICATION, MOST_MAGNIFICATION
    if not low <= magnification <= high:
        raise InputError(Message("The value must lie between {low:g} and {high:g}.", low=low, high=high), field)
    return round(magnification, 2)


def _facts(plant: Plant, lot: Lot) -> dict[str, tuple[str, str]]:
    values = {
        "tube_type": lot.tube_type.name,
        "mill": lot.mill.name,
        "rolled_at": show_time(lot.rolled_at, plant.settings.zone),
        "shift": lot.shift,
        "order": lot.order,
        "crimping_discs": yes_or_no(lot.crimping_discs),
        "contact_medium": medium_name(lot.medium.name),
    }
    return {name: (str(FIELD_NAMES[name]), str(value)) for name, value in values.items() if value}
