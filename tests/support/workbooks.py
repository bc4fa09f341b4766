"""One sheet, written in each format that a journal may come in."""

import io
import struct
import zipfile
from dataclasses import dataclass, field
from html import escape

import xlwt
from xlsxwriter.utility import xl_rowcol_to_cell

from tests.support.journal import workbook


@dataclass(frozen=True)
class Styled:
    value: object = ""
    code: str = "General"
    shown: str = ""  # what the format makes of it, for the formats that store that
    struck: bool = False
    formula: str = ""  # never calculated; the value is what stands in for its result


@dataclass
class Page:
    """Rows and columns count from 0."""

    rows: list
    merged: dict = field(default_factory=dict)  # (row, column) → rows in all
    hidden_rows: tuple = ()
    hidden_columns: tuple = ()
    from_1904: bool = False

    def cells(self, row):
        """Each with its column and its height, which is 0 under a merged cell."""
        for column, cell in enumerate(self.rows[row]):
            covered = any(left == column and top < row < top + count for (top, left), count in self.merged.items())
            height = 0 if covered else self.merged.get((row, column), 1)
            yield column, cell if isinstance(cell, Styled) else Styled(cell), height

    def all_cells(self):
        return ((row, *found) for row in range(len(self.rows)) for found in self.cells(row))


def as_xlsx(page):
    def fill(book):
        book.date_1904 = page.from_1904
        sheet = book.add_worksheet("Журнал")
        for row, column, cell, height in page.all_cells():
            style = book.add_format({"num_format": cell.code, "font_strikeout": cell.struck})
            if height > 1:
                sheet.merge_range(f"{xl_rowcol_to_cell(row, column)}:{xl_rowcol_to_cell(row + height - 1, column)}", "")
            if cell.formula:
                sheet.write_formula(row, column, cell.formula, style, cell.value)
            elif height:
                sheet.write(row, column, cell.value, style)
        for row in page.hidden_rows:
            sheet.set_row(row, options={"hidden": True})
        for column in page.hidden_columns:
            sheet.set_column(column, column, options={"hidden": True})

    return workbook(fill)


def as_xls(page):
    book, buffer = xlwt.Workbook(style_compression=2), io.BytesIO()
    book.dates_1904 = page.from_1904
    sheet = book.add_sheet("Журнал")
    for row, column, cell, height in page.all_cells():
        style = xlwt.easyxf(f"font: struck_out {cell.struck}", num_format_str=cell.code)
        value = xlwt.Formula(cell.formula) if cell.formula else cell.value
        if height > 1:
            sheet.write_merge(row, row + height - 1, column, column, value, style)
        elif height:
            sheet.write(row, column, value, style)
    for row in page.hidden_rows:
        sheet.row(row).hidden = True
    for column in page.hidden_columns:
        sheet.col(column).hidden = True
    book.save(buffer)
    return buffer.getvalue()


