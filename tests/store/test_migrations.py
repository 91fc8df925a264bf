from contextlib import ExitStack, closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.util import CommandError
from sqlalchemy import inspect

from pairgp.store.database import Database
from pairgp.store.migrate import migrate
from pairgp.store.schema import metadata
from tests.support.service import Command


def test_the_migrations_build_the_declared_tables(database):
    with database.read() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []
        for name, table in metadata.tables.items():  # Alembic compares neither of these.
            key = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert key == [column.name for column in table.primary_key]
            if database.is_sqlite:
                sql = connection.exec_driver_sql("SELECT sql FROM sqlite_master WHERE name = ?", (name,)).scalar_one()
                assert ("AUTOINCREMENT" in sql) == table.dialect_options["sqlite"]["autoincrement"]


def test_a_database_from_a_newer_release_is_refused(database):
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(CommandError, match="9999"):
        migrate(database)


def test_processes_can_migrate_at_once(empty_database_url, tmp_path):
    with ExitStack() as stack:
        commands = [stack.enter_context(Command(tmp_path, "migrate", database_url=empty_database_url)) for _ in "ab"]
        assert [command.process.wait(120) for command in commands] == [0, 0], commands[0].log
    with closing(Database(empty_database_url)) as database:
        assert set(inspect(database.engine).get_table_names()) == {*metadata.tables, "alembic_version"}
