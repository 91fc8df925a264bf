from contextlib import ExitStack, closing

from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect

from pairgp.store.database import Database
from pairgp.store.schema import metadata
from tests.support.service import Command


def test_the_migrations_build_the_declared_tables(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_processes_can_migrate_at_once(empty_database_url, tmp_path):
    with ExitStack() as stack:
        commands = [stack.enter_context(Command(tmp_path, "migrate", database_url=empty_database_url)) for _ in "ab"]
        assert [command.process.wait(120) for command in commands] == [0, 0], commands[0].log
    with closing(Database(empty_database_url)) as database:
        assert set(inspect(database.engine).get_table_names()) == {*metadata.tables, "alembic_version"}
