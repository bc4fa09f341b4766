"""Add certificates, and users' full names to sign them with."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

_WITHDRAWAL = ("withdrawn_at", "withdrawn_by", "withdrawn_for")


def upgrade() -> None:
    op.add_column("account", sa.Column("full_name", sa.String(), nullable=False, server_default=""))
    table = op.create_table(
        "certificate",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("lot_id", sa.Integer(), nullable=False),
        sa.Column("series", sa.String(), nullable=False),
        sa.Column("serial", sa.Integer(), nullable=False),
        sa.Column("language", sa.String(), nullable=False),
        sa.Column("plant_name", sa.String(), nullable=False),
        sa.Column("signer", sa.String(), nullable=False),
        sa.Column("remark", sa.String(), nullable=False),
        sa.Column("replaces", sa.JSON(), nullable=False),
        sa.Column("statement", sa.JSON(), nullable=False),
        sa.Column("sha256", sa.String(), nullable=False),
        sa.Column("issued_by", sa.String(), nullable=False),
        sa.Column("issued_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("withdrawn_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("withdrawn_by", sa.String(), nullable=False),
        sa.Column("withdrawn_for", sa.JSON(), nullable=True),
        sa.ForeignKeyConstraint(["lot_id"], ["lot.id"], name=op.f("fk_certificate_lot_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_certificate")),
        sa.UniqueConstraint("series", "serial", name=op.f("uq_certificate_series_serial")),
    )
    op.create_index(op.f("ix_certificate_lot_id"), "certificate", ["lot_id"])
    _keep_as_issued(", ".join(column.name for column in table.columns if column.name not in _WITHDRAWAL))


def _keep_as_issued(issued: str) -> None:
    if op.get_bind().dialect.name == "postgresql":
        refuse, lot_exists = "EXECUTE FUNCTION refuse_change()", ""  # the function looks for the lot itself
    else:
        refuse = "BEGIN SELECT RAISE(ABORT, 'history cannot be edited'); END"
        lot_exists = "WHEN EXISTS (SELECT 1 FROM lot WHERE id = OLD.lot_id)"
    for name, event, condition in (
        ("no_update", f"UPDATE OF {issued}", ""),
        ("stays_withdrawn", "UPDATE", "WHEN (OLD.withdrawn_at IS NOT NULL)"),
        ("no_delete", "DELETE", lot_exists),
    ):
        op.execute(f"CREATE TRIGGER certificate_{name} BEFORE {event} ON certificate FOR EACH ROW {condition} {refuse}")
