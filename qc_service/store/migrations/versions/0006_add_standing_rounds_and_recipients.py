"""Add a lot's standing, its rounds, and deliveries to single recipients. No status or decision changes."""

from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa
from alembic import op

from qc_service.spelling.names import name_key

revision = "0006"
down_revision = "0005"

_CHARTED = ("status", "psi_percent", "delta_mm", "rk", "loss_percent")
_MEASURED = {
    "ix_lot_measured_by_mill": ["mill_id"],
    "ix_lot_measured_by_series": ["mill_id", "tube_type_id", "crimping_discs"],
    "ix_lot_measured_by_medium": ["mill_id", "medium_id", "crimping_discs"],
}


def upgrade() -> None:
    _add_columns()
    _add_tables()
    tables = sa.MetaData()
    tables.reflect(op.get_bind())
    _fill_lots(tables.tables["lot"])
    _bind_decisions(tables.tables)
    _count_held(tables.tables)
    _forget_future_dates(tables.tables)
    _add_indexes()


def _add_columns() -> None:
    def flag(name: str) -> sa.Column[Any]:
        return sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())

    def count(name: str) -> sa.Column[Any]:
        return sa.Column(name, sa.Integer(), nullable=False, server_default="1")

    def text(name: str, default: str = "") -> sa.Column[Any]:
        return sa.Column(name, sa.String(), nullable=False, server_default=default)

    added: dict[str, list[sa.Column[Any]]] = {
        "lot": [
            text("order_key"),
            text("first_status", "pending"),
            *(sa.Column(f"first_{name}", sa.Float()) for name in (*_CHARTED[1:], "force_kn")),
            sa.Column("decided_at", sa.DateTime(timezone=True)),
            sa.Column("grounds", sa.JSON()),
            text("standing", "testing"),
            count("revision"),
            count("round"),
            flag("history"),
            flag("outdated"),
        ],
        "assessment": [flag("alarming"), sa.Column("measured_loss_percent", sa.Float())],
        "scan": [count("round"), flag("confirmed")],
        "reading": [count("round"), flag("unconfirmed")],
        "mill": [sa.Column("merged_into", sa.Integer())],
        "alert": [flag("deferred")],
        "delivery": [text("recipient")],
    }
    for table, columns in added.items():
        for column in columns:
            op.add_column(table, column)


