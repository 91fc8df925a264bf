"""A private `pairgp serve` to measure, with clients for it."""

import os
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import httpx2
import psutil

from benchmarks.cases import Case, Forecast
from pairgp import Client
from pairgp.client import replies

STARTUP_SECONDS = 120
_PAIRGP = str(Path(sysconfig.get_path("scripts")) / "pairgp")


@dataclass(frozen=True)
class Service:
    pid: int
    client: Client
    http: httpx2.Client
    """For timing a bare route, or sending what the client would not."""

    def processor_seconds(self) -> float:
        """Of the API and all that it has started, so far."""
        api = psutil.Process(self.pid)
        return float(sum(sum(one.cpu_times()[:4]) for one in (api, *api.children(recursive=True))))

    def predict(self, case: Case, model: Mapping[str, Any]) -> replies.Forecast:
        """Upload, fit and predict."""
        fit = self.client.fit(self.client.upload(case.outputs), targets=[case.target], model=model)
        return self.client.predict(fit, case.target, case.x)

    def forecast(self, case: Case, model: Mapping[str, Any]) -> Forecast:
        answer = self.predict(case, model)
        return Forecast(answer.mean, answer.variance)


@contextmanager
def running_service(settings: Mapping[str, str] | None = None) -> Iterator[Service]:
    """Serve on a free loopback port from an empty data folder, with no `PAIRGP_*` variables but `settings`."""
    # Compiling is done once per machine, so it should count towards no worker's time or memory.
    subprocess.run([sys.executable, "-c", "from pairgp.model.warm import warm_up; warm_up()"], check=True)
    port = _free_port()
    url = f"http://127.0.0.1:{port}"
    command = [_PAIRGP, "serve", "--port", str(port)]
    with tempfile.TemporaryDirectory(prefix="pairgp-benchmark-") as folder:
        log = Path(folder) / "service.log"
        environment = _environment({"PAIRGP_DATA_DIR": folder, **(settings or {})})
        with (
            log.open("wb") as output,
            subprocess.Popen(command, env=environment, stdout=output, stderr=subprocess.STDOUT) as process,
            Client(url, timeout=600, trust_env=False) as client,
            httpx2.Client(base_url=url, timeout=600, trust_env=False) as http,
        ):
            try:
                _wait_until_ready(process, http, log)
                yield Service(process.pid, client, http)
            finally:
                process.terminate()


@contextmanager
def running_worker(settings: Mapping[str, str], concurrency: int, log: IO[bytes] | None = None) -> Iterator[int]:
    """Yields its process id."""
    command = [_PAIRGP, "worker", "--concurrency", str(concurrency)]
    with subprocess.Popen(
        command, env=_environment({"PAIRGP_LOG_LEVEL": "warning", **settings}), stdout=subprocess.DEVNULL, stderr=log
    ) as process:
        try:
            yield process.pid
        finally:
            process.terminate()


def _environment(settings: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith("PAIRGP_")} | dict(settings)


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _wait_until_ready(process: subprocess.Popen[bytes], http: httpx2.Client, log: Path) -> None:
    deadline = time.monotonic() + STARTUP_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(httpx2.TransportError):
            if http.get("/readyz").is_success:
                return
        time.sleep(0.1)
    raise RuntimeError(f"The service did not start:\n{log.read_text()}")
