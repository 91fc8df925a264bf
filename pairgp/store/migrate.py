"""Brings a database up to the current schema."""

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, inspect, select

from pairgp.errors import InvalidInput
from pairgp.store.database import Database

_ADVISORY_LOCK = int.from_bytes(b"pairgp")


def migrate(database: Database, revision: str = "head") -> None:
    """Upgrade the schema. Several processes may call this at once: one migrates, and the others wait for it."""
    with database.write() as connection:
        if not database.is_sqlite:  # On SQLite the write transaction is the lock.
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
            _check_encoding(connection)
        command.upgrade(_config(connection), revision)


def check_migrated(database: Database) -> None:
    """Refuse a database that is not at this release's schema. This changes nothing."""
    with database.read() as connection:
        found = MigrationContext.configure(connection).get_current_revision()
        wanted = ScriptDirectory.from_config(_config(connection)).get_current_head()
    if found != wanted:
        raise InvalidInput(
            f"The database has the schema {found or 'none'}, and this release needs {wanted}. Run `pairgp migrate` "
            "of the newer release."
        )


def _config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "migrations:")
    return config


def _check_encoding(connection: Connection) -> None:
    """Refuse a new database whose encoding cannot hold every name.

    SQL_ASCII can, since it keeps the bytes that it is given. A database that is already in use is never locked out.
    """
    encoding = connection.scalar(select(func.current_setting("server_encoding")))
    if encoding not in ("UTF8", "SQL_ASCII") and not inspect(connection).has_table("alembic_version"):
        raise InvalidInput(
            f"The database's encoding is {encoding}, which cannot hold every name. "
            "Make it with: CREATE DATABASE pairgp ENCODING 'UTF8' TEMPLATE template0"
        )
