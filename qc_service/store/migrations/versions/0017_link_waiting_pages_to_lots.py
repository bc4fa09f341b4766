"""Link the pages that wait for a person to the lots that they may belong to, and keep an inbox page's codes."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.add_column("inbox_file", sa.Column("sheet", sa.JSON(), nullable=True))
    parents = {"lot_id": "lot", "file_id": "inbox_file", "scan_id": "scan"}
    op.create_table(
        "page_link",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("lot_id", sa.Integer(), nullable=False),
        sa.Column("file_id", sa.Integer(), nullable=True),
        sa.Column("scan_id", sa.Integer(), nullable=True),
        sa.Column("page", sa.Integer(), nullable=False),
        sa.Column("holds", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_page_link")),
        *(
            sa.ForeignKeyConstraint([column], [f"{table}.id"], name=op.f(f"fk_page_link_{column}"), ondelete="CASCADE")
            for column, table in parents.items()
        ),
    )
    for column in parents:
        op.create_index(op.f(f"ix_page_link_{column}"), "page_link", [column])
