"""Add what a certificate gives about a lot: its customer, standard, heats and number of tubes."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    for name in ("customer", "standard", "tube_heat", "sleeve_heat"):
        op.add_column("lot", sa.Column(name, sa.String(), nullable=False, server_default=""))
    op.add_column("lot", sa.Column("tube_count", sa.Integer(), nullable=True))
