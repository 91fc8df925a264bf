"""Servers are shared by all the tests of a process, because starting them is most of the cost."""

import gc
import os
from contextlib import closing

import pytest

from worker.blas import ONE_THREAD

os.environ.update(ONE_THREAD)  # Before numpy is imported, as in the service.
pytest.register_assert_rewrite("tests.support")

from pairgp.settings import Settings  # noqa: E402
from pairgp.store.database import Database  # noqa: E402
from pairgp.store.migrate import migrate  # noqa: E402
from tests.support import programs  # noqa: E402
from tests.support.servers import Broker, Postgres  # noqa: E402
from tests.support.service import Command, Service  # noqa: E402

NEED_PROGRAMS = {"postgres", "postgresql", "broker", "scaled_out", "many_machines", "browser", "image"}
"""Fixtures, and the parameters that choose them. Any other test that needs a program has the mark itself."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        chosen = item.callspec.params.values() if hasattr(item, "callspec") else ()
        if NEED_PROGRAMS & {*item.fixturenames, *(value for value in chosen if isinstance(value, str))}:
            item.add_marker("programs")
        if not item.get_closest_marker("xdist_group"):  # Or each process would set up the file's fixtures.
            item.add_marker(pytest.mark.xdist_group(item.path.stem))


def pytest_collection_finish():
    gc.freeze()  # Or every full collection would walk all that the tests have imported.


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    programs.allowed = item.get_closest_marker("programs") is not None


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def broker():
    with Broker() as server:
        yield server


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    """The default service: SQLite and its own worker processes."""
    with Service(tmp_path_factory.mktemp("embedded")) as service:
        yield service


@pytest.fixture(scope="session")
def scaled_out(tmp_path_factory, postgres, broker):
    """The service on PostgreSQL, with a broker and a Celery worker."""
    folder = tmp_path_factory.mktemp("scaled_out")
    settings = {"database_url": postgres.new_database(), "broker_url": broker.url, "lease_seconds": 6}
    with Command(folder, "worker", **settings), Service(folder, **settings) as service:
        yield service


@pytest.fixture
def api(embedded):
    return embedded.api


@pytest.fixture(params=["embedded", "scaled_out"])
def either_api(request):
    return request.getfixturevalue(request.param).api


@pytest.fixture(params=["sqlite", "postgresql"])
def empty_database_url(request, tmp_path):
    if request.param == "sqlite":
        return Settings(data_dir=tmp_path, database_url=None).database
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database(empty_database_url):
    with closing(Database(empty_database_url)) as database:
        migrate(database)
        yield database
