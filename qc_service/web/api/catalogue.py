"""Mills, contact media and tube types. An entry is retired with `active: false`, never deleted."""

from typing import Any

from flask import Response
from pydantic import BaseModel, Field, create_model

from qc_service.catalogue.drawing import SIZES
from qc_service.catalogue.entries import all_entries, save_medium, save_mill, save_tube_type
from qc_service.catalogue.merging import merge_mills
from qc_service.physics.quantities import Quantity, inputs_of
from qc_service.physics.tubes import TubeGeometry
from qc_service.quality.verdict import Limits
from qc_service.roles import ADMIN, EVERYONE
from qc_service.store.tables.catalogue import Medium, Mill, Named, TubeType
from qc_service.web.access import allow
from qc_service.web.api.calc_schemas import described, input_model
from qc_service.web.api.common import ById, Given, Id, Number, SeenVersion, api_area, reply
from qc_service.web.context import actor, plant

blueprint = api_area("catalogue", "Mills, media and tube types")


def _some_of(name: str, quantities: dict[str, Quantity], about: str | None = None) -> Any:
    """A model in which any field may be left out."""
    fields: dict[str, Any] = {
        key: (Number, Field(default_factory=float, **described(quantity))) for key, quantity in quantities.items()
    }
    return create_model(name, __base__=Given, __doc__=about, **fields)


Geometry: Any = input_model("TubeTypeGeometry", TubeGeometry)
VerdictLimits: Any = input_model("TubeTypeLimits", Limits)
Drawing: Any = _some_of(
    "TubeTypeDrawing",
    SIZES,
    "Needed: root_diameter_mm, fin_pitch_mm, fin_thickness_mm, and fin_diameter_mm or fin_height_mm. "
    "The steel tube is 25 mm across with a 2 mm wall, unless its sizes are given.",
)
GeometryChanges: Any = _some_of("TubeTypeGeometryChanges", SIZES)
LimitChanges: Any = _some_of("TubeTypeLimitChanges", {item.name: item.quantity for item in inputs_of(Limits)})


class NewMill(Given):
    name: str


class MillChanges(Given):
    name: str | None = None
    active: bool | None = None
    version: SeenVersion = None


class Merger(Given):
    into: Id = Field(description="The id of the mill that stays.")


class MillOut(BaseModel):
    id: int
    name: str
    active: bool
    version: str


class MillList(BaseModel):
    mills: list[MillOut]


class NewMedium(NewMill):
    conductivity: Number = Field(description="W/(m·K)")


class MediumChanges(MillChanges):
    conductivity: Number | None = Field(None, description="W/(m·K)")


class MediumOut(MillOut):
    conductivity: float


class MediumList(BaseModel):
    media: list[MediumOut]


class NewTubeType(NewMill):
    geometry: Drawing
    limits: VerdictLimits | None = None


class TubeTypeChanges(MillChanges):
    geometry: GeometryChanges | None = None
    limits: LimitChanges | None = None


class TubeTypeOut(MillOut):
    geometry: Geometry
    limits: VerdictLimits


class TubeTypeList(BaseModel):
    tube_types: list[TubeTypeOut]


@blueprint.get("/mills", responses={200: MillList})
@allow(*EVERYONE)
def list_mills() -> Response:
    """List the mills."""
    return reply(MillList(mills=_all(Mill)))


@blueprint.post("/mills", responses={201: MillOut})
@allow(ADMIN)
def create_mill(body: NewMill) -> Response:
    """Add a mill."""
    return reply(MillOut(**_values(save_mill(plant(), actor(), None, **_given(body)))), 201)


@blueprint.patch("/mills/<int:id>", responses={200: MillOut})
@allow(ADMIN)
def change_mill(path: ById, body: MillChanges) -> Response:
    """Rename or retire a mill."""
    return reply(MillOut(**_values(save_mill(plant(), actor(), path.id, **_given(body)))))


@blueprint.post("/mills/<int:id>/merge", responses={200: MillOut})
@allow(ADMIN)
def merge_mill(path: ById, body: Merger) -> Response:
    """Merge a mill into another. Its name then leads to that one."""
    return reply(MillOut(**_values(merge_mills(plant(), actor(), path.id, body.into))))


@blueprint.get("/media", responses={200: MediumList})
@allow(*EVERYONE)
def list_media() -> Response:
    """List the contact media."""
    return reply(MediumList(media=_all(Medium)))


@blueprint.post("/media", responses={201: MediumOut})
@allow(ADMIN)
def create_medium(body: NewMedium) -> Response:
    """Add a contact medium."""
    return reply(MediumOut(**_values(save_medium(plant(), actor(), None, **_given(body)))), 201)


@blueprint.patch("/media/<int:id>", responses={200: MediumOut})
@allow(ADMIN)
def change_medium(path: ById, body: MediumChanges) -> Response:
    """Change or retire a contact medium."""
    return reply(MediumOut(**_values(save_medium(plant(), actor(), path.id, **_given(body)))))


@blueprint.get("/tube-types", responses={200: TubeTypeList})
@allow(*EVERYONE)
def list_tube_types() -> Response:
    """List the tube types, with their geometry, operating point and limits."""
    return reply(TubeTypeList(tube_types=_all(TubeType)))


@blueprint.post("/tube-types", responses={201: TubeTypeOut})
@allow(ADMIN)
def create_tube_type(body: NewTubeType) -> Response:
    """Add a tube type from its drawing. Limits that are left out take their usual values."""
    return reply(TubeTypeOut(**_values(save_tube_type(plant(), actor(), None, **_given(body)))), 201)


@blueprint.patch("/tube-types/<int:id>", responses={200: TubeTypeOut})
@allow(ADMIN)
def change_tube_type(path: ById, body: TubeTypeChanges) -> Response:
    """Change or retire a tube type. What is left out stays as it is. New limits reach the open lots at once."""
    return reply(TubeTypeOut(**_values(save_tube_type(plant(), actor(), path.id, **_given(body)))))


def _all(table: type[Named]) -> list[Any]:
    with plant().read() as session:
        return [_values(entry) for entry in all_entries(session, table)]


def _values(entry: Named) -> dict[str, Any]:
    return entry.model_dump() | {"version": entry.version}


def _given(body: Given) -> dict[str, Any]:
    return body.model_dump(exclude_unset=True)
