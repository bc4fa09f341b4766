"""Add the push-out forces that a person has confirmed."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.add_column("lot", sa.Column("confirmed_forces_kn", sa.JSON(), nullable=True))
