"""The check sheet as a PDF, in the reader's language."""

from fpdf import ViewerPreferences

from qc_service.exports.pdf import Document
from qc_service.gauge_checks import layout
from qc_service.language.i18n import _

_BLACK = (0, 0, 0)
_TEXT_LEFT_MM = 40
_TICK_MM = 2.5


class _Sheet(Document):
    def footer(self) -> None:
        """The marks are where it would be."""

    def text_at(self, text: str, x: float, y: float, size: float, *, width: float = 215, bold: bool = False) -> None:
        self._write(text, (x, y), width, size, bold=bold, colour=_BLACK)

    def bar(self, name: str, x: float, y: float, length_mm: int) -> None:
        self.set_line_width(0.2)
        self.line(x, y, x + length_mm, y)
        for place in range(0, length_mm + 1, 50):
            tick = _TICK_MM if place in (0, length_mm) else _TICK_MM / 3
            self.line(x + place, y - tick, x + place, y + tick)
        label = _(
            "Bar {name}: {length} mm between the long ticks. By the rule: ________ mm", name=name, length=length_mm
        )
        self.text_at(label, x + 3, y - 5.5, 9, width=length_mm - 4)


def check_sheet() -> bytes:
    sheet = _Sheet("", landscape=True)
    sheet.set_auto_page_break(False)
    sheet.set_title(_("Check sheet"))
    sheet.set_keywords(layout.KEYWORD)
    sheet.viewer_preferences = ViewerPreferences(print_scaling="None")
    sheet.set_draw_color(*_BLACK)
    sheet.set_fill_color(*_BLACK)
    for x, y in layout.MARKS.tolist():
        sheet.circle(x, y, layout.MARK_RADIUS_MM, "F")
    _instruct(sheet)
    _draw_profiles(sheet)
    sheet.bar("A", 48, 176, layout.BAR_A_MM)
    with sheet.rotation(90, 15, 180):
        sheet.bar("B", 15, 180, layout.BAR_B_MM)
    return bytes(sheet.output())


def _instruct(sheet: _Sheet) -> None:
    sheet.text_at(_("Check sheet for the printer and the scanner"), _TEXT_LEFT_MM, 14, 17, width=158, bold=True)
    steps = (
        _("Print on white A4 at actual size (100 %), with “fit to page” and toner saving off."),
        _("Measure bars A and B with a steel rule, and write the lengths beside them. Write nowhere else."),
        _("Scan the whole sheet, with all nine black discs, at the settings that you use for profilograms."),
        _("Upload the scan on the page “Gauge check”, and enter the two lengths."),
    )
    for place, step in enumerate(steps):
        sheet.text_at(f"{place + 1}.", _TEXT_LEFT_MM, 28 + 5.5 * place, 10)
        sheet.text_at(step, _TEXT_LEFT_MM + 5, 28 + 5.5 * place, 10)


def _draw_profiles(sheet: _Sheet) -> None:
    sheet.set_line_width(layout.PEN_MM)
    for number, profile in enumerate(layout.PROFILES, 1):
        with sheet.local_context(stroke_join_style="round"):
            sheet.polyline([(x, y) for x, y in profile.line().tolist()])
        label = _(
            "Profile {number}: ψ = {psi:g} %, δ = {delta:.3f} mm. Pitch {pitch:g} mm, magnification {times:g}.",
            number=number,
            psi=profile.psi_percent,
            delta=profile.delta_mm,
            pitch=layout.SETUP.pitch_mm,
            times=layout.SETUP.magnification,
        )
        sheet.text_at(label, _TEXT_LEFT_MM, profile.field()[:, 1].max() + 1, 9)
