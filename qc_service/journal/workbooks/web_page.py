"""The tables of a web page, which many programs export under the name .xls. As in Excel, they make one sheet."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from qc_service.errors import InputError
from qc_service.journal.cells import clean, unguarded
from qc_service.journal.model import DAY_ZERO_1904, MOST_COLUMNS, Cell, Sheet
from qc_service.journal.workbooks.grid import Grid
from qc_service.journal.workbooks.number_formats import number_as_shown
from qc_service.journal.workbooks.xml_stream import check_depth
from qc_service.language.messages import Message

_HIDDEN = re.compile(r"display\s*:\s*none|visibility\s*:\s*(hidden|collapse)", re.IGNORECASE)
_FORMAT = re.compile(r"""mso-number-format\s*:\s*(?:"((?:\\.|[^"\\])*)"|'([^']*)'|((?:\\.|[^;\\])*))""")
_CSS_ESCAPE = re.compile(r"\\(0[0-9A-Fa-f]{3}|.)")
_NUMBER = re.compile(r"\d{1,15}(\.\d+)?", re.ASCII)
_STRIKING = ("s", "strike", "del")


def read_web_page(text: str) -> Sheet:
    page = _Page()
    if re.search(r"<x:Date1904", text, re.IGNORECASE):
        page.grid.day_zero = DAY_ZERO_1904
    page.feed(text)  # never closed: on a tag that does not end, closing takes quadratic time
    sheet = page.grid.sheet()
    if not sheet.rows:
        raise InputError(Message("The file is a web page (HTML), not a table. Save the journal as xlsx or CSV."))
    if page.open_tables:
        raise InputError(
            Message("The file is a web page (HTML) that ends in the middle of its table. Export it again.")
        )
    return sheet


@dataclass
class _OpenCell:
    column: int
    about: dict[str, str]
    style: str
    texts: list[str] = field(default_factory=list)


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.grid = Grid("")
        self.open_tables = 0
        self._rules: dict[str, str] = {}  # the style sheet, by class
        self._cell: _OpenCell | None = None
        self._row = self._column = self._described_columns = 0
        self._is_in_row = False
        self._group_style = self._row_style = ""
        self._covered_until: dict[int, int] = {}  # by column, the last row of a cell merged down

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        about = {name: value or "" for name, value in attrs}
        style = self._style(about) if about else ""
        if tag in ("td", "th"):
            self._start_cell(about, style)
        elif tag == "tr":
            self._start_row(style)
        elif tag == "table":
            if self._cell:  # other tags may stay open without end, as on sloppy pages: nothing is kept of them
                check_depth(self.open_tables + 1)
            self._end_row()
            self.open_tables += 1
            self._group_style, self._covered_until, self._described_columns = style, {}, 0
        elif tag in ("thead", "tbody", "tfoot"):
            self._group_style += f";{style}"[:200]
        elif tag == "col":
            if _HIDDEN.search(style):
                self.grid.hide_columns(self._described_columns, _span(about, "span"))
            self._described_columns += _span(about, "span")
        elif self._cell:
            if tag in ("br", "p", "div", "li"):
                self._cell.texts.append("\n")
            if tag in _STRIKING or "line-through" in style:
                self.grid.struck[self._row].add(self._cell.column)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th"):
            self._end_cell()
        elif tag in ("tr", "thead", "tbody", "tfoot", "table", "body", "html"):
            self._end_row()
            if tag != "tr":
                self._group_style = ""
            if tag in ("table", "body", "html"):
                self.open_tables = max(self.open_tables - 1, 0) if tag == "table" else 0

    def handle_data(self, data: str) -> None:
        if self.cdata_elem == "style":
            for rule in data.split("}"):
                selectors, _brace, style = rule.rpartition("{")
                for name in re.findall(r"\.([\w-]+)", selectors):
                    self._rules[name] = f"{style};{self._rules.get(name, '')}"[:2000]
        elif self._cell and not self.cdata_elem:
            self._cell.texts.append(data.replace("\n", " "))

    def _style(self, about: dict[str, str]) -> str:
        classes = (self._rules.get(name, "") for name in about.get("class", "").split()[:20])
        return ";".join([about.get("style", ""), *classes, "display:none" * ("hidden" in about)])

    def _start_row(self, style: str) -> None:
        self._end_row()
        self._row, self._column, self._is_in_row = self._row + 1, 0, True
        self._row_style = f"{self._group_style[-2000:]};{style}"
        if _HIDDEN.search(self._row_style):
            self.grid.hidden_rows.add(self._row)

    def _end_row(self) -> None:
        self._end_cell()
        self._is_in_row = False

    def _start_cell(self, about: dict[str, str], style: str) -> None:
        self._end_cell()
        if not self._is_in_row:
            self._start_row("")
        while self._covered_until.get(self._column, 0) >= self._row:
            self._column += 1
        self._cell = _OpenCell(self._column, about, style)
        height, width = _span(about, "rowspan"), _span(about, "colspan")
        self.grid.merge(self._row, self._column, height, width)
        if height > 1:
            columns = range(self._column, min(self._column + width, MOST_COLUMNS))
            self._covered_until |= dict.fromkeys(columns, self._row + height - 1)
        if style and _HIDDEN.search(style):
            self.grid.hide_columns(self._column, width)
        self._column += width

    def _end_cell(self) -> None:
        cell, self._cell = self._cell, None
        if cell:
            text = unguarded("\n".join(" ".join(line.split()) for line in "".join(cell.texts).split("\n")))
            struck = "line-through" in cell.style or "line-through" in self._row_style
            self.grid.put(self._row, cell.column, self._value(text, cell.style), struck=struck)
            if "x:fmla" in cell.about:
                self.grid.formula(
                    self._row, cell.column, text != "0" and text, may_be_blank='""' in cell.about["x:fmla"]
                )

    def _value(self, text: str, style: str) -> Cell:
        """Excel applies a cell's format to a bare number, and keeps the text where that changes nothing."""
        if style and _NUMBER.fullmatch(text) and (found := _FORMAT.search(style)):
            code = _CSS_ESCAPE.sub(_unescaped, found[1] or found[2] or found[3] or "")
            value = number_as_shown(float(text), clean(code), self.grid.day_zero)
            if value != float(text) or "E+" in code:
                return value
        return text


def _unescaped(found: re.Match[str]) -> str:
    return chr(int(found[1], 16)) if len(found[1]) > 1 else found[1]


def _span(about: dict[str, str], name: str) -> int:
    digits = about.get(name, "").strip()
    return max(int(digits[:6]), 1) if digits.isascii() and digits.isdigit() else 1
