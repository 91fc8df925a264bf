"""No wait on PostgreSQL lasts for ever, and what ends one counts as an outage."""

from contextlib import ExitStack, closing, contextmanager

import pytest
from sqlalchemy.exc import OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from pairgp.store import counters
from pairgp.store.database import Database, is_outage

LOCK = "SELECT pg_advisory_xact_lock(1)"


@pytest.fixture
def empty_database_url(postgres):
    return postgres.new_database()


@contextmanager
def outage(kind, match):
    with pytest.raises(kind, match=match) as caught:
        yield
    assert is_outage(caught.value)


def test_a_slow_query_is_not_taken_for_a_frozen_server(database, monkeypatch):
    monkeypatch.setattr("pairgp.store.postgres._QUIET_SECONDS", 0.05)
    with database.read() as connection:
        assert connection.exec_driver_sql("SELECT 7 FROM pg_sleep(0.4)").scalar_one() == 7


def test_an_exhausted_pool_is_an_outage(empty_database_url, monkeypatch):
    monkeypatch.setattr("pairgp.store.database.POOL_SECONDS", 0.01)
    with closing(Database(empty_database_url)) as database, ExitStack() as held, outage(PoolTimeout, "timeout 0.01"):
        while True:
            held.enter_context(database.read())


def test_a_lock_is_not_awaited_for_ever(empty_database_url, monkeypatch):
    monkeypatch.setattr("pairgp.store.postgres.LOCK_SECONDS", 0.01)
    with closing(Database(empty_database_url)) as database, database.write() as holder:
        holder.exec_driver_sql(LOCK)
        with outage(OperationalError, "lock timeout"), database.write() as waiter:
            waiter.exec_driver_sql(LOCK)


def test_a_stalled_transaction_loses_its_locks(database, empty_database_url, monkeypatch):
    monkeypatch.setattr("pairgp.store.postgres.IDLE_TRANSACTION_SECONDS", 0.1)
    with closing(Database(empty_database_url)) as stalling, outage(OperationalError, None), stalling.write() as holder:
        holder.exec_driver_sql(LOCK)
        with database.engine.connect() as waiter:  # From the pool, so opened before the patch.
            waiter.exec_driver_sql("SET LOCAL lock_timeout = 0")
            waiter.exec_driver_sql(LOCK)


def test_a_server_that_has_turned_read_only_is_an_outage(database):
    with outage(OperationalError, "read-only"), database.write() as connection:
        connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        counters.add(connection, pairs_fitted=1)
