"""The plant's name, language and time zone. A QC_* variable wins over what is stored here."""

from zoneinfo import ZoneInfo

from sqlmodel import Session, col, select

from qc_service.errors import ConflictError, InputError
from qc_service.language.i18n import LANGUAGES
from qc_service.language.messages import Message
from qc_service.lots.lookup import lock_rules
from qc_service.plant import Plant
from qc_service.roles import ADMIN, Actor
from qc_service.settings import ON_A_PAGE, Settings, zone_names
from qc_service.spelling.text import tidy_text
from qc_service.spelling.times import show_time
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.settings import PlantSetting
from qc_service.store.versions import refuse_stale, version_of


def save_profile(
    plant: Plant,
    actor: Actor,
    *,
    plant_name: str | None = None,
    language: str | None = None,
    timezone: str | None = None,
    shift_times: bool = False,
    version: str | None = None,
) -> None:
    """A value that is left out stays as it is. `shift_times` agrees to a zone in which recorded lots read otherwise."""
    actor.require(ADMIN)
    if plant_name is not None:
        plant_name = tidy_text(plant_name, "plant_name", longest=100, required=True)
    if language not in (None, *LANGUAGES):
        raise InputError(Message("Choose a language from the list."), "language")
    if timezone not in (None, plant.settings.timezone) and timezone not in zone_names():
        raise InputError(Message("This is not the name of a time zone, such as Europe/Minsk."), "timezone")
    given = {"plant_name": plant_name, "language": language, "timezone": timezone}
    chosen = {name: value for name, value in given.items() if value is not None}
    for name in plant.fixed_settings.intersection(chosen):
        if chosen.pop(name) != getattr(plant.settings, name):
            raise ConflictError(fixed_by_variable(name), name)
    with plant.write() as session:
        lock_rules(session, to_change=True)  # so that no other save comes between the check and this one
        plant.refresh_settings()
        refuse_stale(version, profile_version(plant.settings))
        if "timezone" in chosen and not shift_times:
            _question_shift(session, plant.settings.zone, ZoneInfo(chosen["timezone"]))
        for name, value in chosen.items():
            session.merge(PlantSetting(name=name, value=value))
    plant.refresh_settings()


def profile_version(settings: Settings) -> str:
    """Return a digest of the name, language and time zone. See store.versions."""
    return version_of(settings.model_dump(include=set(ON_A_PAGE)))


def fixed_by_variable(name: str) -> Message:
    return Message("Set on the server by the variable {name}, which wins over this page.", name=f"QC_{name.upper()}")


def _question_shift(session: Session, old: ZoneInfo, new: ZoneInfo) -> None:
    """Lots keep their moments, so one that was dated without a time may move to the day before."""
    for order in (col(Lot.rolled_at).desc(), col(Lot.rolled_at).asc()):
        lot = session.exec(select(Lot).where(~col(Lot.demo)).order_by(order).limit(1)).first()
        if lot and (before := show_time(lot.rolled_at, old)) != (after := show_time(lot.rolled_at, new)):
            cause = Message(
                "Recorded times will read otherwise: lot {number}, rolled {before}, will show {after}.",
                number=lot.lot_number,
                before=before,
                after=after,
            )
            raise ConflictError(cause, "shift_times")
