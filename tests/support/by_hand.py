"""A service in this process, whose keeper and worker act only when a test says so."""

from contextlib import closing, contextmanager
from dataclasses import dataclass

from fastapi.testclient import TestClient

from app.api import create_app
from app.models.keeper import Keeper
from app.services import Services
from pairgp.settings import Settings
from pairgp.store.migrate import migrate
from tests.support.service import Api
from worker.runner import Runner


class LocalApi(TestClient, Api):
    pass


@dataclass
class ByHand:
    api: Api
    keeper: Keeper
    worker: Runner

    def settle(self):
        """Lets the keeper and the worker take turns until neither has work. Returns the ids of the jobs that ran."""
        ran = []
        for _ in range(10):
            self.keeper.make_round()
            if not (jobs := list(iter(self.worker.run_next, None))):
                return list(dict.fromkeys(ran))
            ran += jobs
        raise AssertionError("The keeper starts job after job.")


@contextmanager
def by_hand(url, **settings):
    services = Services(Settings(database_url=url, broker_url=None, api_keys=(), read_keys=(), **settings))
    with closing(services.database), closing(LocalApi(create_app(services), base_url="http://127.0.0.1")) as api:
        migrate(services.database)
        yield ByHand(api, Keeper(services), Runner(services.database, lease_seconds=600, cores=2, ring=lambda _: None))
