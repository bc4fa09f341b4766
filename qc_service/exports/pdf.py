"""An A4 document in the product's colours, with a font of its own that has Cyrillic and Greek."""

import io
import unicodedata
from collections.abc import Iterable, Sequence
from importlib.resources import files

import pypdfium2 as pdfium
from fpdf import FPDF
from fpdf.enums import WrapMode
from PIL import Image

from qc_service.gauge.files.pdf import PDFIUM_LOCK
from qc_service.language.i18n import _, current_language
from qc_service.lots.signs import SIGNS

Colour = tuple[int, int, int]

INK, MUTED, LINE, PANEL = (23, 33, 43), (86, 100, 115), (200, 208, 217), (242, 244, 247)
TONES: dict[str, tuple[Colour, Colour]] = {
    "pass": ((23, 117, 60), (227, 244, 233)),
    "marginal": ((154, 91, 0), (255, 241, 209)),
    "fail": ((185, 35, 27), (253, 231, 229)),
    "review": ((91, 63, 181), (238, 233, 252)),
    "pending": (MUTED, (234, 237, 241)),
    "concession": ((29, 95, 168), (232, 240, 250)),
    "scrapped": (INK, (217, 223, 230)),
}
TONES |= {"held": TONES["fail"], "rework": TONES["marginal"], "void": (MUTED, PANEL)}
_SIGN_MM = 5.4
_LEADING = 0.47  # mm of line for each point of type
_TALLEST_PICTURE_MM = 62

Line = tuple[str, float, bool]  # text, size in points, and whether it is bold


def file_name(title: str, lot_number: str) -> str:
    safe = "".join(letter if letter.isalnum() or letter in " -._" else "_" for letter in lot_number)
    return f"{title} {safe}.pdf"


def join_pdfs(parts: Iterable[bytes]) -> bytes:
    """Return one PDF with the pages of all the parts, in order."""
    joined, parts = io.BytesIO(), list(parts)
    with PDFIUM_LOCK, pdfium.PdfDocument.new() as document:
        for part in parts:
            with pdfium.PdfDocument(part) as pages:
                document.import_pages(pages)
        document.save(joined)
    return joined.getvalue()


