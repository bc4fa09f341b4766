"""A filtered list of lots as headings and rows of plain values."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

from sqlmodel import Session, func, select

from qc_service.language.digits import rounded
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.data import CERTIFICATE_FIELDS
from qc_service.lots.labels import (
    DISPOSITION_NAMES,
    FIELD_NAMES,
    STANDING_NAMES,
    STATUS_NAMES,
    loss_limits,
    medium_name,
    yes_or_no,
)
from qc_service.lots.search import MEASURED_LOSS, LotFilter, select_lots
from qc_service.store.tables.catalogue import Medium, Mill, TubeType
from qc_service.store.tables.lots import Lot

_FORCE, _MEASURED = "push_out_force_kn", "measured_loss_percent"
_HEADINGS = FIELD_NAMES | {
    "status": Message("Verdict"),
    "disposition": Message("Decision"),
    "psi_percent": Message("Relative gap length ψ, %"),
    "delta_mm": Message("Mean gap δ, mm"),
    "rk_m2k_per_w": Message("Rк, m²·K/W"),
    "loss_percent": Message("Loss, %"),
    _MEASURED: Message("Loss of heat transfer by calorimeter, %"),
    "demo": Message("Demo"),
    "standing": Message("Standing"),
    "may_ship": Message("May ship"),
}
_LEADING = ("lot_number", "standing", "may_ship")
_STORED_AS = {
    "tube_type": "tube_type_id",
    "mill": "mill_id",
    "contact_medium": "medium_id",
    "rk_m2k_per_w": "rk",
    "may_ship": "standing",
}
DECIMALS = {"psi_percent": 1, "delta_mm": 3, "rk_m2k_per_w": 6, "loss_percent": 1, _MEASURED: 1}


@dataclass(frozen=True)
class LotTable:
    names: list[str]  # the API's name of each column
    headings: list[str]
    rows: Iterator[list[Any]]  # read from the session as they are asked for; times are the plant's, with no offset


def lot_table(session: Session, wanted: LotFilter, zone: ZoneInfo, *, for_people: bool) -> LotTable:
    """For people, headings and words are in the reader's language. Otherwise they are the API's."""
    lots = select_lots(session, wanted, zone)
    longest = lots.with_only_columns(func.max(func.json_array_length(Lot.push_out_force_kn))).order_by(None)
    forces = max(1, session.connection().scalar(longest) or 0)  # each gets a column, so that it stays a number
    names, headings = [], []
    # A program may count on the places of its columns, so only for people does the standing come first.
    added_last = sorted(_HEADINGS, key=lambda name: (name == _MEASURED, name in CERTIFICATE_FIELDS))
    placed = (*_LEADING, *_HEADINGS) if for_people else added_last
    columns = {name: _HEADINGS[name] for name in placed}
    for name, label in columns.items():
        for place in range(1, forces + 1 if name == _FORCE else 2):
            names.append(name)
            if for_people:
                headings.append(str(label) if place == 1 else _("Push-out force {place}, kN", place=place))
            else:
                headings.append(name if place == 1 else f"{name}_{place}")
    words = _words(session, for_people=for_people)
    limits = {entry.id: loss_limits(entry.limits) for entry in session.exec(select(TubeType))}

    def rows() -> Iterator[list[Any]]:
        stored = lots.with_only_columns(*(_stored(name).label(f"as_{name}") for name in columns))
        for lot in session.connection().execute(stored.execution_options(yield_per=2000)):
            row: list[Any] = []
            for name, value in zip(columns, lot, strict=True):
                if name == _FORCE:
                    row += value + [None] * (forces - len(value))
                elif name in words:
                    row.append(words[name][value])
                elif name == "rolled_at":
                    row.append(value.astimezone(zone).replace(tzinfo=None, microsecond=0))
                elif name.endswith("loss_percent") and value:
                    row.append(rounded(value, f".{DECIMALS[name]}f", limits[lot.as_tube_type]))
                else:
                    row.append(round(value, DECIMALS[name]) if name in DECIMALS and value else value)
            yield row

    return LotTable(names, headings, rows())


def _stored(name: str) -> Any:
    return MEASURED_LOSS if name == _MEASURED else getattr(Lot, _STORED_AS.get(name, name))


def _words(session: Session, *, for_people: bool) -> dict[str, dict[Any, str]]:
    answers = {value: str(yes_or_no(value)) if for_people else str(value).lower() for value in (True, False)}
    media = session.exec(select(Medium))
    return {
        "tube_type": {entry.id: entry.name for entry in session.exec(select(TubeType))},
        "mill": {entry.id: entry.name for entry in session.exec(select(Mill))},
        "contact_medium": {one.id: str(medium_name(one.name)) if for_people else one.name for one in media},
        "status": {name: str(label) if for_people else name for name, label in STATUS_NAMES.items()},
        "disposition": {name: str(label) if for_people else name for name, label in DISPOSITION_NAMES.items()},
        "standing": {name: str(label) if for_people else name for name, label in STANDING_NAMES.items()},
        "may_ship": {name: answers[name == "cleared"] for name in STANDING_NAMES},
        "crimping_discs": answers,
        "demo": answers,
    }
