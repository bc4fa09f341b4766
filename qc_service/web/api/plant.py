"""The plant's name, language and time zone."""

from typing import Literal

from flask import Response
from pydantic import BaseModel, Field

from qc_service.roles import ADMIN, EVERYONE
from qc_service.settings import ON_A_PAGE
from qc_service.setup.profile import profile_version, save_profile
from qc_service.web.access import allow
from qc_service.web.api.common import Given, SeenVersion, api_area, reply
from qc_service.web.context import actor, plant

blueprint = api_area("plant", "The plant")


class PlantChanges(Given):
    plant_name: str | None = None
    language: Literal["en", "ru"] | None = None
    timezone: str | None = Field(None, examples=["Europe/Minsk"])
    shift_times: bool = Field(False, description="Agrees to a zone in which recorded lots show other times.")
    version: SeenVersion = None


class PlantOut(BaseModel):
    plant_name: str
    language: Literal["en", "ru"]
    timezone: str
    version: str
    fixed: list[str] = Field(description="The keys that a QC_* variable sets, and that cannot be changed here.")


@blueprint.get("/plant", responses={200: PlantOut})
@allow(*EVERYONE)
def get_plant() -> Response:
    """Give the plant's name, language and time zone."""
    return _profile()


@blueprint.patch("/plant", responses={200: PlantOut})
@allow(ADMIN)
def change_plant(body: PlantChanges) -> Response:
    """Change them. What is left out stays as it is."""
    save_profile(plant(), actor(), **body.model_dump())
    return _profile()


def _profile() -> Response:
    settings = plant().settings
    values = settings.model_dump(include=set(ON_A_PAGE))
    return reply(PlantOut(**values, version=profile_version(settings), fixed=sorted(plant().fixed_settings)))
