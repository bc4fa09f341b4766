"""The form and the label as PDF, in the reader's language.

Neither shows a verdict, which would go stale. The form has no long line outside its grid: the gauge would take one for
the tube's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from urllib.parse import urlsplit

import numpy as np
import zxingcpp

from qc_service.exports.pdf import INK, MUTED, Colour, Document
from qc_service.gauge.form.code import FormCode
from qc_service.gauge.form.layout import CODE, FIELD, HEAVY_EVERY_MM, MARKS, PAGE, Box
from qc_service.language.i18n import _, number

LABEL = Box(0, 0, 100, 50)
# Every so many millimetres, a line of this width and colour. All are pale enough to vanish in black and white.
_RULINGS = ((1, 0.1, (250, 220, 195)), (5, 0.14, (248, 202, 166)), (HEAVY_EVERY_MM, 0.2, (246, 188, 146)))
_SMALLEST_TYPE = 6.0
_FEWEST_PITCHES = 3
_THIS_COMPUTER = ("127.0.0.1", "::1", "localhost")


@dataclass(frozen=True, kw_only=True)
class Particulars:
    """What is printed about a lot."""

    code: FormCode
    address: str  # what the QR code holds
    plant_name: str
    lot_number: str
    facts: dict[str, tuple[str, str]]  # by the lot's field: its name and its value
    pitch_mm: float
    remark: str = ""


class _Sheet(Document):
    """Pages on which everything has its own box."""

    def __init__(self, size: Box, title: str) -> None:
        super().__init__("", size_mm=(size.width, size.height))
        self.set_auto_page_break(False)
        self.set_title(title)

    def footer(self) -> None:
        pass

    def fitted(self, text: str, box: Box, size: float, *, bold: bool = False, colour: Colour = INK) -> None:
        """In smaller type if need be, and at last cut short."""
        while self._height(text, box.width, size, bold=bold) > box.height:
            if size > _SMALLEST_TYPE:
                size = max(_SMALLEST_TYPE, 0.92 * size)
            else:
                text = f"{text[: len(text) * 9 // 10 - 1]}…"
        self._write(text, (box.left, box.top), box.width, size, bold=bold, colour=colour)

    def squares(self, black: Sequence[Sequence[bool]], box: Box) -> None:
        """As one shape, so that no hairline shows between them."""
        side = box.width / len(black)
        with self.new_path() as path:
            path.style.fill_color, path.style.stroke_color = "#000000", None
            for row, cells in enumerate(black):
                column = 0
                for is_black, run in groupby(cells):
                    length = len(list(run))
                    if is_black:
                        path.rectangle(box.left + column * side, box.top + row * side, length * side, side)
                    column += length

    def qr_code(self, text: str, box: Box) -> None:
        code = zxingcpp.create_barcode(text, zxingcpp.QRCode, ec_level="Q")
        self.squares((np.array(code.to_image(add_quiet_zones=False)) == 0).tolist(), box)


def form_pdf(lot: Particulars, *more: Particulars) -> bytes:
    """Return a PDF with an A4 form for each lot."""
    return _pdf(PAGE, _("Profilogram form"), _draw_form, (lot, *more))


def label_pdf(lot: Particulars, *more: Particulars) -> bytes:
    """Return a PDF with a label for each lot. It is all in black, for a label printer."""
    return _pdf(LABEL, _("Label"), _draw_label, (lot, *more))


def _pdf(size: Box, title: str, draw: Callable[[_Sheet, Particulars], None], lots: Sequence[Particulars]) -> bytes:
    pdf = _Sheet(size, title if lots[1:] else f"{title}: {_('Lot {number}', number=lots[0].lot_number)}")
    for place, lot in enumerate(lots):
        if place:
            pdf.add_page()
        draw(pdf, lot)
    return bytes(pdf.output())


def _draw_form(pdf: _Sheet, lot: Particulars) -> None:
    _grid(pdf)
    for mark in MARKS:
        pdf.squares(mark.black, mark.box)
    pdf.qr_code(lot.address, CODE)
    heading = " · ".join(filter(None, (_("Profilogram form"), lot.remark, lot.plant_name)))
    pdf.fitted(heading, Box(33, 10.5, 190, 6), 10, colour=MUTED)
    pdf.fitted(_("Lot {number}", number=lot.lot_number), Box(33, 16.5, 142, 12), 22, bold=True)
    pdf.fitted(_("Magnification"), Box(180, 17, 44, 4), 8, colour=MUTED)
    pdf.fitted(_magnification(lot.code), Box(180, 20.5, 44, 8), 16, bold=True)
    for place, (name, value) in enumerate(lot.facts.values()):
        left, top = 11 + 53.5 * (place % 4), 31 + 11 * (place // 4)
        pdf.fitted(name, Box(left, top, 51, 4), 7.5, colour=MUTED)
        pdf.fitted(value, Box(left, top + 3.5, 51, 7), 10.5)
    pdf.fitted(str(lot.code), Box(CODE.left, 47.5, 56, 4), 7, colour=MUTED)
    pdf.fitted(_advice(lot), Box(33, 183.5, 165, 17), 8.5, colour=MUTED)
    pdf.fitted(_("Specimen, drawn by, date:"), Box(204, 183.5, 60, 5), 8.5, colour=MUTED)


def _draw_label(pdf: _Sheet, lot: Particulars) -> None:
    black = (0, 0, 0)
    pdf.qr_code(lot.address, Box(5, 5, 33, 33))
    invitation = _("Scan to see whether the lot may ship")
    if urlsplit(lot.address).hostname in _THIS_COMPUTER:
        invitation = _("No phone can open it until the service is on the network")
    pdf.fitted(invitation, Box(5, 41, 35, 7), 7, colour=black)
    pdf.fitted(" · ".join(filter(None, (lot.remark, lot.plant_name))), Box(43, 4, 53, 6), 8, colour=black)
    pdf.fitted(_("Lot {number}", number=lot.lot_number), Box(43, 10, 53, 13), 17, bold=True, colour=black)
    shown = [lot.facts[name] for name in ("tube_type", "mill", "rolled_at", "order") if name in lot.facts]
    for place, (name, value) in enumerate(shown):
        pdf.fitted(f"{name}: {value}", Box(43, 24 + 5.8 * place, 53, 5.7), 9, colour=black)


def _grid(pdf: _Sheet) -> None:
    (left, top), _corner, (right, bottom), _other = FIELD.corners
    for every, width, colour in _RULINGS:
        pdf.set_line_width(width)
        pdf.set_draw_color(*colour)
        for mm in range(0, int(FIELD.width) + 1, every):
            pdf.line(left + mm, top, left + mm, bottom)
        for mm in range(0, int(FIELD.height) + 1, every):
            pdf.line(left, top + mm, right, top + mm)


def _magnification(code: FormCode) -> str:
    along = f"×{number(code.magnification, 'g')}"
    if code.vertical_magnification is None:
        return along
    return _("{along}, in height {across}", along=along, across=f"×{number(code.vertical_magnification, 'g')}")


def _advice(lot: Particulars) -> str:
    pitch_mm = lot.pitch_mm * lot.code.magnification
    if pitch_mm * _FEWEST_PITCHES < FIELD.width:
        length = _("Draw at least three pitches along the grid; one is {length:.0f} mm long.", length=pitch_mm)
    else:
        length = _(
            "One pitch is {length:.0f} mm long, so three do not fit in a row. Draw several rows, or print the form "
            "with a lower magnification.",
            length=pitch_mm,
        )
    rest = _(
        "Use a dark pen, and keep notes off the grid. Scan or photograph the whole sheet with its four corner marks, "
        "any way up."
    )
    return f"{length}\n{rest}"
