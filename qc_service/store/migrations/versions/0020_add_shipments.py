"""Add shipments, and let an order have no thermal requirement."""

import sqlalchemy as sa
from alembic import op

revision = "0020"
down_revision = "0019"


def upgrade() -> None:
    op.create_table(
        "shipment",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("reference", sa.String(), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("customer", sa.String(), nullable=False),
        sa.Column("customer_key", sa.String(), nullable=False),
        sa.Column("shipped_on", sa.Date(), nullable=False),
        sa.Column("unique_key", sa.String(), nullable=True),
        sa.Column("tracks_from", sa.DateTime(timezone=True), nullable=True),
        sa.Column("demo", sa.Boolean(), nullable=False),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("cancelled_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("cancelled_by", sa.String(), nullable=False),
        sa.Column("cancelled_for", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_shipment")),
        sa.UniqueConstraint("unique_key", name=op.f("uq_shipment_unique_key")),
    )
    op.create_index(op.f("ix_shipment_shipped_on_id"), "shipment", ["shipped_on", "id"])
    op.create_index(op.f("ix_shipment_tracks_from"), "shipment", ["tracks_from"])
    op.create_table(
        "shipment_line",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("shipment_id", sa.Integer(), nullable=False),
        sa.Column("lot_id", sa.Integer(), nullable=False),
        sa.Column("metres", sa.Float(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_shipment_line")),
        sa.UniqueConstraint("shipment_id", "lot_id", name=op.f("uq_shipment_line_shipment_id_lot_id")),
        *(
            sa.ForeignKeyConstraint(
                [f"{table}_id"], [f"{table}.id"], name=op.f(f"fk_shipment_line_{table}_id"), ondelete="CASCADE"
            )
            for table in ("shipment", "lot")
        ),
    )
    op.create_index(op.f("ix_shipment_line_lot_id"), "shipment_line", ["lot_id"])

    op.add_column("lot", sa.Column("shipped_metres", sa.Float(), nullable=False, server_default="0"))
    op.add_column("lot", sa.Column("has_left", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("lot", sa.Column("shipped_under", sa.JSON(), nullable=True))
    op.drop_index(op.f("ix_lot_standing_order_key_rolled_at_status_metres"), "lot")
    op.create_index(
        "ix_lot_held_totals", "lot", ["standing", "order_key", "rolled_at", "status", "metres", "shipped_metres"]
    )
    with op.batch_alter_table("customer_order") as orders:
        orders.alter_column("required_k", existing_type=sa.Float(), nullable=True)
