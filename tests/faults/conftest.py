"""These services and servers are apart from those that other tests share, because they are killed and frozen."""

from contextlib import ExitStack

import pytest

pytest.register_assert_rewrite("tests.faults.deployment")

from tests.faults.deployment import LEASE_SECONDS, Deployment, with_hooks  # noqa: E402
from tests.support.servers import Broker, Postgres  # noqa: E402
from tests.support.service import Command, Service, wait_until  # noqa: E402
from worker.broker import Broker as Publisher  # noqa: E402


@pytest.fixture(scope="session")
def one_machine(tmp_path_factory):
    with with_hooks(Service(tmp_path_factory.mktemp("one_machine"), lease_seconds=LEASE_SECONDS)) as service:
        yield Deployment(service, workers=2)


@pytest.fixture(scope="session")
def many_machines(tmp_path_factory):
    """Its worker is started, and sent a message, before the database has any tables."""
    folder = tmp_path_factory.mktemp("many_machines")
    with ExitStack() as stack:
        postgres, broker = stack.enter_context(Postgres()), stack.enter_context(Broker())
        settings = {"database_url": postgres.new_database(), "broker_url": broker.url, "lease_seconds": LEASE_SECONDS}
        worker = stack.enter_context(with_hooks(Command(folder, "worker", workers=3, **settings)))
        Publisher(broker.url).ring(1)
        wait_until(lambda: "does not exist" in worker.log)
        service = stack.enter_context(Service(folder, **settings))
        yield Deployment(service, 3, worker, postgres, broker)


@pytest.fixture(
    params=[pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in ("one_machine", "many_machines")],
)
def either(request):
    return request.getfixturevalue(request.param)
