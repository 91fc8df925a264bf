"""Databases as they are found in the field: pooled, replicated, oddly encoded, old or misspelt."""

import subprocess
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import literal, make_url, select
from sqlalchemy.exc import OperationalError
from typer.testing import CliRunner

from app.cli import cli
from pairgp.errors import InvalidInput
from pairgp.settings import Settings
from pairgp.store.database import Database
from pairgp.store.migrate import migrate
from tests.support.programs import program
from tests.support.servers import Server, free_port, unprivileged
from worker.celery import check_connections


class PgBouncer(Server):
    """In transaction mode, with one session for all of a database's clients."""

    def __init__(self, database_url):
        super().__init__()
        self._behind = make_url(database_url)
        self.url = str(self._behind.set(port=self.port))

    def _launch(self, **options):
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self._behind.port} user=postgres\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 1\n"
        )
        return subprocess.Popen([program("pgbouncer"), "pgbouncer.ini"], **options, **unprivileged(self.folder))

    def _answers(self):
        try:
            psycopg.connect(self.url).close()
        except psycopg.OperationalError:
            return False
        return True


def show(connection, setting):
    return connection.exec_driver_sql(f"SHOW {setting}").scalar_one()


def repeat_a_query(database):
    for number in range(10):
        with database.read() as connection:
            assert connection.scalar(select(literal(number))) == number
    with database.read() as connection:
        return connection.exec_driver_sql("SELECT count(*) FROM pg_prepared_statements").scalar_one()


def test_behind_pgbouncer_nothing_is_left_in_a_session(postgres):
    with (
        PgBouncer(postgres.new_database()) as pooler,
        closing(Database(pooler.url)) as first,
        closing(Database(pooler.url)) as second,
        psycopg.connect(pooler.url, autocommit=True) as stranger,
    ):
        migrate(first)
        assert repeat_a_query(first) == repeat_a_query(second) == 0
        assert stranger.execute("SHOW lock_timeout").fetchone() == ("0",)
        stranger.execute("RESET ALL")
        for begin, isolation in ((first.read, "repeatable read"), (first.write, "read committed")):
            with begin() as connection:
                assert show(connection, "lock_timeout") == "10s"
                assert show(connection, "idle_in_transaction_session_timeout") == "1min"
                assert show(connection, "transaction_isolation") == isolation


def test_a_direct_connection_still_prepares_its_statements(postgres):
    with closing(Database(postgres.new_database())) as database:
        assert repeat_a_query(database) > 0


def test_of_several_hosts_the_writable_one_that_answers_is_used(postgres):
    url = postgres.new_database().replace("@", f"@127.0.0.1:{free_port()},")
    with closing(Database(Settings(database_url=url).database)) as database:
        migrate(database)
    standby = Database(f"{url}?options=-cdefault_transaction_read_only%3Don")
    with closing(standby), pytest.raises(OperationalError, match="read-only"):
        standby.engine.connect()


def encoded(postgres, encoding):
    url = make_url(postgres.new_database())
    with psycopg.connect(str(url), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {url.database}_e ENCODING '{encoding}' TEMPLATE template0")
    return closing(Database(f"{url}_e"))


def test_a_sql_ascii_database_holds_any_name(postgres):
    with encoded(postgres, "SQL_ASCII") as database:
        migrate(database)
        with database.read() as connection:
            assert connection.scalar(select(literal("温度"))) == "温度"


def test_a_new_database_that_cannot_hold_every_name_is_refused(postgres):
    with encoded(postgres, "LATIN1") as database, pytest.raises(InvalidInput, match=r"LATIN1.*ENCODING 'UTF8'"):
        migrate(database)


def test_a_worker_warns_if_its_connections_would_not_fit(postgres, caplog):
    settings = Settings(database_url=postgres.new_database())
    check_connections(settings, 2)
    assert not caplog.text
    check_connections(settings, 64)
    assert "128 connections" in caplog.text


@pytest.mark.parametrize("name", ["what?", "a%41", "a b#c"])
def test_the_database_is_in_the_data_folder_whatever_its_name(tmp_path, name):
    url = Settings(data_dir=tmp_path / name, database_url=None).database
    with closing(Database(Settings(database_url=url).database)) as database:  # As it reaches a worker.
        database.engine.connect().close()
    assert sorted(tmp_path.rglob("*")) == [tmp_path / name, tmp_path / name / "pairgp.sqlite"]


def refusal(tmp_path, **settings):
    variables = {f"PAIRGP_{name.upper()}": value for name, value in settings.items()}
    result = CliRunner().invoke(cli, ["migrate"], env={"PAIRGP_DATA_DIR": str(tmp_path), **variables})
    assert result.exit_code == 1
    return result.output


def test_an_old_sqlite_is_refused_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr("sqlite3.sqlite_version_info", (3, 34, 1))
    assert "3.35 or later" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql://me:secret@127.0.0.1:port/db", "bad host or port"),
        ("postgres://me:secret@127.0.0.1:1,127.0.0.1:99999/db", "bad host or port"),
        ("sqlite:///:memory:", "must name a file"),
        ("sqlite:///", "must name a file"),
        ("sqlite:///file:db?mode=memory&uri=true", "must name a file"),
        ("sqlite:///what?/db", "%3F"),
        ("redis://:secret@127.0.0.1:port", "bad host or port"),
        ("redis://:secret/more@127.0.0.1", "Percent-encode"),
        ("redis://:secret@127.0.0.1/first", "bad db"),
        ("redis://:secret@127.0.0.1?timeout=1", "unknown option 'timeout'. The options are db,"),
        ("redis://:secret@127.0.0.1?ssl_cert_reqs=required", "rediss://"),
        ("rediss://:secret@127.0.0.1?ssl_ca_certs=absent.pem", "bad ssl_ca_certs"),
    ],
)
def test_a_bad_address_is_explained(tmp_path, url, cause):
    name = "broker_url" if url.startswith("redis") else "database_url"
    message = refusal(tmp_path, **{name: url})
    assert f"PAIRGP_{name.upper()}: " in message
    assert cause in message
    assert "secret" not in message
