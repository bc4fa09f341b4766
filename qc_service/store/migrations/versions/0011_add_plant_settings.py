"""Add the settings that are kept on a page."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "plant_setting",
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("value", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_plant_setting")),
    )
    # A plant that is already at work has had its first day.
    op.execute(
        "INSERT INTO plant_setting (name, value) SELECT 'checklist', 'closed' "
        "WHERE EXISTS (SELECT 1 FROM lot WHERE NOT demo)"
    )
