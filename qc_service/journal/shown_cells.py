"""Cells whose stored value misleads: 7 that is shown as 007, 0.888 shown as 88.8 %, and errors such as #DIV/0!.

The workbook reader gives values without formats and an error as an empty cell, so these are read apart.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

Shown = dict[tuple[int, int], str]  # by row and column, from 0

_PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}
_PADDED = re.compile(r"0{2,}")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_ODS_HINT = re.compile(rb'value-type="(percentage|error)"|<text:p>(0\d+<|#)')


def shown_cells(archive: zipfile.ZipFile) -> dict[str, Shown]:
    """For each sheet that has any."""
    names = set(archive.namelist())
    if {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= names:
        styles = _telling_styles(archive) if "xl/styles.xml" in names else {}
        return {sheet: _in_xlsx(archive.read(path), styles) for sheet, path in _sheet_paths(archive) if path in names}
    return _in_ods(archive) if "content.xml" in names and _ODS_HINT.search(archive.read("content.xml")) else {}


def shown_cells_of_xls(data: bytes) -> dict[str, Shown]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except xlrd.XLRDError:  # the main reader names the cause, such as a password
        return {}
    codes = [book.format_map[style.format_key].format_str or "" for style in book.xf_list]
    sheets: dict[str, Shown] = {}
    for sheet in book.sheets():
        shown = sheets[sheet.name] = {}
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    shown[row, column] = xlrd.error_text_from_code[cell.value]
                elif cell.ctype == xlrd.XL_CELL_NUMBER and (text := _formatted(cell.value, codes[cell.xf_index])):
                    shown[row, column] = text
    return sheets


def _formatted(value: float, code: str) -> str:
    """Empty where the format changes nothing that matters."""
    if code.endswith("%") and not code.endswith("\\%"):
        return f"{value * 100:.6f}%"
    return f"{value:0{len(code)}.0f}" if _PADDED.fullmatch(code) and value.is_integer() else ""


def _sheet_paths(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next((targets.get(value, "") for name, value in sheet.items() if name.endswith("}id")), "")
        yield sheet.get("name", ""), target[1:] if target.startswith("/") else f"xl/{target}"


def _telling_styles(archive: zipfile.ZipFile) -> dict[bytes, str]:
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _PERCENT_FORMATS | {
        entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in root.iterfind("{*}numFmts/{*}numFmt")
    }
    styles = [codes.get(style.get("numFmtId", ""), "") for style in root.iterfind("{*}cellXfs/{*}xf")]
    return {str(index).encode(): code for index, code in enumerate(styles) if _formatted(1.0, code)}


def _in_xlsx(xml: bytes, styles: dict[bytes, str]) -> Shown:
    if not styles and b't="e"' not in xml:
        return {}
    telling = b"|".join([b't="e"', *(b's="%s"' % style for style in styles)])
    cells = re.compile(rb"<c ([^>]*?\b(?:%s)[^>/]*)>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]+)</v>" % telling)
    shown = {}
    for found in cells.finditer(xml):
        about, value = dict(re.findall(rb'(\w+)="([^"]*)"', found[1])), found[2].decode()
        if not (place := re.fullmatch(rb"([A-Z]+)(\d+)", about.get(b"r", b""))):
            continue
        column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(place[1]))) - 1
        key, kind = (int(place[2]) - 1, column), about.get(b"t", b"n")
        if kind == b"e":
            shown[key] = value
        elif kind == b"n" and (text := _formatted(float(value), styles[about[b"s"]])):
            shown[key] = text
    return shown


def _in_ods(archive: zipfile.ZipFile) -> dict[str, Shown]:
    sheets: dict[str, Shown] = {}
    shown: Shown = {}
    row = 0
    with archive.open("content.xml") as content:
        for _event, element in ElementTree.iterparse(content):
            if element.tag == f"{_TABLE}table":
                sheets[element.get(f"{_TABLE}name", "")], shown, row = shown, {}, 0
            elif element.tag == f"{_TABLE}table-row":
                column = 0
                for cell in element:
                    repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                    if text := _ods_text(cell):
                        shown |= {(row, column + step): text for step in range(min(repeats, 100))}
                    column += repeats
                row += int(element.get(f"{_TABLE}number-rows-repeated", 1))
                element.clear()
    return sheets


def _ods_text(cell: ElementTree.Element) -> str:
    kind, text = cell.get(f"{_OFFICE}value-type"), "".join(cell.itertext()).strip()
    if kind == "percentage":
        return _formatted(float(cell.get(f"{_OFFICE}value", "")), "0%")
    is_error = text.startswith("#") and f"{_TABLE}formula" in cell.attrib
    return text if is_error or (kind == "float" and re.fullmatch(r"0\d+", text)) else ""
