"""Customers' orders, which may give an operating point at which the tubes must reach a certain k."""

from datetime import datetime
from typing import Any

from sqlmodel import JSON, Field, Relationship

from qc_service.spelling.times import now
from qc_service.store.tables import Row
from qc_service.store.tables.catalogue import TubeType


class Order(Row, table=True):
    """A customer's order. `required_k` is in W/(m²·K), and None if the order has no thermal requirement."""

    __tablename__ = "customer_order"

    number: str
    key: str = Field(unique=True)  # see lots.lookup.by_name
    customer: str = ""
    tube_type_id: int = Field(foreign_key="tube_type.id", index=True)
    metres: float | None = None
    required_k: float | None = None
    operating_point: dict[str, Any] = Field(sa_type=JSON)  # the fields of physics.bundle.BundleCase
    is_open: bool = True
    version: int = 1  # an edit that started from an older version is refused
    changed_by: str = ""
    changed_at: datetime = Field(default_factory=now)

    tube_type: TubeType = Relationship(sa_relationship_kwargs={"lazy": "joined"})
