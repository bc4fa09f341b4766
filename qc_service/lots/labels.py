"""What statuses, dispositions and a lot's fields are called, and how Rк is written, wherever they are shown."""

from qc_service.i18n import number
from qc_service.messages import Message

STATUS_NAMES = {
    "pass": Message("Pass"),
    "marginal": Message("Marginal"),
    "fail": Message("Fail"),
    "review": Message("Needs review"),
    "pending": Message("Pending"),
}

DISPOSITION_NAMES = {
    "none": Message("No decision"),
    "held": Message("Held"),
    "released": Message("Released"),
    "concession": Message("Concession"),
    "rework": Message("Rework"),
    "scrap": Message("Scrap"),
}

FIELD_NAMES = {
    "lot_number": Message("Lot number"),
    "tube_type": Message("Tube type"),
    "mill": Message("Mill"),
    "rolled_at": Message("Rolled"),
    "shift": Message("Shift"),
    "crimping_discs": Message("Crimping discs"),
    "push_out_force_kn": Message("Push-out force, kN"),
    "contact_medium": Message("Contact medium"),
    "metres": Message("Length, m"),
    "order": Message("Order"),
    "shell_bore_mm": Message("Shell bore, mm"),
    "note": Message("Note"),
}

BUILT_IN_MEDIA = {"air": Message("air"), "oil": Message("oil"), "grease": Message("grease")}


def medium_name(name: str) -> Message | str:
    return BUILT_IN_MEDIA.get(name, name)


def yes_or_no(value: bool) -> Message:
    return Message("yes") if value else Message("no")


def show_rk(rk: float | None) -> str:
    """In units of 10⁻³ m²·K/W, to the two or three figures that the model deserves."""
    if rk is None:
        return number(None)
    return number(rk * 1e3, ".3f" if rk < 1e-3 else ".2f" if rk < 1e-2 else ".0f")
