"""Brings a database up to the current schema."""

from alembic import command
from alembic.config import Config
from sqlalchemy import func, select

from pairgp.store.database import Database

_ADVISORY_LOCK = int.from_bytes(b"pairgp")


def migrate(database: Database, revision: str = "head") -> None:
    """Safe in several processes at once: one migrates, and the others wait and find nothing to do."""
    with database.write() as connection:
        if not database.is_sqlite:  # On SQLite the write transaction is the lock.
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "migrations:")
        command.upgrade(config, revision)
