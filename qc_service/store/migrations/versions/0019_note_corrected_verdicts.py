"""Note the verdict that a correction replaced in a lot's first inspection. Earlier corrections are not looked for."""

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    op.add_column("lot", sa.Column("first_flagged_id", sa.Integer(), nullable=True))
    op.add_column("lot", sa.Column("first_corrected", sa.Boolean(), nullable=False, server_default=sa.false()))
