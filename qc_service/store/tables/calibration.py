"""Calorimeter results, fitted versions of the Rк model, and which one was activated when."""

from datetime import datetime
from typing import Any

from sqlmodel import JSON, Field

from qc_service.physics.contact import ContactModel
from qc_service.spelling.times import now
from qc_service.store.tables import Row


class CalorimeterResult(Row, table=True):
    """An Rк that was measured on a calorimeter, for the specimen of one reading."""

    __tablename__ = "calorimeter_result"

    lot_id: int = Field(foreign_key="lot.id", ondelete="CASCADE", index=True)
    reading_id: int = Field(foreign_key="reading.id", ondelete="CASCADE", index=True)
    rk: float
    temperature_drop_k: float | None = None
    heat_flow_w: float | None = None
    area_m2: float | None = None
    note: str = ""
    state: str = "recorded"  # or confirmed (it counts although its units look wrong), or withdrawn
    recorded_by: str
    recorded_at: datetime = Field(default_factory=now)


class ModelVersion(Row, table=True):
    """The constants of the Rк model, as fitted to the plant's calorimeter results."""

    __tablename__ = "model_version"

    r0: float
    exponent: float
    g0: float
    sigma: float
    report: dict[str, Any] = Field(sa_type=JSON)  # the specimens that it was fitted to, and how it did on them
    fitted_by: str
    fitted_at: datetime = Field(default_factory=now)

    @property
    def model(self) -> ContactModel:
        """The Rк model with these constants."""
        return ContactModel(f"plant-{self.id}", r0=self.r0, exponent=self.exponent, g0=self.g0, sigma=self.sigma)


class ModelActivation(Row, table=True):
    """A record that a model was put into use. The latest row says which model is in use now."""

    __tablename__ = "model_activation"

    version_id: int | None = Field(foreign_key="model_version.id")  # None is the article's model
    activated_by: str
    activated_at: datetime = Field(default_factory=now)
