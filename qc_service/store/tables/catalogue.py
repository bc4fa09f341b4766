"""Mills, tube types and contact media. Lots refer to them, so they are retired and never deleted."""

from typing import Any

from sqlmodel import JSON, Field

from qc_service.physics.tubes import TubeGeometry
from qc_service.quality.verdict import Limits
from qc_service.store.tables import Row


class Named(Row):
    name: str
    key: str = Field(unique=True)  # see lots.lookup.by_name
    active: bool = True


class Mill(Named, table=True):
    merged_into: int | None = None  # then this is only another name of that mill


class Medium(Named, table=True):
    conductivity: float


class TubeType(Named, table=True):
    __tablename__ = "tube_type"

    geometry: dict[str, Any] = Field(sa_type=JSON)
    limits: dict[str, Any] = Field(sa_type=JSON)

    @property
    def tube(self) -> TubeGeometry:
        return TubeGeometry(**self.geometry)

    @property
    def verdict_limits(self) -> Limits:
        return Limits(**self.limits)
