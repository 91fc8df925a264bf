"""The API and a worker inside this process, which runs tasks only when asked."""

from contextlib import closing, contextmanager

from fastapi.testclient import TestClient

from app.api import create_app
from app.services import Services
from pairgp.settings import Settings
from pairgp.store.migrate import migrate
from worker.runner import Runner

DEFAULT_TEAM_KEY = "a-key-of-the-default-team"


@contextmanager
def open_locally(url):
    """Yields a function that makes a request and returns its reply, and the worker."""
    services = Services(Settings(database_url=url, broker_url=None, api_keys=(DEFAULT_TEAM_KEY,), read_keys=()))
    with closing(services.database), closing(TestClient(create_app(services), base_url="http://127.0.0.1")) as client:
        migrate(services.database)

        def ask(path, body=None, method="POST", key=None):
            headers = {"Authorization": f"Bearer {key or DEFAULT_TEAM_KEY}"}
            sent = {} if body is None else {"content" if isinstance(body, bytes) else "json": body}
            reply = client.request("GET" if body is None else method, path, headers=headers, **sent)
            assert reply.is_success, reply.text
            return reply.json() if "json" in reply.headers["content-type"] else reply.text

        yield ask, Runner(services.database, lease_seconds=600, cores=4, ring=lambda _: None)
