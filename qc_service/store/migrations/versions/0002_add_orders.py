"""Add orders."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "customer_order",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("number", sa.String(), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("customer", sa.String(), nullable=False),
        sa.Column("tube_type_id", sa.Integer(), nullable=False),
        sa.Column("metres", sa.Float(), nullable=True),
        sa.Column("required_k", sa.Float(), nullable=False),
        sa.Column("operating_point", sa.JSON(), nullable=False),
        sa.Column("is_open", sa.Boolean(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("changed_by", sa.String(), nullable=False),
        sa.Column("changed_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["tube_type_id"], ["tube_type.id"], name=op.f("fk_customer_order_tube_type_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_customer_order")),
        sa.UniqueConstraint("key", name=op.f("uq_customer_order_key")),
    )
    op.create_index("ix_customer_order_tube_type_id", "customer_order", ["tube_type_id"])
