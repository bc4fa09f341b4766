"""What a form's QR code says. It is an address, for a phone's sake, but the service reads only its last part."""

import re
from dataclasses import dataclass

from qc_service.language.messages import Message

PATH = "/q/"  # comes before the code in the address
# Below this, a pen's line is wider than a gap is deep. No form is printed for less, and a code with less is ignored.
LEAST_MAGNIFICATION = 4
MOST_MAGNIFICATION = 2000  # no form is printed for more, so a code with more is not a form's

UNREAD_CODE = Message(
    "The form's code cannot be read, so its magnification is not known. "
    "Give the magnification and the vertical magnification that are printed on it."
)

_NUMBER = r"\d{1,4}(?:\.\d{1,6})?"
_CODE = re.compile(
    rf"([0-9A-F]{{8}})-(\d{{1,9}})-(\d{{1,4}})-([0-9A-F]{{4}})-({_NUMBER})(?:X({_NUMBER}))?(L)?", re.ASCII
)


@dataclass(frozen=True, kw_only=True)
class FormCode:
    """The lot, round and magnification that a form was printed for."""

    plant: str
    lot_id: int
    round: int
    stamp: str  # tells the lot from another that was given its id after a restore
    magnification: float
    vertical_magnification: float | None = None
    of_label: bool = False  # a label can be stuck on any sheet, so its magnification means nothing

    def __str__(self) -> str:
        vertical = f"X{self.vertical_magnification:g}" if self.vertical_magnification else ""
        label = "L" if self.of_label else ""
        return f"{self.plant}-{self.lot_id}-{self.round}-{self.stamp}-{self.magnification:g}{vertical}{label}"


def parse_code(text: str | None) -> FormCode | None:
    """Parse a form's code, alone or in its whole address. Return None for any other text."""
    found = _CODE.fullmatch((text or "").rpartition(PATH)[2])
    if found is None:
        return None
    plant, lot_id, round_, stamp, along, across, label = found.groups()
    if not all(LEAST_MAGNIFICATION <= float(each) <= MOST_MAGNIFICATION for each in (along, across or along)):
        return None
    return FormCode(
        plant=plant,
        lot_id=int(lot_id),
        round=int(round_),
        stamp=stamp,
        magnification=float(along),
        vertical_magnification=float(across) if across else None,
        of_label=bool(label),
    )
