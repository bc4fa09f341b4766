"""A report as xlsx. Figures are numbers that link to their lots, and metres have columns of their own."""

import io
from collections.abc import Callable
from typing import Any

from xlsxwriter import Workbook

from qc_service.exports.spreadsheets import write_text
from qc_service.language.i18n import _
from qc_service.lots.search import LotFilter
from qc_service.period_report.layout import Cell, Layout, Table

_FORMATS = {"lots": "#,##0", "percent": "0.0%", "points": "+0.0;-0.0;0.0", "hours": "0.0"}
_HEADING = {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E8F0FA"}
_LETTERS_ON_A_LINE = 95  # of the column of definitions


def as_xlsx(layout: Layout, address: Callable[[LotFilter], str]) -> bytes:
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        summary = _Sheet(book, _("Totals"), layout, address, label_width=58)
        for label, cell in layout.headline:
            summary.text(0, _with_unit(label, cell))
            summary.figures([cell])
        for table in layout.rankings:
            summary.row += 1
            summary.line(table.title, bold=True)
            summary.table(table)
        if layout.trend:
            trend = _Sheet(book, _("Yield by month"), layout, address, label_width=30)
            trend.line(layout.trend.table.title, bold=True)
            trend.sheet.set_row(trend.row, 62)
            trend.table(layout.trend.table)
            trend.row += 1
            for label, cell in layout.trend.comparison:
                trend.text(0, _with_unit(label, cell))
                trend.figures([cell])
        for table in layout.breakdowns:
            sheet = _Sheet(book, table.title, layout, address, label_width=26)
            sheet.sheet.freeze_panes(sheet.row + 1, 1)
            sheet.sheet.set_row(sheet.row, 62)
            sheet.table(table)
        meanings = _Sheet(book, _("Definitions"), layout, address, label_width=36)
        meanings.sheet.set_column(1, 1, _LETTERS_ON_A_LINE + 10)
        for term, meaning in layout.meanings:
            meanings.sheet.set_row(meanings.row, 15 * (len(meaning) // _LETTERS_ON_A_LINE + 1) + 3)
            meanings.text(0, term, bold=True, valign="top")
            meanings.text(1, meaning, text_wrap=True, valign="top")
            meanings.row += 1
    return buffer.getvalue()


def _with_unit(label: str, cell: Cell) -> str:
    if cell.unit == "points":
        return _("{figure}, pp", figure=label)
    return _("{figure}, h", figure=label) if cell.unit == "hours" else label


class _Sheet:
    """Written from the top down. Each sheet repeats the title and the remarks, as it may be printed alone."""

    def __init__(
        self, book: Workbook, name: str, layout: Layout, address: Callable[[LotFilter], str], *, label_width: int
    ) -> None:
        self._book, self._address = book, address
        self.sheet, self.row = book.add_worksheet(name), 0
        self.sheet.set_column(0, 0, label_width)
        self.sheet.set_column(1, 20, 15)
        self.sheet.set_paper(9)  # A4
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)
        self.line(layout.title, bold=True, font_size=14)
        self.line(layout.scope)
        for remark in layout.remarks:
            self.sheet.write_url(self.row, 0, address(remark.wanted))
            self.line(remark.text, font_color="#9A5B00")
        self.row += 1

    def text(self, column: int, text: str, **style: Any) -> None:
        write_text(self.sheet, self.row, column, text, self._book.add_format({"num_format": "@", **style}))

    def line(self, text: str, **style: Any) -> None:
        self.text(0, text, **style)
        self.row += 1

    def table(self, table: Table) -> None:
        self.text(0, table.headings[0], **_HEADING)
        headings = []
        for heading, cell in zip(table.headings[1:], table.rows[0].cells, strict=True):
            headings += [_with_unit(heading, cell), *([_("Their length")] if cell.metres else [])]
        for column, heading in enumerate(headings, 1):
            self.text(column, heading, **_HEADING, align="right")
        self.row += 1
        for row in table.rows:
            style = {"bold": True, "top": 1} if row.is_total else {}
            self.text(0, row.label, **style)
            self.figures(row.cells, **style)

    def figures(self, cells: list[Cell], **style: Any) -> None:
        """From the second column to the end of the row."""
        for column, cell in enumerate((part for one in cells for part in (one, one.metres) if part), 1):
            look = {**style, "align": "right", "font_color": "#1D5FA8" if cell.wanted else "#566473"}
            if cell.wanted:
                self.sheet.write_url(self.row, column, self._address(cell.wanted))  # the link outlasts the next write
            if cell.value is None:
                self.text(column, cell.text, **look, shrink=True)
                continue
            form = _("{length} m", length='#,##0"') + '"' if cell.unit == "metres" else _FORMATS[cell.unit]
            form = '"≥ "' * cell.at_least + form
            value = cell.value / 100 if cell.unit == "percent" else cell.value
            self.sheet.write_number(self.row, column, value, self._book.add_format({**look, "num_format": form}))
        self.row += 1
