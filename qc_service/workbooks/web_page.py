"""The tables of a web page, which many programs export under the name .xls. As in Excel, they make one sheet."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.workbooks.builder import ReadOptions, SheetBuilder
from qc_service.workbooks.cells import DAY_ZERO_1904, Cell, Sheet, clean, without_text_guard
from qc_service.workbooks.number_formats import number_as_shown
from qc_service.workbooks.xml_stream import check_depth

_HIDDEN = re.compile(r"display\s*:\s*none|visibility\s*:\s*(hidden|collapse)", re.IGNORECASE)
_FORMAT = re.compile(r"""mso-number-format\s*:\s*(?:"((?:\\.|[^"\\])*)"|'([^']*)'|((?:\\.|[^;\\])*))""")
_CSS_ESCAPE = re.compile(r"\\(0[0-9A-Fa-f]{3}|.)")
_NUMBER = re.compile(r"\d{1,15}(\.\d+)?", re.ASCII)
_STRIKE_TAGS = ("s", "strike", "del")


def read_web_page(text: str, options: ReadOptions) -> Sheet:
    """Return all the page's tables as one sheet."""
    page = _Page(options)
    if re.search(r"<x:Date1904", text, re.IGNORECASE):
        page.sheet.day_zero = DAY_ZERO_1904
    page.feed(text)  # close() is not called, because it takes quadratic time on a tag that does not end
    sheet = page.sheet.build("")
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
    attrs: dict[str, str]
    style: str
    texts: list[str] = field(default_factory=list)


class _Page(HTMLParser):
    def __init__(self, options: ReadOptions) -> None:
        super().__init__()
        self.sheet = SheetBuilder(options)
        self.open_tables = 0
        self._class_styles: dict[str, str] = {}
        self._cell: _OpenCell | None = None
        self._row = self._column = self._described_columns = 0
        self._is_in_row = False
        self._group_style = self._row_style = ""
        self._covered_until: dict[int, int] = {}  # by column, the last row of a cell merged down

    def handle_starttag(self, tag: str, pairs: list[tuple[str, str | None]]) -> None:
        attrs = {name: value or "" for name, value in pairs}
        style = self._style(attrs) if attrs else ""
        if tag in ("td", "th"):
            self._start_cell(attrs, style)
        elif tag == "tr":
            self._start_row(style)
        elif tag == "table":
            if self._cell:  # only tables count: other open tags take no memory, and many pages never close them
                check_depth(self.open_tables + 1)
            self._end_row()
            self.open_tables += 1
            self._group_style, self._covered_until, self._described_columns = style, {}, 0
        elif tag in ("thead", "tbody", "tfoot"):
            self._group_style += f";{style}"[:200]
        elif tag == "col":
            if _HIDDEN.search(style):
                self.sheet.hide_columns(self._described_columns, _span(attrs, "span"))
            self._described_columns += _span(attrs, "span")
        elif self._cell:
            if tag in ("br", "p", "div", "li"):
                self._cell.texts.append("\n")
            if tag in _STRIKE_TAGS or "line-through" in style:
                self.sheet.struck[self._row].add(self._cell.column)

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
                    self._class_styles[name] = f"{style};{self._class_styles.get(name, '')}"[:2000]
        elif self._cell and not self.cdata_elem:
            self._cell.texts.append(data.replace("\n", " "))

    def _style(self, attrs: dict[str, str]) -> str:
        """Return an element's CSS: its own, then that of its classes."""
        classes = (self._class_styles.get(name, "") for name in attrs.get("class", "").split()[:20])
        return ";".join([attrs.get("style", ""), *classes, "display:none" * ("hidden" in attrs)])

    def _start_row(self, style: str) -> None:
        self._end_row()
        self._row, self._column, self._is_in_row = self._row + 1, 0, True
        self._row_style = f"{self._group_style[-2000:]};{style}"
        if _HIDDEN.search(self._row_style):
            self.sheet.hidden_rows.add(self._row)

    def _end_row(self) -> None:
        self._end_cell()
        self._is_in_row = False

    def _start_cell(self, attrs: dict[str, str], style: str) -> None:
        self._end_cell()
        if not self._is_in_row:
            self._start_row("")
        while self._covered_until.get(self._column, 0) >= self._row:
            self._column += 1
        self._cell = _OpenCell(self._column, attrs, style)
        height, width = _span(attrs, "rowspan"), _span(attrs, "colspan")
        self.sheet.merge(self._row, self._column, height, width)
        if height > 1:
            columns = range(self._column, min(self._column + width, self.sheet.options.max_columns))
            self._covered_until |= dict.fromkeys(columns, self._row + height - 1)
        if style and _HIDDEN.search(style):
            self.sheet.hide_columns(self._column, width)
        self._column += width

    def _end_cell(self) -> None:
        cell, self._cell = self._cell, None
        if cell:
            text = without_text_guard("\n".join(" ".join(line.split()) for line in "".join(cell.texts).split("\n")))
            struck = "line-through" in cell.style or "line-through" in self._row_style
            self.sheet.add_cell(self._row, cell.column, self._value(text, cell.style), struck=struck)
            if "x:fmla" in cell.attrs:
                self.sheet.add_formula(
                    self._row, cell.column, text != "0" and text, may_be_blank='""' in cell.attrs["x:fmla"]
                )

    def _value(self, text: str, style: str) -> Cell:
        """Return a bare number as its format shows it, as Excel does. Keep the text where that changes nothing."""
        if style and _NUMBER.fullmatch(text) and (found := _FORMAT.search(style)):
            code = _CSS_ESCAPE.sub(_unescaped, found[1] or found[2] or found[3] or "")
            value = number_as_shown(float(text), clean(code), self.sheet.day_zero)
            if value != float(text) or "E+" in code:
                return value
        return text


def _unescaped(found: re.Match[str]) -> str:
    return chr(int(found[1], 16)) if len(found[1]) > 1 else found[1]


def _span(attrs: dict[str, str], name: str) -> int:
    """Return a span attribute as a number, or 1 if it is missing or invalid."""
    digits = attrs.get(name, "").strip()
    return max(int(digits[:6]), 1) if digits.isascii() and digits.isdigit() else 1
