"""A journal's bytes as sheets. The content decides what kind of file it is, never the name."""

from contextlib import closing

from qc_service.errors import InputError
from qc_service.journal.model import Sheet, check_size
from qc_service.journal.text_table import read_text_table
from qc_service.journal.workbook import read_workbook
from qc_service.lots.isolation import GaugeCrashedError, GaugeStoppedError, Isolated
from qc_service.messages import Message

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PATIENCE_S = 180


def read_sheets(data: bytes) -> list[Sheet]:
    check_size(len(data))
    sheets = _from_workbook(data) if data.startswith(_WORKBOOKS) else [read_text_table(data)]
    if filled := [sheet for sheet in sheets if sheet.rows]:
        return filled
    raise InputError(Message("The file is empty. Send it again."))


def _from_workbook(data: bytes) -> list[Sheet]:
    try:
        with closing(Isolated()) as child:
            return list(child.run(read_workbook, data, timeout_s=_PATIENCE_S))
    except (GaugeCrashedError, GaugeStoppedError) as error:
        cause = Message("The workbook is damaged, or has cells far outside its table. Copy the table to a new file.")
        raise InputError(cause) from error