def record(kind, *fields):
    """Of an xlsb file. A text is a field with its length before it."""

    def seven_bits_a_byte(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + seven_bits_a_byte(number >> 7)

    def packed(text):
        return struct.pack("<I", len(letters := text.encode("utf-16-le")) // 2) + letters

    body = b"".join(packed(field) if isinstance(field, str) else field for field in fields)
    return seven_bits_a_byte(kind) + seven_bits_a_byte(len(body)) + body


def as_xlsb(page):
    """No library writes it. The records' numbers and fields are those of Microsoft's [MS-XLSB]."""
    styles, texts = {("General", False): 0}, {}

    def words(*numbers):
        return struct.pack(f"<{len(numbers)}I", *numbers)

    def group(kind, items):
        return record(kind, words(len(items))) + b"".join(items) + record(kind + 1)

    def cell_record(column, cell):
        value, place = cell.value, words(column, styles.setdefault((cell.code, cell.struck), len(styles)))
        if cell.formula:  # whatever it is, the tokens are those of =4
            kind, result = (8, value) if isinstance(value, str) else (9, struct.pack("<d", value))
            return record(kind, place, result, bytes(2), words(3), b"\x1e\4\0", words(0))
        if isinstance(value, str):
            return record(7, place, words(texts.setdefault(value, len(texts)))) if value else record(1, place)
        if isinstance(value, bool):
            return record(4, place, bytes([value]))
        if isinstance(value, int) and abs(value) < 2**29:
            return record(2, place, struct.pack("<i", value << 2 | 2))
        return record(5, place, struct.pack("<d", value))

    rows = b"".join(
        record(0, struct.pack("<IIHxB5x", row, 0, 300, 16 * (row in page.hidden_rows)))
        + b"".join(cell_record(column, cell) for column, cell, height in page.cells(row) if height)
        for row in range(len(page.rows))
    )
    columns = b"".join(record(60, words(column, column, 2304, 0), b"\1\0") for column in page.hidden_columns)
    merged = [record(176, words(top, top + count - 1, left, left)) for (top, left), count in page.merged.items()]
    size = record(148, words(0, len(page.rows) - 1, 0, len(page.rows[0]) - 1))
    sheet = size + record(390) + columns + record(391) + record(145) + rows + record(146) + group(177, merged)
    codes = [record(44, struct.pack("<H", 164 + place), code) for (code, _struck), place in styles.items()]
    fonts = [record(43, struct.pack("<HHH15x", 220, flags, 400), "Calibri") for flags in (0, 8)]
    looks = [record(47, struct.pack("<HHH10x", 0, 164 + place, struck)) for (_code, struck), place in styles.items()]
    named = record(47, struct.pack("<H14x", 0xFFFF))
    strings = record(159, words(len(texts), len(texts))) + b"".join(record(19, b"\0", text) for text in texts)
    sheets = record(143) + record(156, words(0, 1), "rId1", "Журнал") + record(144)
    book = record(153, words(page.from_1904, 0), "") + sheets + record(157, bytes(26))
    links = '<Relationship Id="rId1" Type="relationships/worksheet" Target="worksheets/sheet1.bin"/>'
    return zipped(
        {
            "xl/workbook.bin": record(131) + book + record(132),
            "xl/_rels/workbook.bin.rels": f'<?xml version="1.0"?><Relationships>{links}</Relationships>',
            "xl/worksheets/sheet1.bin": record(129) + sheet + record(130),
            "xl/styles.bin": group(615, codes) + group(611, fonts) + group(626, [named]) + group(617, looks),
            "xl/sharedStrings.bin": strings + record(160),
        }
    )


def as_flat_ods(page, root="document"):
    def cell_xml(cell, height):
        if not height:
            return "<table:covered-table-cell/>"
        about = ' table:style-name="struck"' * cell.struck + f' table:number-rows-spanned="{height}"' * (height > 1)
        about += f' table:formula="of:={cell.formula}"' * bool(cell.formula)
        if cell.value == "":
            return f"<table:table-cell{about}/>"
        if isinstance(cell.value, str):
            about += ' office:value-type="string"'
        else:
            kind = "percentage" if "%" in cell.code.replace('"%"', "") else "float"
            about += f' office:value-type="{kind}" office:value="{cell.value}"'
        return f"<table:table-cell{about}><text:p>{escape(cell.shown or str(cell.value))}</text:p></table:table-cell>"

    hidden = ' table:visibility="collapse"'
    columns = (f"<table:table-column{hidden * (index in page.hidden_columns)}/>" for index in range(len(page.rows[0])))
    rows = (
        f"<table:table-row{hidden * (row in page.hidden_rows)}>"
        + "".join(cell_xml(cell, height) for _column, cell, height in page.cells(row))
        + "</table:table-row>"
        for row in range(len(page.rows))
    )
    spaces = (
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    calendar = (
        '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/></table:calculation-settings>'
    )
    return (
        f'<?xml version="1.0"?><office:{root}{"".join(spaces)}><office:automatic-styles>'
        '<style:style style:name="struck" style:family="table-cell">'
        '<style:text-properties style:text-line-through-style="solid"/></style:style></office:automatic-styles>'
        f'<office:body><office:spreadsheet>{calendar * page.from_1904}<table:table table:name="Журнал">'
        f"{''.join(columns)}{''.join(rows)}</table:table></office:spreadsheet></office:body></office:{root}>"
    ).encode()


def as_ods(page):
    kind = b"application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": as_flat_ods(page, "document-content")})


def as_excel_xml(page):
    styles, rows = [], []
    for row in range(len(page.rows)):
        rows.append(f'<Row ss:Hidden="{int(row in page.hidden_rows)}">')
        for column, cell, height in page.cells(row):
            if height:
                name, kind = f"s{len(styles)}", "String" if isinstance(cell.value, str) else "Number"
                styles.append(
                    f'<Style ss:ID="{name}"><Font ss:StrikeThrough="{int(cell.struck)}"/>'
                    f'<NumberFormat ss:Format="{escape(cell.code)}"/></Style>'
                )
                data = f'<Data ss:Type="{kind}">{escape(str(cell.value))}</Data>' * (cell.value != "")
                about = f' ss:Formula="={cell.formula}"' * bool(cell.formula) + f' ss:MergeDown="{height - 1}"'
                rows.append(f'<Cell ss:Index="{column + 1}" ss:StyleID="{name}"{about}>{data}</Cell>')
        rows.append("</Row>")
    columns = (f'<Column ss:Index="{column + 1}" ss:Hidden="1"/>' for column in page.hidden_columns)
    space = "urn:schemas-microsoft-com:office"
    calendar = f'<ExcelWorkbook xmlns="{space}:excel"><Date1904/></ExcelWorkbook>' * page.from_1904
    return (
        '<?xml version="1.0" encoding="windows-1251"?>\n<?mso-application progid="Excel.Sheet"?>\n'
        f'<Workbook xmlns="{space}:spreadsheet" xmlns:ss="{space}:spreadsheet">{calendar}'
        f'<Styles>{"".join(styles)}</Styles><Worksheet ss:Name="Журнал"><Table>{"".join(columns)}{"".join(rows)}'
        "</Table></Worksheet></Workbook>"
    ).encode("cp1251", "xmlcharrefreplace")


def as_html(page):
    def cell_html(cell, height):
        code = "".join(letter if letter.isalnum() else f"\\{ord(letter):04x}" for letter in cell.code)
        about = f" style='mso-number-format:\"{code}\"' rowspan={height}" + " class=out" * cell.struck
        return f"<td{about}" + f' x:fmla="={cell.formula}"' * bool(cell.formula) + f">{escape(str(cell.value))}&nbsp;"

    hidden = ' style="display: none"'
    columns = (f"<col{hidden * (index in page.hidden_columns)}>" for index in range(len(page.rows[0])))
    rows = (
        f"<tr{hidden * (row in page.hidden_rows)}>"
        + "".join(cell_html(cell, height) for _column, cell, height in page.cells(row) if height)
        for row in range(len(page.rows))
    )
    return (
        "<html><meta charset=koi8-r><style>td.out {text-decoration: line-through}</style>"
        f"<!--[if gte mso 9]><xml>{'<x:Date1904/>' * page.from_1904}</xml><![endif]-->"
        f"<table>{''.join(columns)}{''.join(rows)}</table></html>"
    ).encode("koi8-r", "xmlcharrefreplace")


def as_csv(page):
    """As a spreadsheet saves it: what is shown, with a merged cell's value in its first row."""
    rows = (
        ";".join((cell.shown or str(cell.value)) * bool(height) for _column, cell, height in page.cells(row))
        for row in range(len(page.rows))
    )
    return "".join(f"{row}\r\n" for row in rows).encode()


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


WORKBOOKS = [as_xlsx, as_xlsb, as_xls, as_ods, as_excel_xml, as_html]
