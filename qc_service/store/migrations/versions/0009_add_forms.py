"""Give the plant an identity for its forms' codes, and let the pages of one file go to different lots."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    identity = op.create_table(
        "plant_identity",
        sa.Column("code", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("code", name=op.f("pk_plant_identity")),
    )
    op.bulk_insert(identity, [{"code": secrets.token_hex(4).upper()}])
    for table, key in (("scan", ["lot_id", "sha256"]), ("inbox_file", ["name", "fingerprint"])):
        name = "_".join(["uq", table, *key])
        with op.batch_alter_table(table) as batch:
            batch.add_column(sa.Column("page", sa.Integer(), nullable=False, server_default="0"))
            batch.drop_constraint(op.f(name), type_="unique")
            batch.create_unique_constraint(op.f(f"{name}_page"), [*key, "page"])
    op.add_column("inbox_file", sa.Column("by_form", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("inbox_file", sa.Column("uploaded_by", sa.String(), nullable=False, server_default=""))
    op.add_column("reading", sa.Column("form_code", sa.String()))
