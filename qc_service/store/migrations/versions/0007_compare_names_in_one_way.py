"""Store the keys of names.name_key. Of entries whose names now count as one, all are kept."""

import sqlalchemy as sa
from alembic import op

from qc_service.spelling.names import name_key, search_terms, twin_key

revision = "0007"
down_revision = "0006"

_NAMED = {"lot": "lot_number", "mill": "name", "tube_type": "name", "medium": "name", "customer_order": "number"}


def upgrade() -> None:
    for table, column in _NAMED.items():
        _rekey(sa.table(table, sa.column("id"), sa.column("key"), sa.column(column)), column)
    database = op.get_bind()
    search_term = sa.table("search_term", sa.column("lot_id"), sa.column("term"))
    database.execute(search_term.delete())
    lots = database.execute(sa.text("SELECT id, lot_number, order_number FROM lot ORDER BY id")).all()
    for start in range(0, len(lots), 2000):
        batch = lots[start : start + 2000]
        if rows := [{"lot_id": lot_id, "term": term} for lot_id, *names in batch for term in search_terms(*names)]:
            database.execute(search_term.insert(), rows)


def _rekey(table: sa.TableClause, column: str) -> None:
    database, taken, changed = op.get_bind(), set(), []
    for row_id, old, name in database.execute(sa.select(table.c.id, table.c.key, table.c[column]).order_by("id")).all():
        key = twin_key(name) if name_key(name) in taken else name_key(name)
        taken.add(key)
        if key != old:
            changed.append({"row": row_id, "key": key})
    if changed:
        update = table.update().where(table.c.id == sa.bindparam("row"))
        # In two steps, since one row's new key may be another's old one.
        database.execute(update, [{"row": one["row"], "key": f"\x1e{one['row']}"} for one in changed])
        database.execute(update, changed)
