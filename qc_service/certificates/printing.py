"""The customer's copy as a PDF. In two languages, the English stands under the Russian."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

from qc_service.certificates.wording import DEMO, EDITIONS, RESULT_HEADINGS, Text, show_day, wording_of
from qc_service.exports.pdf import INK, LINE, MUTED, PANEL, Document
from qc_service.language.i18n import _, use_language
from qc_service.language.messages import Message
from qc_service.store.tables.certificates import Certificate

_PADDING_MM = 1.6
_RESULT_SHARES = (0.43, 0.18, 0.2, 0.19)
_SIGNATURE_SHARES = (0.55, 0.27, 0.18)


def print_certificate(certificate: Certificate, zone: ZoneInfo) -> bytes:
    languages = EDITIONS[certificate.language]
    with use_language(languages[0]):
        text = wording_of(certificate)
        day = show_day(certificate.issued_at.astimezone(zone).date(), certificate.language)
        lot = _("Lot {number}", number=certificate.statement["lot_number"])
        pdf = _Copy(f"{text.title} · {lot}", languages)
        pdf.set_title(str(text.title))
        pdf.set_author(certificate.plant_name)
        if certificate.plant_name:
            pdf.paragraph(certificate.plant_name, 11, bold=True)
        pdf.say(text.title, 17, bold=True)
        pdf.paragraph(pdf.in_line(Message("Bimetallic finned tubes")), 10.5)
        for notice in text.notices:
            pdf.say(notice, 9.5, bold=notice == DEMO)
        pdf.ln(1)
        for label, value in text.particulars:
            pdf.row([pdf.in_line(label), pdf.in_line(value)], (0.48, 0.52), shaded=[0])
        pdf.section(Message("Nominal dimensions, mm"))
        labels, sizes = zip(*text.dimensions, strict=True)
        pdf.row(labels, [1 / len(labels)] * len(labels), shaded=range(len(labels)), size=8)
        pdf.row(sizes, [1 / len(labels)] * len(labels))
        pdf.section(Message("Results of the inspection"))
        pdf.row(RESULT_HEADINGS, _RESULT_SHARES, shaded=range(len(RESULT_HEADINGS)), size=8)
        for result in text.results:
            pdf.row(result, _RESULT_SHARES)
        pdf.ln(1.5)
        estimate, *others = text.notes
        pdf.say(estimate, 8.5, bold=False)
        for note in others:
            pdf.say(note, 8, bold=False)
        if len(languages) > 1:
            with use_language(languages[1]):
                pdf.paragraph(_("In the tables, a comma is the decimal mark."), 7, colour=MUTED)
        if certificate.remark:
            pdf.section(Message("Remarks"))
            pdf.paragraph(certificate.remark, 9)
        # A signature is never alone on its page.
        pdf.section(Message("Conclusion"), room_mm=20 + (4.2 * len(text.conclusion) + 3) * len(languages))
        for place, line in enumerate(text.conclusion):
            pdf.say(line, 9.5, bold=not place)
        pdf.ln(1.5)
        headings = (Message("For quality control: full name"), Message("Signature and stamp"), Message("Date of issue"))
        pdf.row(headings, _SIGNATURE_SHARES, shaded=range(len(headings)), size=8)
        pdf.row([certificate.signer, "", day], _SIGNATURE_SHARES, least_mm=11)
        return bytes(pdf.output())


class _Copy(Document):
    def __init__(self, footer_text: str, languages: Sequence[str]) -> None:
        super().__init__(footer_text)
        self._languages = languages

    def versions(self, text: Text) -> list[str]:
        found = []
        for language in self._languages:
            with use_language(language):
                found.append(str(text))
        return list(dict.fromkeys(found))

    def in_line(self, text: Text) -> str:
        return " / ".join(self.versions(text))

    def say(self, text: Text, size: float, *, bold: bool) -> None:
        first, *others = self.versions(text)
        self.paragraph(first, size, bold=bold)
        for other in others:
            self.set_y(self.y - 1)
            self.paragraph(other, size * 0.88, colour=MUTED)

    def section(self, title: Message, *, room_mm: float = 20) -> None:
        self.keep_together(8 + room_mm)
        self.ln(2.5)
        self.paragraph(self.in_line(title), 10, bold=True)

    def row(
        self,
        cells: Sequence[Text],
        shares: Sequence[float],
        *,
        shaded: Sequence[int] = (),
        size: float = 8.5,
        least_mm: float = 0,
    ) -> None:
        """Of a ruled table. `shaded` are the places of the cells that are headings."""
        columns = []
        for cell, share in zip(cells, shares, strict=True):
            width = share * self.epw - 2 * _PADDING_MM
            sized = [(text, size - 1 if place else size) for place, text in enumerate(self.versions(cell))]
            columns.append([(text, points, width, self._height(text, width, points)) for text, points in sized])
        margin_mm = 1.2 if len(self._languages) == 1 else 0.5
        height = max(least_mm, 2 * margin_mm + max(sum(part[-1] for part in parts) for parts in columns))
        self.keep_together(height)
        left, top = self.l_margin, self.y
        for place, (parts, share) in enumerate(zip(columns, shares, strict=True)):
            self.set_draw_color(*LINE)
            self.set_fill_color(*PANEL)
            self.rect(left, top, share * self.epw, height, "DF" if place in shaded else "D")
            down = top + (height - sum(part[-1] for part in parts)) / 2
            for text, points, width, tall in parts:
                self._write(text, (left + _PADDING_MM, down), width, points, colour=INK if points == size else MUTED)
                down += tall
            left += share * self.epw
        self.set_y(top + height)
