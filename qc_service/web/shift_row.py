"""A row of the shift's grid: its columns, a lot as the text of its cells, and posted cells as a lot's data."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any

from qc_service.errors import InputError
from qc_service.journal.cells import read_yes_or_no
from qc_service.journal.dates import read_date
from qc_service.language.i18n import number
from qc_service.language.messages import Message
from qc_service.lots.data import check_forces
from qc_service.lots.labels import FIELD_NAMES, medium_name, yes_or_no
from qc_service.spelling.times import show_time, to_utc
from qc_service.store.tables.lots import Lot
from qc_service.web import forms
from qc_service.web.context import plant

FORCE_CELLS = ("force_1_kn", "force_2_kn", "force_3_kn")  # the last one takes any further forces as well


@dataclass(frozen=True)
class Column:
    """`kind` is "needed", "force", or "optional" for a column that Tab passes over."""

    name: str
    label: Message
    kind: str
    carried: bool = False  # a new row takes the value of the row before it


COLUMNS = (
    Column("lot_number", FIELD_NAMES["lot_number"], "needed"),
    Column("mill", FIELD_NAMES["mill"], "needed", carried=True),
    Column("tube_type", FIELD_NAMES["tube_type"], "needed", carried=True),
    Column("crimping_discs", Message("Discs"), "needed", carried=True),
    *(Column(name, Message("Force {n}, kN", n=place), "force") for place, name in enumerate(FORCE_CELLS, 1)),
    Column("metres", FIELD_NAMES["metres"], "optional"),
    Column("order", FIELD_NAMES["order"], "optional"),
    Column("shift", FIELD_NAMES["shift"], "optional", carried=True),
    Column("rolled_at", FIELD_NAMES["rolled_at"], "optional"),
    Column("contact_medium", FIELD_NAMES["contact_medium"], "optional", carried=True),
)


def cells_of(lot: Lot) -> dict[str, str]:
    """Return the text of each of the lot's cells, with every digit of its numbers."""
    forces, last = [number(force, ".15g") for force in lot.push_out_force_kn], len(FORCE_CELLS) - 1
    return {
        "lot_number": lot.lot_number,
        "mill": lot.mill.name,
        "tube_type": lot.tube_type.name,
        "crimping_discs": str(yes_or_no(lot.crimping_discs)),
        **dict(zip(FORCE_CELLS[:last], forces, strict=False)),
        FORCE_CELLS[last]: "; ".join(forces[last:]),
        "metres": number(lot.metres, ".15g") if lot.metres else "",
        "order": lot.order,
        "shift": lot.shift,
        "rolled_at": show_time(lot.rolled_at, plant().settings.zone),
        "contact_medium": str(medium_name(lot.medium.name)),
    }


def new_cells(last: Lot | None, day: date) -> dict[str, str]:
    """Return the cells that a page's first new row starts with. The last lot's shift may be over, and is not taken."""
    zone, cells = plant().settings.zone, {"contact_medium": str(medium_name("air"))}
    if last:
        cells = {column.name: cells_of(last)[column.name] for column in COLUMNS if column.carried}
    return cells | {"shift": "", "rolled_at": show_time(to_utc(day, zone), zone)}


def posted_fields() -> dict[str, Any]:
    """Return the posted cells as fields of LotData. An InputError names the cell at fault."""
    return {
        **{name: _read(name, str) for name in ("lot_number", "mill", "tube_type")},
        "crimping_discs": _read("crimping_discs", read_yes_or_no),
        "push_out_force_kn": tuple(force for name in FORCE_CELLS for force in _forces(name)),
        "metres": forms.number("metres"),
        "order": forms.text("order"),
        "shift": forms.text("shift"),
        "rolled_at": _read("rolled_at", lambda text: read_date(text, {"dmy"})),
        "contact_medium": _read("contact_medium", str),
    }


def _read(name: str, reader: Callable[[str], Any]) -> Any:
    with _blaming(name):
        if not forms.text(name):
            raise InputError(Message("A value is needed."))
        return reader(forms.text(name))


def _forces(name: str) -> tuple[float, ...]:
    with _blaming(name):
        check_forces(forces := forms.numbers(name))
    return forces


@contextmanager
def _blaming(cell: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.message, cell) from None
