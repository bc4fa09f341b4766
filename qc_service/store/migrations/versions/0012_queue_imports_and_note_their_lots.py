"""Let imports wait for a worker, and note which lots each one added or filled in."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    columns: list[sa.Column[Any]] = [
        sa.Column("choices", sa.JSON(), nullable=False, server_default="{}"),
        sa.Column("history", sa.Boolean(), nullable=False, server_default=sa.false()),
        sa.Column("state", sa.String(), nullable=False, server_default="previewed"),
        sa.Column("error", sa.JSON()),
        sa.Column("lease", sa.String()),
        sa.Column("conflicts", sa.JSON(), nullable=False, server_default="[]"),
        *(sa.Column(name, sa.DateTime(timezone=True)) for name in ("due_at", "undone_at")),
        *(sa.Column(name, sa.Integer()) for name in ("known", "summary_id")),
        *(
            sa.Column(name, sa.String(), nullable=False, server_default="")
            for name in ("step", "undone_by", "undone_for")
        ),
        *(
            sa.Column(name, sa.Integer(), nullable=False, server_default="0")
            for name in ("attempts", "done", "total", "filled", "conflict_count")
        ),
    ]
    for column in columns:
        op.add_column("journal_file", column)
    op.execute("UPDATE journal_file SET state = 'imported' WHERE added > 0")
    op.create_index(op.f("ix_journal_file_state"), "journal_file", ["state"])
    op.create_table(
        "imported_lot",
        sa.Column("lot_id", sa.Integer(), nullable=False),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("last_event_id", sa.Integer(), nullable=False),
        sa.Column("before", sa.JSON()),
        sa.Column("reading_ids", sa.JSON()),
        sa.Column("fate", sa.String(), nullable=False),
        sa.Column("kept_for", sa.JSON()),
        sa.ForeignKeyConstraint(["lot_id"], ["lot.id"], name=op.f("fk_imported_lot_lot_id"), ondelete="CASCADE"),
        sa.ForeignKeyConstraint(
            ["file_id"], ["journal_file.id"], name=op.f("fk_imported_lot_file_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("lot_id", "file_id", name=op.f("pk_imported_lot")),
    )
    op.create_index(op.f("ix_imported_lot_file_id_fate_lot_id"), "imported_lot", ["file_id", "fate", "lot_id"])
