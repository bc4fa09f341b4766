"""Add control charts and calibration."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "model_version",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("r0", sa.Float(), nullable=False),
        sa.Column("exponent", sa.Float(), nullable=False),
        sa.Column("g0", sa.Float(), nullable=False),
        sa.Column("sigma", sa.Float(), nullable=False),
        sa.Column("report", sa.JSON(), nullable=False),
        sa.Column("fitted_by", sa.String(), nullable=False),
        sa.Column("fitted_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_model_version")),
    )
    op.create_table(
        "disc_change",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("mill_id", sa.Integer(), nullable=False),
        sa.Column("changed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("note", sa.String(), nullable=False),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["mill_id"], ["mill.id"], name=op.f("fk_disc_change_mill_id"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_disc_change")),
    )
    op.create_index("ix_disc_change_mill_id_changed_at", "disc_change", ["mill_id", "changed_at"])

    op.create_table(
        "model_activation",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("version_id", sa.Integer(), nullable=True),
        sa.Column("activated_by", sa.String(), nullable=False),
        sa.Column("activated_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["version_id"], ["model_version.id"], name=op.f("fk_model_activation_version_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_model_activation")),
    )
    op.create_table(
        "baseline",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("mill_id", sa.Integer(), nullable=False),
        sa.Column("tube_type_id", sa.Integer(), nullable=False),
        sa.Column("crimping_discs", sa.Boolean(), nullable=False),
        sa.Column("demo", sa.Boolean(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("starts_id", sa.Integer(), nullable=False),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("trim", sa.Boolean(), nullable=False),
        sa.Column("limits", sa.JSON(), nullable=False),
        sa.Column("disc_change_id", sa.Integer(), nullable=True),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("set_by", sa.String(), nullable=False),
        sa.Column("set_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["disc_change_id"], ["disc_change.id"], name=op.f("fk_baseline_disc_change_id"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(["mill_id"], ["mill.id"], name=op.f("fk_baseline_mill_id"), ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["tube_type_id"], ["tube_type.id"], name=op.f("fk_baseline_tube_type_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_baseline")),
    )
    op.create_index("ix_baseline_mill_id", "baseline", ["mill_id"])

    op.create_table(
        "drift",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("mill_id", sa.Integer(), nullable=False),
        sa.Column("tube_type_id", sa.Integer(), nullable=False),
        sa.Column("crimping_discs", sa.Boolean(), nullable=False),
        sa.Column("demo", sa.Boolean(), nullable=False),
        sa.Column("lot_id", sa.Integer(), nullable=False),
        sa.Column("rolled_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("alert_id", sa.Integer(), nullable=False),
        sa.Column("ongoing", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["lot_id"], ["lot.id"], name=op.f("fk_drift_lot_id"), ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["mill_id"], ["mill.id"], name=op.f("fk_drift_mill_id"), ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["tube_type_id"], ["tube_type.id"], name=op.f("fk_drift_tube_type_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_drift")),
    )
    op.create_index("ix_drift_lot_id", "drift", ["lot_id"])
    op.create_index("ix_drift_mill_id", "drift", ["mill_id"])

    op.create_table(
        "calorimeter_result",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("lot_id", sa.Integer(), nullable=False),
        sa.Column("reading_id", sa.Integer(), nullable=False),
        sa.Column("rk", sa.Float(), nullable=False),
        sa.Column("temperature_drop_k", sa.Float(), nullable=True),
        sa.Column("heat_flow_w", sa.Float(), nullable=True),
        sa.Column("area_m2", sa.Float(), nullable=True),
        sa.Column("note", sa.String(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("recorded_by", sa.String(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["lot_id"], ["lot.id"], name=op.f("fk_calorimeter_result_lot_id"), ondelete="CASCADE"),
        sa.ForeignKeyConstraint(
            ["reading_id"], ["reading.id"], name=op.f("fk_calorimeter_result_reading_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_calorimeter_result")),
    )
    op.create_index("ix_calorimeter_result_lot_id", "calorimeter_result", ["lot_id"])
    op.create_index("ix_calorimeter_result_reading_id", "calorimeter_result", ["reading_id"])

    op.create_index(
        "ix_lot_measured_by_medium",
        "lot",
        ["mill_id", "medium_id", "crimping_discs", "rolled_at", "id"],
        sqlite_where=sa.text("psi_percent IS NOT NULL"),
        postgresql_where=sa.text("psi_percent IS NOT NULL"),
    )
    op.create_index(
        "ix_lot_measured_by_series",
        "lot",
        ["mill_id", "tube_type_id", "crimping_discs", "rolled_at", "id"],
        sqlite_where=sa.text("psi_percent IS NOT NULL"),
        postgresql_where=sa.text("psi_percent IS NOT NULL"),
    )
