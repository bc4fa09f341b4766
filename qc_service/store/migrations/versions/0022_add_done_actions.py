"""Add the marks that a mill's action is done, and an index of each mill's lots that have a result."""

import sqlalchemy as sa
from alembic import op

revision = "0022"
down_revision = "0021"


def upgrade() -> None:
    op.create_table(
        "done_action",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("mill_id", sa.Integer(), nullable=False),
        sa.Column("faults", sa.JSON(), nullable=False),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["mill_id"], ["mill.id"], name=op.f("fk_done_action_mill_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_done_action")),
    )
    op.create_index(op.f("ix_done_action_mill_id"), "done_action", ["mill_id"])
    has_result = sa.text("first_status != 'pending' OR first_psi_percent IS NOT NULL")
    op.create_index(
        "ix_lot_results_by_mill",
        "lot",
        ["mill_id", "rolled_at", "id"],
        sqlite_where=has_result,
        postgresql_where=has_result,
    )
