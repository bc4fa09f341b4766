"""Alembic's entry point: run the migrations on the connection that `alembic_config` was given."""

from alembic import context

from qc_service.store.tables import all_tables

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=all_tables(),
    render_as_batch=True,
    transactional_ddl=True,
)
with context.begin_transaction():
    context.run_migrations()
