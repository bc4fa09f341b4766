"""A report as a PDF on A4, lying on its side. Figures link to their lots."""

from collections.abc import Callable

from qc_service.exports.pdf import INK, LINE, MUTED, PANEL, TONES, Document
from qc_service.language.i18n import _
from qc_service.lots.search import LotFilter
from qc_service.period_report.layout import Cell, Layout, Row, Table, Trend

_ROW_MM = 8.6
_CHART_MM = 36
_CURVE = (31, 102, 184)
_BAR = (111, 160, 214)


def as_pdf(layout: Layout, address: Callable[[LotFilter], str]) -> bytes:
    paper = _Paper(layout, address)
    paper.paragraph(layout.title, 16, bold=True)
    paper.paragraph(layout.scope, 9, colour=MUTED)
    for remark in layout.remarks:
        top = paper.y
        paper.paragraph(remark.text, colour=TONES["marginal"][0])
        paper.link(paper.l_margin, top, paper.epw, paper.y - top, address(remark.wanted))
    if layout.trend:
        paper.trend(layout.trend)
        paper.headline(layout.trend.comparison)
    paper.ln(2)
    paper.headline(layout.headline[:4])
    paper.headline(layout.headline[4:7])
    paper.headline(layout.headline[7:])
    if layout.rankings:
        paper.rankings(layout.rankings)
    for table in layout.breakdowns:
        paper.breakdown(table)
    paper.meanings(layout.meanings)
    return bytes(paper.output())


