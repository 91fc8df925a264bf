"""Runs the migrations inside the transaction that `pairgp.store.migrate` opened."""

from alembic import context

from pairgp.store.schema import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata, render_as_batch=True)
with context.begin_transaction():
    context.run_migrations()
