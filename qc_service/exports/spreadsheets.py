"""A list of lots as CSV or xlsx. No cell can run as a formula, and a lot number stays text."""

import csv
import io
import re
from datetime import datetime, time
from typing import Any

from qc_service.errors import TooLargeError
from qc_service.exports.lot_table import DECIMALS, lot_table
from qc_service.language.i18n import _, current_language
from qc_service.language.messages import Message
from qc_service.lots.search import LotFilter
from qc_service.plant import Plant

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_UNSEEN = "\u200b"  # a space of no width
_FORMULA = re.compile(r"'*[=+\-@＝＋－＠]")
# A spreadsheet set up for another separator starts a new cell inside our quotes.
_FORMULA_INSIDE = re.compile(r'(?<=[;,\t\n])(?=[ "]*[=@]|"*[+\-])')
# What Excel would turn into another number, a date or a truth value: 007, 12/3, 1E5, 5-мар, TRUE.
_NOT_LEFT_ALONE = re.compile(
    r"(?![1-9]\d{0,10}$|0$)([\d(][\d\s.,:/%()eе+\-]*|true|false|истина|ложь|(?=.*\d)[\d\s./\-]*"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|янв|фев|мар|апр|ма[йя]|июн|июл|авг|сен|окт|ноя|дек)\w*[\d\s./\-]*)",
    re.IGNORECASE,
)
_WIDTHS = {
    "lot_number": 16,
    "rolled_at": 17,
    "note": 36,
    "standing": 16,
    "status": 16,
    "disposition": 16,
    "order": 14,
    "mill": 14,
    "customer": 28,
    "standard": 24,
}
_MOST_XLSX_ROWS = 1_048_575


def lots_as_csv(plant: Plant, wanted: LotFilter, *, for_people: bool = True) -> bytes:
    """Excel's separator and decimal mark go by language, so for people they follow the reader's."""
    russian = for_people and current_language() == "ru"
    day = "%d.%m.%Y" if russian else "%Y-%m-%d"

    def written(value: Any) -> str:
        if isinstance(value, str):
            return _inert(value, for_people=for_people) if value else ""
        if isinstance(value, datetime):
            if not for_people:
                return value.replace(tzinfo=plant.settings.zone).isoformat()
            return value.strftime(day if value.time() == time() else f"{day} %H:%M:%S")
        return "" if value is None else _number(value).replace(".", "," if russian else ".")

    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=";" if russian else ",")
    with plant.read() as session:
        table = lot_table(session, wanted, plant.settings.zone, for_people=for_people)
        writer.writerow(table.headings)
        writer.writerows(map(written, row) for row in table.rows)
    # Without the byte-order mark Excel reads the file in the computer's own code page.
    return buffer.getvalue().encode("utf-8-sig")


def lots_as_xlsx(plant: Plant, wanted: LotFilter, *, for_people: bool = True) -> bytes:
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    day = "dd.mm.yyyy" if current_language() == "ru" else "yyyy-mm-dd"
    with plant.read() as session, Workbook(buffer, {"constant_memory": True}) as book:
        table = lot_table(session, wanted, plant.settings.zone, for_people=for_people)
        sheet = book.add_worksheet(_("Lots"))
        as_text = book.add_format({"num_format": "@"})  # so that editing a cell does not make it a formula either
        as_day, as_time = (book.add_format({"num_format": form, "align": "left"}) for form in (day, f"{day} hh:mm"))
        rounded = {name: book.add_format({"num_format": "0." + "0" * places}) for name, places in DECIMALS.items()}
        # A loss has more decimals next to a limit.
        rounded["loss_percent"] = rounded["measured_loss_percent"] = book.add_format({"num_format": "0.0##"})
        heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E8F0FA"})
        sheet.set_row(0, 48)
        for column, name in enumerate(table.names):
            sheet.set_column(column, column, _WIDTHS.get(name, 13))
            sheet.write_string(0, column, table.headings[column], heading)
        number = 0
        for number, row in enumerate(table.rows, 1):
            if number > _MOST_XLSX_ROWS:
                raise TooLargeError(Message("The list is longer than an Excel sheet. Narrow it, or export it as CSV."))
            for column, value in enumerate(row):
                if isinstance(value, datetime):
                    sheet.write_datetime(number, column, value, as_day if value.time() == time() else as_time)
                elif isinstance(value, int | float):
                    sheet.write_number(number, column, value, rounded.get(table.names[column]))
                elif value:
                    write_text(sheet, number, column, value, as_text)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, number, len(table.names) - 1)
    return buffer.getvalue()


def write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """The writer would pass text between <r> and </r> through as its own markup."""
    sheet.write_string(row, column, _UNSEEN + text if text.startswith("<r>") else text, style)


def _inert(text: str, *, for_people: bool) -> str:
    text = _FORMULA_INSIDE.sub(_UNSEEN, text)
    if _FORMULA.match(text):
        return f"'{text}"
    return _UNSEEN + text if for_people and _NOT_LEFT_ALONE.fullmatch(text) else text


def _number(value: float) -> str:
    """44.812 gets a fourth decimal, so that no reader can take it for grouped thousands."""
    text = f"{value:.10f}".rstrip("0").rstrip(".")
    return f"{text}0" if abs(value) >= 1 and len(text.partition(".")[2]) == 3 else text
