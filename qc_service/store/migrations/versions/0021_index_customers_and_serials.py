"""Index what the search box looks for: the customers of lots, and the serials of certificates."""

from alembic import op

revision = "0021"
down_revision = "0020"


def upgrade() -> None:
    op.create_index("ix_lot_customer_order_key", "lot", ["customer", "order_key"])
    op.create_index("ix_certificate_serial", "certificate", ["serial"])
