"""Journals for tests."""

import io

from sqlmodel import col, select
from xlsxwriter import Workbook

from qc_service.journal import importing
from qc_service.journal.model import Choices
from qc_service.journal.reading import read_journal
from qc_service.journal.sheets import read_sheets
from qc_service.language.messages import Message
from qc_service.lots.history import lot_history
from qc_service.store.tables.lots import Lot
from tests.support.lots import INSPECTOR

FORCE = "push_out_force_kn"
GOOD, BAD = {"psi": "15.5", "delta": "0.05"}, {"psi": "88.8", "delta": "0.147"}  # cells of a pass and a marginal
USUAL = {
    "lot_number": None,
    "tube_type": "BRT-49",
    "mill": "M1",
    "rolled_at": "2026-03-01",
    "crimping_discs": "yes",
    "push_out_force_kn": "44.8",
}


def table(*rows, separator=";", without=()):
    """Each row is a dict of the cells that differ from USUAL. Lots are numbered L-1, L-2…"""
    full = [USUAL | {"lot_number": f"L-{place}"} | row for place, row in enumerate(rows, 1)]
    headings = [heading for heading in {key: None for row in full for key in row} if heading not in without]
    lines = [headings, *([str(row.get(heading, "")) for heading in headings] for row in full)]
    return "".join(separator.join(line) + "\n" for line in lines).encode()


def workbook(fill):
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True, "default_date_format": "dd.mm.yyyy"}) as book:
        fill(book)
    return buffer.getvalue()


def read(data, **choices):
    return read_journal(read_sheets(data.encode() if isinstance(data, str) else data), Choices(**choices))


def lots_in(data, **choices):
    journal = read(data, **choices)
    assert not [str(error.message) for error in journal.errors]
    return [entry.data for entry in journal.entries]


def run_import(plant, data, *, history=False, **choices):
    return importing.import_journal(plant, INSPECTOR, data, "journal.csv", Choices(**choices), history=history)


def stored_lots(plant):
    with plant.read() as session:
        return list(session.exec(select(Lot).order_by(col(Lot.id))))


def import_record(plant, file_id):
    with plant.read() as session:
        return importing.get_import(session, file_id)


def history_of(plant, lot):
    with plant.read() as session:
        return [str(Message.from_json(event.message)) for event in lot_history(session, lot.id)]


def point_command_at(plant, monkeypatch):
    monkeypatch.setenv("QC_DATA_DIR", str(plant.settings.data_dir))
    monkeypatch.setenv("QC_DATABASE_URL", plant.settings.database_url or "")
    monkeypatch.setenv("QC_TIMEZONE", "Europe/Minsk")
