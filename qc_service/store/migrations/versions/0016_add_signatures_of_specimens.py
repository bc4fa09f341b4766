"""Add signatures to readings, and let each inspection of a lot have the same file."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.add_column("reading", sa.Column("signature", sa.JSON(), nullable=True))
    op.add_column("reading", sa.Column("separate", sa.Boolean(), nullable=False, server_default=sa.false()))
    with op.batch_alter_table("scan") as batch:
        batch.drop_constraint(op.f("uq_scan_lot_id_sha256_page"), type_="unique")
        batch.create_unique_constraint(op.f("uq_scan_lot_id_sha256_page_round"), ["lot_id", "sha256", "page", "round"])
