"""Read a journal's file as sheets. Its content decides what kind of file it is, never its name."""

from contextlib import closing

from qc_service.errors import InputError
from qc_service.journal.model import Remark, check_size
from qc_service.journal.text_table import read_text_table
from qc_service.journal.workbook import read_in_child
from qc_service.language.messages import Message
from qc_service.measuring.isolation import GaugeCrashedError, GaugeStoppedError, Isolated
from qc_service.workbooks.cells import Sheet
from qc_service.workbooks.reading import is_workbook

_TIMEOUT_S = 180


def read_sheets(data: bytes) -> list[Sheet]:
    """Return the file's sheets, of which at least one has rows. Raise InputError if it cannot be read."""
    check_size(len(data))
    sheets = _from_workbook(data) if is_workbook(data) else [read_text_table(data)]
    if not any(sheet.rows for sheet in sheets):
        warnings = [Remark(warning, sheet.name).message for sheet in sheets for warning in sheet.warnings]
        raise InputError(warnings[0] if warnings else Message("The file is empty. Send it again."))
    return sheets


def _from_workbook(data: bytes) -> list[Sheet]:
    """Read a workbook in a child process, which a damaged file may crash or hang without harm."""
    try:
        with closing(Isolated()) as child:
            [sheets] = child.run(read_in_child, data, timeout_s=_TIMEOUT_S)
            return sheets
    except (GaugeCrashedError, GaugeStoppedError) as error:
        cause = Message("The workbook is damaged, or has cells far outside its table. Copy the table to a new file.")
        raise InputError(cause) from error
