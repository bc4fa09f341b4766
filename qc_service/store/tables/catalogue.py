"""Mills, tube types and contact media. Lots refer to them, so they are retired and never deleted."""

from typing import Any

from sqlmodel import JSON, Field

from qc_service.physics.tubes import TubeGeometry
from qc_service.quality.verdict import Limits
from qc_service.store.tables import Row
from qc_service.store.versions import version_of


class Named(Row):
    """The base class of catalogue entries, which have a unique name and can be retired."""

    name: str
    key: str = Field(unique=True)  # see lots.lookup.by_name
    active: bool = True

    @property
    def version(self) -> str:
        """A digest of all the entry's values. See store.versions."""
        return version_of(self.model_dump())


class Mill(Named, table=True):
    """A rolling mill."""

    merged_into: int | None = None  # if set, this row is only another name for the mill with that id


class Medium(Named, table=True):
    """A contact medium, which fills the gaps under the fins. Its conductivity is in W/(m·K)."""

    conductivity: float


class TubeType(Named, table=True):
    """A type of finned tube, with its geometry and the limits that its lots are judged by."""

    __tablename__ = "tube_type"

    geometry: dict[str, Any] = Field(sa_type=JSON)
    limits: dict[str, Any] = Field(sa_type=JSON)

    @property
    def tube(self) -> TubeGeometry:
        """The stored geometry as a TubeGeometry."""
        return TubeGeometry(**self.geometry)

    @property
    def verdict_limits(self) -> Limits:
        """The stored limits as a Limits."""
        return Limits(**self.limits)
