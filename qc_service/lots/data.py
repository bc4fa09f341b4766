"""A lot's rolling data as a person enters it, with the checks that need no database."""

from dataclasses import dataclass
from datetime import date, datetime

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.spelling.names import name_key
from qc_service.spelling.text import tidy_text

MOST_FORCES = 50
MOST_TUBES = 1_000_000
MOST_FORCE_KN = 500.0  # the steel tube yields far below this, so a higher value is in the wrong unit
# The maximum length of each text field, in characters.
MAX_TEXT_LENGTHS = {
    "lot_number": 64,
    "tube_type": 64,
    "mill": 64,
    "contact_medium": 64,
    "shift": 32,
    "order": 64,
    "note": 2000,
}
MAX_TEXT_LENGTHS |= {"customer": 200, "standard": 200, "tube_heat": 200, "sleeve_heat": 200}
# The fields that only a certificate needs. No verdict depends on them.
CERTIFICATE_FIELDS = ("customer", "standard", "tube_heat", "sleeve_heat", "tube_count")
_REQUIRED = ("lot_number", "tube_type", "mill", "contact_medium")


@dataclass(frozen=True, kw_only=True)
class LotData:
    """A lot's data as entered. Creating one tidies its text, and raises InputError for an invalid value."""

    lot_number: str
    tube_type: str
    mill: str
    rolled_at: datetime | date  # a value with no UTC offset is in the plant's time zone
    crimping_discs: bool
    push_out_force_kn: tuple[float, ...] = ()
    contact_medium: str = "air"
    shift: str = ""
    metres: float | None = None
    order: str = ""
    shell_bore_mm: float | None = None
    note: str = ""
    customer: str = ""  # needed only if it differs from the order's customer
    standard: str = ""
    tube_heat: str = ""  # one or several heat numbers; so is sleeve_heat
    sleeve_heat: str = ""
    tube_count: int | None = None

    def __post_init__(self) -> None:
        for name, longest in MAX_TEXT_LENGTHS.items():
            text = getattr(self, name)
            if text == "" and name not in _REQUIRED:  # an empty optional field needs no tidying
                continue
            tidy = tidy_text(text, name, longest=longest, required=name in _REQUIRED, multiline=name == "note")
            object.__setattr__(self, name, tidy)
            if name in _REQUIRED and not name_key(tidy):  # it has only invisible characters
                raise InputError(Message("A value is needed."), name)
        object.__setattr__(self, "push_out_force_kn", tuple(float(force) for force in self.push_out_force_kn))
        check_forces(self.push_out_force_kn)
        if self.metres is not None and not 0 < self.metres <= 1e6:
            raise InputError(Message("A lot's length must be above 0 and at most 1 000 000 m."), "metres")
        if (count := self.tube_count) is not None:
            if not (1 <= count <= MOST_TUBES and count == int(count)):
                cause = Message("A whole number from {least} to {most} is needed.", least=1, most=MOST_TUBES)
                raise InputError(cause, "tube_count")
            object.__setattr__(self, "tube_count", int(count))


def check_forces(forces: tuple[float, ...]) -> None:
    """Raise InputError if there are too many forces, or if one is negative or in the wrong unit."""
    field = "push_out_force_kn"
    if len(forces) > MOST_FORCES:
        raise InputError(Message("A lot takes at most {limit} push-out forces.", limit=MOST_FORCES), field)
    for force in forces:
        if force < 0:
            raise InputError(Message("A push-out force cannot be negative: {force} kN.", force=force), field)
        if not force <= MOST_FORCE_KN:
            raise InputError(Message("A force of {force} kN is not plausible. Is it in N or kgf?", force=force), field)
