"""Add a checksum to scans. Those without one are still checked by their SHA-256."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.add_column("scan", sa.Column("checksum", sa.String(), nullable=True))