class _Paper(Document):
    def __init__(self, layout: Layout, address: Callable[[LotFilter], str]) -> None:
        super().__init__(f"{layout.title} · {layout.scope}", landscape=True)
        self._address = address
        self.set_title(layout.title)

    def headline(self, items: list[tuple[str, Cell]]) -> None:
        self.figures([(label, cell.text, _length(cell)) for label, cell in items])
        step = (self.epw + 2) / len(items)
        for place, (_label, cell) in enumerate(items):
            if cell.wanted:
                self.link(self.l_margin + place * step, self.y - 20, step - 2, 18, self._address(cell.wanted))

    def trend(self, trend: Trend) -> None:
        """Draw the yield as a line with a value at each month. A month with no yield breaks the line, and says why."""
        self.heading(f"{trend.table.title}, %", room_mm=_CHART_MM + 12)
        left, bottom, low = self.l_margin + 9, self.y + 4 + _CHART_MM, trend.lowest_percent
        step = (self.epw - 9) / len(trend.months)

        def level(percent: float) -> float:
            return bottom - _CHART_MM * (percent - low) / (100 - low)

        self.set_draw_color(*LINE)
        for percent in (low, (low + 100) // 2, 100):
            self.line(left, level(percent), self.l_margin + self.epw, level(percent))
            self._write(str(percent), (self.l_margin, level(percent) - 1.8), 7, 7.5, colour=MUTED, align="R")
        last = None
        for place, month in enumerate(trend.months):
            start = left + place * step
            self._write(f"{month.name} {month.span.first.year}", (start, bottom + 1), step, 8, colour=MUTED, align="C")
            if month.cell.value is None:
                above_axis = bottom - 1 - self._height(month.gap, step, 7.5)
                self._write(month.gap, (start, above_axis), step, 7.5, colour=MUTED, align="C")
                last = None
                continue
            point = (start + step / 2, level(month.cell.value))
            with self.local_context(draw_color=_CURVE, fill_color=_CURVE, line_width=0.5):
                self.line(*(last or point), *point)
                self.circle(*point, 0.9, "F")
            self._write(month.caption, (start, point[1] - 5.5), step, 8.5, bold=True, align="C")
            last = point
        self.set_y(bottom + 7)

    def rankings(self, tables: list[Table]) -> None:
        """Side by side."""
        self.keep_together(18 + _ROW_MM * max(len(table.rows) for table in tables))
        top, width, ends = self.y + 3, (self.epw - 10) / 2, []
        for place, table in enumerate(tables):
            left, widths = self.l_margin + place * (width + 10), [width - 44, 24, 20]
            self._write(table.title, (left, top), width, 11, bold=True)
            self.set_y(top + 7)
            self._headings(table, left, widths)
            for row in table.rows:
                self.set_fill_color(*_BAR)
                below = self.y + self._height(row.label, widths[0] - 2, 8.5) + 1.4
                self.rect(left + 1, below, (widths[0] - 2) * (row.cells[-1].value or 0) / 100, 1.4, "F")
                self._row(row, left, widths)
            ends.append(self.y)
        self.set_y(max(ends))

    def breakdown(self, table: Table) -> None:
        """A short table stays on one page. A long one repeats its headings."""
        columns = len(table.headings) - 1
        widths = [42, *[(self.epw - 42) / columns] * columns]
        self.heading(table.title, room_mm=14 + _ROW_MM * (len(table.rows) if len(table.rows) <= 10 else 3))
        self._headings(table, self.l_margin, widths)
        for row in table.rows:
            if self.will_page_break(self._row_height(row, widths)):
                self.add_page()
                self._headings(table, self.l_margin, widths)
            self._row(row, self.l_margin, widths)

    def meanings(self, pairs: list[tuple[str, str]]) -> None:
        """All on one page."""
        term_mm, text_mm = 62, self.epw - 65
        heights = [max(self._height(a, term_mm, 8.5, bold=True), self._height(b, text_mm, 8.5)) + 1 for a, b in pairs]
        self.heading(_("Definitions"), room_mm=sum(heights) + 2)
        for (term, meaning), height in zip(pairs, heights, strict=True):
            top = self.y
            self._write(term, (self.l_margin, top), term_mm, 8.5, bold=True)
            self._write(meaning, (self.l_margin + self.epw - text_mm, top), text_mm, 8.5)
            self.set_y(top + height)

    def _headings(self, table: Table, left: float, widths: list[float]) -> None:
        heights = [self._height(text, width - 2, 7.5) for text, width in zip(table.headings, widths, strict=True)]
        bottom = self.y + max(heights)
        for place, (text, height) in enumerate(zip(table.headings, heights, strict=True)):
            at = (left + sum(widths[:place]) + 1, bottom - height)
            self._write(text, at, widths[place] - 2, 7.5, colour=MUTED, align="R" if place else "L")
        self._end_row(left, widths, bottom + 1)

    def _row_height(self, row: Row, widths: list[float]) -> float:
        return max(_ROW_MM, self._height(row.label, widths[0] - 2, 8.5, bold=row.is_total) + 4)

    def _row(self, row: Row, left: float, widths: list[float]) -> None:
        top, height = self.y, self._row_height(row, widths)
        if row.is_total:
            self.set_fill_color(*PANEL)
            self.rect(left, top + 0.1, sum(widths), height - 0.1, "F")
        self._write(row.label, (left + 1, top + 1), widths[0] - 2, 8.5, bold=row.is_total)
        for place, cell in enumerate(row.cells, 1):
            start, width = left + sum(widths[:place]), widths[place]
            colour = INK if cell.wanted else MUTED
            self._write(cell.text, (start, top + 1), width - 1, 9, bold=row.is_total, colour=colour, align="R")
            if length := _length(cell):
                self._write(length, (start, top + 4.9), width - 1, 6.5, colour=MUTED, align="R")
            if cell.wanted:
                self.link(start, top, width, height, self._address(cell.wanted))
        self._end_row(left, widths, top + height)

    def _end_row(self, left: float, widths: list[float], bottom: float) -> None:
        self.set_draw_color(*LINE)
        self.line(left, bottom, left + sum(widths), bottom)
        self.set_y(bottom)


def _length(cell: Cell) -> str:
    return cell.metres.text if cell.metres and cell.value else ""