def _sign_svg(tone: str) -> io.BytesIO:
    sign, (strong, soft) = SIGNS[tone], (f"#{bytes(colour).hex()}" for colour in TONES[tone])
    shape = f'<path d="{sign.shape}" fill="{strong}" stroke="none"/>' if sign.shape else ""
    pen = f'stroke="{soft if sign.shape else strong}" stroke-width="2" stroke-linecap="round" stroke-linejoin="round"'
    drawing = f'{shape}<path d="{sign.mark}" fill="none" {pen}/>'
    return io.BytesIO(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 20">{drawing}</svg>'.encode())


class Document(FPDF):
    def __init__(
        self, footer_text: str, *, landscape: bool = False, size_mm: tuple[float, float] | None = None
    ) -> None:
        super().__init__("L" if landscape else "P", format=size_mm or "A4")
        for style, name in (("", "Regular"), ("B", "SemiBold")):
            self.add_font("Fira", style, str(files("fontpkg_fira_sans") / "files" / f"FiraSans-{name}.ttf"))
        self._letters = set(self.fonts["fira"].cmap)  # type: ignore[union-attr]
        self._footer_text = footer_text
        self.set_lang(current_language())
        self.set_margins(18, 15, 15)
        self.set_auto_page_break(True, 20)
        self.c_margin = 0
        self.add_page()

    def footer(self) -> None:
        self.set_y(-15)
        self._rule()
        self._style(7.5, colour=MUTED)
        self.set_y(-13.5)
        self.cell(0, 3.5, _("Page {page} of {pages}", page=self.page_no(), pages="{nb}"), align="R")
        self.set_x(self.l_margin)
        text = self._printable(self._footer_text)
        self.multi_cell(
            self.epw - 32,
            3.5,
            text if len(text) <= 150 else f"{text[:40]}…{text[-105:]}",
            align="L",
            wrapmode=WrapMode.CHAR,
        )

    def paragraph(self, text: str, size: float = 9.5, *, bold: bool = False, colour: Colour = INK) -> None:
        self._style(size, bold=bold, colour=colour)
        self.multi_cell(0, size * _LEADING, self._printable(text), align="L", new_x="LMARGIN")
        self.ln(1)

    def heading(self, text: str, *, room_mm: float = 14) -> None:
        """It starts a new page unless there is that much room under it."""
        self.keep_together(11 + room_mm)
        self.ln(3)
        self.paragraph(text, 11, bold=True)
        self._rule()
        self.ln(2)

    def keep_together(self, height_mm: float) -> None:
        if self.will_page_break(height_mm):
            self.add_page()

    def panel(self, lines: Sequence[Line], tone: str, *, signed: bool = False) -> None:
        """Draw the lines on a coloured ground. The first is in the tone's colour, after the tone's sign if `signed`."""
        strong, soft = TONES[tone]
        for place, (text, size, bold) in enumerate(lines):
            above, below = 2.5 if place == 0 else 0.6, 2.5 if place == len(lines) - 1 else 0.6
            indent = _SIGN_MM + 2 if signed and not place else 0
            left, room = self.l_margin + 5 + indent, self.epw - 9 - indent
            height = above + self._height(text, room, size, bold=bold) + below
            self.keep_together(height)
            top = self.y
            for colour, width in ((soft, self.epw), (strong, 1.6)):
                self.set_fill_color(*colour)
                self.rect(self.l_margin, top, width, height + 0.1, "F")
            if indent:
                self.image(_sign_svg(tone), left - indent, top + above + (size * _LEADING - _SIGN_MM) / 2, _SIGN_MM)
            self._write(text, (left, top + above), room, size, bold=bold, colour=INK if place else strong)
            self.set_y(top + height)
        self.ln(2)

    def facts(self, pairs: Sequence[tuple[str, str]], *, label_share: float = 0.52) -> None:
        """Labels and values, in two columns."""
        half, width = (len(pairs) + 1) // 2, self.epw / 2
        label_mm, value_mm = label_share * width - 2, (1 - label_share) * width - 3
        for place in range(half):
            row = [*pairs[place : place + 1], *pairs[half + place : half + place + 1]]
            height = max(max(self._height(a, label_mm, 9), self._height(b, value_mm, 9)) for a, b in row)
            self.keep_together(height)
            top = self.y
            for column, (label, value) in enumerate(row):
                left = self.l_margin + column * width
                self._write(label, (left, top), label_mm, 9, colour=MUTED)
                self._write(value, (left + label_mm + 2, top), value_mm, 9)
            self.set_y(top + height + 0.9)

    def figures(self, items: Sequence[tuple[str, str, str]]) -> None:
        """A row of boxes, each with a label, a value and a detail."""
        self.keep_together(19)
        top, step = self.y, (self.epw + 2) / len(items)
        for place, (label, value, detail) in enumerate(items):
            left = self.l_margin + place * step
            self.set_fill_color(*PANEL)
            self.rect(left, top, step - 2, 18, "F")
            self._write(label, (left + 2.5, top + 1.8), step - 5, 8, colour=MUTED)
            self._write(value, (left + 2.5, top + 5.8), step - 5, 14, bold=True)
            self._write(detail, (left + 2.5, top + 12.7), step - 5, 8, colour=MUTED)
        self.set_y(top + 20)

    def picture_size(self, jpeg: bytes) -> tuple[float, float]:
        width, height = Image.open(io.BytesIO(jpeg)).size
        scale = min(self.epw / width, _TALLEST_PICTURE_MM / height)
        return width * scale, height * scale

    def picture(self, jpeg: bytes) -> None:
        width, height = self.picture_size(jpeg)
        self.keep_together(height)
        top = self.y
        self.image(io.BytesIO(jpeg), self.l_margin, top, width, height)
        self.set_draw_color(*LINE)
        self.rect(self.l_margin, top, width, height)
        self.set_y(top + height + 1.5)

    def _write(
        self,
        text: str,
        at: tuple[float, float],
        width: float,
        size: float,
        *,
        bold: bool = False,
        colour: Colour = INK,
        align: str = "L",
    ) -> None:
        self._style(size, bold=bold, colour=colour)
        self.set_xy(*at)
        self.multi_cell(width, size * _LEADING, self._printable(text), align=align)

    def _height(self, text: str, width: float, size: float, *, bold: bool = False) -> float:
        self._style(size, bold=bold)
        lines = self.multi_cell(width, size * _LEADING, self._printable(text), align="L", dry_run=True, output="LINES")
        return len(lines) * size * _LEADING  # type: ignore[arg-type]

    def _style(self, size: float, *, bold: bool = False, colour: Colour = INK) -> None:
        self.set_font("Fira", "B" if bold else "", size)
        self.set_text_color(*colour)

    def _rule(self) -> None:
        self.set_draw_color(*LINE)
        self.line(self.l_margin, self.y, self.l_margin + self.epw, self.y)

    def _printable(self, text: str) -> str:
        """A letter that the font lacks is given by its code, so that two lot numbers never print alike."""
        letters = (letter for letter in text if unicodedata.category(letter) != "Cf")
        shown = "".join(one if one == "\n" or ord(one) in self._letters else f"[U+{ord(one):04X}]" for one in letters)
        return shown.replace("{nb}", "{ nb }")  # the writer would put the count of pages there
