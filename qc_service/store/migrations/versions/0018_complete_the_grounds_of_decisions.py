"""Add to each release and concession the facts that earlier releases did not store with it.

They are taken as they are at the upgrade, so no standing changes, and any later change is noticed.
"""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"

_PARTICULARS = ("standard", "tube_heat", "sleeve_heat", "tube_count")


def upgrade() -> None:
    database, metadata = op.get_bind(), sa.MetaData()
    lot, tube_type, medium, order, assessment = (
        sa.Table(name, metadata, autoload_with=database)
        for name in ("lot", "tube_type", "medium", "customer_order", "assessment")
    )
    geometries = {row.id: row.geometry for row in database.execute(sa.select(tube_type))}
    conductivities = {row.id: row.conductivity for row in database.execute(sa.select(medium))}
    customers = {row.key: row.customer for row in database.execute(sa.select(order.c.key, order.c.customer))}
    for one in database.execute(sa.select(lot).where(lot.c.disposition.in_(("released", "concession")))).all():
        if not one.grounds:
            continue
        latest = sa.select(assessment.c.limits).where(assessment.c.lot_id == one.id).order_by(assessment.c.id.desc())
        facts = {name: getattr(one, name) for name in _PARTICULARS} | {
            "customer": one.customer or customers.get(one.order_key, ""),
            "tube_type": {"geometry": geometries[one.tube_type_id], "limits": database.scalar(latest.limit(1))},
            "medium": {"conductivity": conductivities[one.medium_id]},
        }
        database.execute(lot.update().where(lot.c.id == one.id).values(grounds=one.grounds | {"facts": facts}))
