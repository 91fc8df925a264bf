"""Readiness, publishing and the worker read the broker's address alike."""

import subprocess
import sys
from urllib.parse import quote

import pytest
from redis import Redis

from pairgp.addresses import sqlite_url
from tests.store.releases.local import open_locally
from tests.support.programs import program
from tests.support.servers import Broker as Server
from tests.support.servers import free_port
from tests.support.service import Command, wait_until, waves
from worker.broker import QUEUE, Broker

pytestmark = pytest.mark.programs
PASSWORD = "a/b;c@d?%41"


class TlsRedis(Server):
    """Its certificate is self-signed, and for 127.0.0.1 only. The plain port is for looking on."""

    def _prepare(self):
        self.tls_port = free_port()
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -out cert -subj /CN=t"
        command = [program("openssl"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)

    def _launch(self, **options):
        settings = f"--port {self.port} --tls-port {self.tls_port} --bind 127.0.0.1 --tls-auth-clients no"
        settings += f" --tls-cert-file cert --tls-key-file key --user me on >{PASSWORD} ~* &* +@all"
        settings += " --user default on nopass ~* &* +@all"
        return subprocess.Popen([program("redis-server"), *settings.split(), "--save", ""], **options)

    def fill(self, url):
        places = {"plain": self.port, "tls": self.tls_port, "trust": f"ssl_ca_certs={self.folder}/cert"}
        return url.format(**places, me=f"me:{quote(PASSWORD, safe='')}")


@pytest.fixture(scope="module")
def server():
    with TlsRedis() as server:
        yield server


def rung_databases(server, url):
    with Redis.from_url(server.url) as redis:
        redis.flushall()
        broker = Broker(server.fill(url))
        broker.ring(2)
        broker.ring(2)  # Adds nothing, if it counts the queue that it fills.
        rung = [int(name.removeprefix("db")) for name in redis.info("keyspace")]
        for number in rung:
            redis.select(number)
            assert redis.llen(QUEUE) == 2
    assert broker.is_reachable() == bool(rung)
    return rung


@pytest.mark.parametrize(
    ("url", "databases"),
    [
        ("redis://127.0.0.1:{plain}?db=3", [3]),
        ("redis://{me}@127.0.0.1:{plain}/2?health_check_interval=10&socket_timeout=5&socket_keepalive=true", [2]),
        ("redis://me:wrong@127.0.0.1:{plain}", []),
        ("rediss://127.0.0.1:{tls}", []),
        ("rediss://localhost:{tls}?{trust}", []),
        ("rediss://localhost:{tls}?{trust}&ssl_check_hostname=false", [0]),
        ("rediss://{me}@127.0.0.1:{tls}/1?{trust}&ssl_cert_reqs=CERT_REQUIRED", [1]),
        ("rediss://127.0.0.1:{tls}?ssl_cert_reqs=none", [0]),
    ],
)
def test_it_is_ready_exactly_when_it_publishes(server, url, databases):
    assert rung_databases(server, url) == databases


def test_celery_itself_refuses_an_untrusted_certificate(server):
    celery = Broker(server.fill("rediss://127.0.0.1:{tls}")).celery
    with celery.connection_for_read() as connection, pytest.raises(Exception, match="CERTIFICATE_VERIFY_FAILED"):
        connection.ensure_connection(max_retries=0)


def test_another_application_s_celery_variables_are_ignored(server, monkeypatch):
    for name in ("CELERY_BROKER_URL", "CELERY_BROKER_WRITE_URL"):
        monkeypatch.setenv(name, server.fill("redis://127.0.0.1:{plain}/5"))
    monkeypatch.setenv("CELERY_CONFIG_MODULE", "theirs")
    assert rung_databases(server, "redis://127.0.0.1:{plain}/4") == [4]


def test_a_worker_that_spawns_its_processes_fits_over_tls(server, tmp_path):
    """Spawning is what macOS and Windows do."""
    url = server.fill("rediss://{me}@127.0.0.1:{tls}?db=6&health_check_interval=10&{trust}")
    worker = Command(tmp_path, "worker", broker_url=url, workers=1, log_format="json")
    worker.environment["CELERY_BROKER_URL"] = server.url
    spawning = "import billiard, app.cli; billiard.set_start_method('spawn'); app.cli.main()"
    worker._arguments = [sys.executable, "-c", spawning, "worker"]
    with open_locally(sqlite_url(tmp_path / "pairgp.sqlite")) as (ask, _), worker:
        dataset = ask("/v1/datasets", {"outputs": waves(1)})
        fit = ask("/v1/fits", {"dataset_id": dataset["id"], "targets": ["new"]})
        Broker(url).ring(1)
        wait_until(lambda: '"message": "The fit ended"' in worker.log or "Traceback" in worker.log)
        assert ask(f"/v1/fits/{fit['id']}")["status"] == "succeeded", worker.log
        assert any("spawn_main" in " ".join(child.cmdline()) for child in worker.children())