def _add_tables() -> None:
    def part_of(table: str, owner: str) -> sa.ForeignKeyConstraint:
        name = op.f(f"fk_{table}_{owner}_id")
        return sa.ForeignKeyConstraint([f"{owner}_id"], [f"{owner}.id"], name=name, ondelete="CASCADE")

    op.create_table(
        "past_round",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("lot_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("assessment_id", sa.Integer(), nullable=False),
        sa.Column("push_out_force_kn", sa.JSON(), nullable=False),
        sa.Column("shell_bore_mm", sa.Float(), nullable=True),
        sa.Column("reason", sa.String(), nullable=False),
        sa.Column("ended_by", sa.String(), nullable=False),
        sa.Column("ended_at", sa.DateTime(timezone=True), nullable=False),
        part_of("past_round", "lot"),
        part_of("past_round", "assessment"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_past_round")),
        sa.UniqueConstraint("lot_id", "number", name=op.f("uq_past_round_lot_id_number")),
    )
    op.create_table(
        "held_tally",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("lots", sa.Integer(), nullable=False),
        sa.Column("with_length", sa.Integer(), nullable=False),
        sa.Column("millimetres", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_held_tally")),
    )
    op.create_table(
        "alert_lot",
        sa.Column("alert_id", sa.Integer(), nullable=False),
        sa.Column("lot_id", sa.Integer(), nullable=False),
        part_of("alert_lot", "alert"),
        part_of("alert_lot", "lot"),
        sa.PrimaryKeyConstraint("alert_id", "lot_id", name=op.f("pk_alert_lot")),
    )


def _add_indexes() -> None:
    op.drop_index("ix_lot_disposition_by_mill", "lot")
    measured = sa.text("first_psi_percent IS NOT NULL")
    for name, columns in _MEASURED.items():
        op.drop_index(name, "lot")
        op.create_index(name, "lot", [*columns, "rolled_at", "id"], sqlite_where=measured, postgresql_where=measured)
    op.create_index("ix_lot_standing_and_status_by_mill", "lot", ["mill_id", "standing", "status", "rolled_at", "id"])
    for table, columns in (
        ("lot", ["standing", "rolled_at", "id"]),
        ("lot", ["standing", "order_key", "rolled_at", "status", "metres"]),
        ("lot", ["outdated"]),
        ("scan", ["sha256"]),
        ("past_round", ["assessment_id"]),
        ("alert_lot", ["lot_id"]),
    ):
        op.create_index(f"ix_{table}_{'_'.join(columns)}", table, columns)


def _fill_lots(lot: sa.Table) -> None:
    database, status, disposition = op.get_bind(), lot.c.status, lot.c.disposition
    standing = sa.case(
        (disposition == "scrap", "scrapped"),
        (disposition.in_(("held", "rework")), disposition),
        (status.in_(("pending", "review")), "testing"),
        ((status == "pass") | (disposition != "none"), "cleared"),
        else_="held",
    )
    database.execute(lot.update().values(standing=standing, **{f"first_{name}": lot.c[name] for name in _CHARTED}))
    rows = [
        {"lot": lot_id, "order_key": name_key(order), "first_force_kn": min(forces, default=None)}
        for lot_id, order, forces in database.execute(sa.select(lot.c.id, lot.c.order_number, lot.c.push_out_force_kn))
    ]
    if rows:
        database.execute(lot.update().where(lot.c.id == sa.bindparam("lot")), rows)


def _bind_decisions(tables: Any) -> None:
    """A release or a concession covers the loss that was known when it was given. A higher one since holds the lot."""
    database = op.get_bind()
    lot, event, assessment = (tables[name] for name in ("lot", "lot_event", "assessment"))
    scan, reading = tables["scan"], tables["reading"]
    for one in database.execute(sa.select(lot).where(lot.c.disposition.in_(("released", "concession")))).all():
        decided_at = database.scalar(
            sa.select(sa.func.max(event.c.at)).where(event.c.lot_id == one.id, event.c.kind == "disposition")
        )
        verdicts = database.execute(sa.select(assessment).where(assessment.c.lot_id == one.id).order_by("id")).all()
        seen = next((each for each in reversed(verdicts) if decided_at and each.created_at <= decided_at), verdicts[-1])
        covered = seen.limits["marginal_loss_percent"] if seen.loss_percent is None else seen.loss_percent
        counted = sa.select(reading).where(reading.c.lot_id == one.id, reading.c.current, reading.c.status == "ok")
        asking = sa.select(reading.c.id).where(
            reading.c.lot_id == one.id, reading.c.current, reading.c.status == "review"
        )
        queued = sa.select(scan.c.id).where(scan.c.lot_id == one.id, scan.c.state != "done")
        facts = ("tube_type_id", "medium_id", "order_key", "crimping_discs", "metres", "shell_bore_mm")
        grounds = {name: getattr(one, name) for name in facts} | {
            "status": seen.status,
            "joint_sound": seen.joint_sound,
            "loss_percent": covered,
            "awaited": [f"scan {each}" for each in database.scalars(queued)]
            + [f"reading {each}" for each in database.scalars(asking)],
            "forces_kn": one.push_out_force_kn,
            "specimens": [
                f"{each.scan_id}/{each.page}" if each.scan_id else str(each.id) for each in database.execute(counted)
            ],
        }
        worse = (one.loss_percent is not None and one.loss_percent > covered + 0.05) or (
            seen.joint_sound and not verdicts[-1].joint_sound
        )
        values = {"grounds": grounds, "decided_at": decided_at, "standing": "held" if worse else one.standing}
        database.execute(lot.update().where(lot.c.id == one.id).values(values))


def _count_held(tables: Any) -> None:
    database, lot = op.get_bind(), tables["lot"]
    if lengths := database.scalars(sa.select(lot.c.metres).where(lot.c.standing == "held")).all():
        known = [round(1000 * metres) for metres in lengths if metres is not None]
        tally = {"lots": len(lengths), "with_length": len(known), "millimetres": sum(known)}
        database.execute(tables["held_tally"].insert().values(tally))


def _forget_future_dates(tables: Any) -> None:
    """A lot that was dated ahead by mistake left its date in drift records and baselines, which silenced the mill."""
    database = op.get_bind()
    drift, alert, baseline = (tables[name] for name in ("drift", "alert", "baseline"))
    raised = sa.select(alert.c.created_at).where(alert.c.id == drift.c.alert_id).scalar_subquery()
    database.execute(drift.update().where(drift.c.rolled_at > raised).values(rolled_at=raised))
    soon = datetime.now(UTC) + timedelta(hours=1)
    for baseline_id, limits in database.execute(sa.select(baseline.c.id, baseline.c.limits)).all():
        kept = {metric: one for metric, one in limits.items() if datetime.fromisoformat(one["last_at"]) <= soon}
        if kept != limits:
            database.execute(baseline.update().where(baseline.c.id == baseline_id).values(limits=kept))
