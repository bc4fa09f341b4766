"""What statuses, dispositions and a lot's fields are called, wherever they are shown."""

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
