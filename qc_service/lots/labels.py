"""Display names of standings, statuses, decisions and a lot's fields, and the formatting of its figures."""

from collections.abc import Iterable, Mapping

from qc_service.language.digits import rounded_forces
from qc_service.language.i18n import number
from qc_service.language.messages import Message
from qc_service.quality.facts import FIELD_NAMES  # noqa: F401  # offered here with the other labels
from qc_service.store.tables.lots import Lot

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
    "void": Message("Void"),
}

STANDING_NAMES = {
    "testing": Message("In testing"),
    "cleared": Message("Cleared"),
    "held": Message("Held"),
    "rework": Message("Rework"),
    "scrapped": Message("Scrapped"),
    "void": Message("Void"),
}

BUILT_IN_MEDIA = {"air": Message("air"), "oil": Message("oil"), "grease": Message("grease")}


def is_conceded(lot: Lot) -> bool:
    """Return whether the lot may ship under a concession, which is shown apart from other cleared lots."""
    return lot.standing == "cleared" and lot.disposition == "concession"


def standing_name(lot: Lot) -> Message:
    """Return the display name of the lot's standing. A lot imported as history is never shown as in testing."""
    if is_conceded(lot):
        return Message("By concession")
    return Message("Past record") if lot.history and lot.standing == "testing" else STANDING_NAMES[lot.standing]


def tone_of(standing: str, status: str = "") -> str:
    """Return the name of a standing's colour and sign. The verdict `status` makes no difference to them."""
    return {"cleared": "pass", "testing": "pending"}.get(standing, standing)


def lot_tone(lot: Lot) -> str:
    """Return the name of the colour and the sign that go with `standing_name`."""
    return "concession" if is_conceded(lot) else tone_of(lot.standing)


def shipping_word(may_ship: bool) -> Message:
    """Return "May ship" or "Must not ship"."""
    return Message("May ship") if may_ship else Message("Must not ship")


def medium_name(name: str) -> Message | str:
    """Return a contact medium's display name. Only the built-in media are translated."""
    return BUILT_IN_MEDIA.get(name, name)


def yes_or_no(value: bool) -> Message:
    """Return "yes" or "no" as a translatable message."""
    return Message("yes") if value else Message("no")


def model_name(version: str) -> Message | str:
    """Return the display name of a version of the Rк model."""
    return Message("The article's model") if version == "article" else version


def show_forces(forces_kn: Iterable[float], limits: Mapping[str, float]) -> str:
    """Format push-out forces, with enough digits to keep each on its own side of the limit."""
    return "; ".join(number(force, ".15g") for force in rounded_forces(forces_kn, [limits["min_force_kn"]])) or "—"


def show_loss(loss_percent: float | None, limits: Mapping[str, float]) -> str:
    """Format a loss in percent, with enough digits to keep it on its own side of the limits."""
    return number(loss_percent, ".1f", loss_limits(limits))


def loss_limits(limits: Mapping[str, float]) -> list[float]:
    """Return the warning level and the limit of loss, from the stored limits of a tube type or an assessment."""
    return [limits["marginal_loss_percent"], limits["fail_loss_percent"]]


def show_rk(rk: float | None) -> str:
    """Format Rк in units of 10⁻³ m²·K/W, to two or three significant digits, which is all that the model supports."""
    if rk is None:
        return number(None)
    return number(rk * 1e3, ".3f" if rk < 1e-3 else ".2f" if rk < 1e-2 else ".0f")
