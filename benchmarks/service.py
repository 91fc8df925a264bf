"""A private `pairgp serve` to measure, and the calls that take a case through it."""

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
from typing import Any

import httpx2
import numpy as np
import orjson

from benchmarks.cases import Case, Forecast

STARTUP_SECONDS = 120
_PAIRGP = str(Path(sysconfig.get_path("scripts")) / "pairgp")


@dataclass(frozen=True)
class Service:
    pid: int
    client: httpx2.Client
    """Keeps its connection alive between calls."""

    def upload(self, outputs: list[dict[str, Any]]) -> str:
        return str(self.call("POST", "/v1/datasets", {"outputs": outputs})["id"])

    def fit(self, dataset_id: str, **fields: Any) -> str:
        """Start a fit with these request fields, wait until it has succeeded, and return its id."""
        return str(self.wait(self.call("POST", "/v1/fits", {"dataset_id": dataset_id, **fields}))["id"])

    def wait(self, fit: dict[str, Any]) -> dict[str, Any]:
        """The fit once it has succeeded."""
        while fit["status"] in ("queued", "running"):
            fit = self.call("GET", f"/v1/fits/{fit['id']}?wait=30")
        if fit["status"] != "succeeded":
            raise RuntimeError(f"The fit ended as {fit['status']}: {fit['error']}")
        return fit

    def predict(self, fit_id: str, target: str, x: list[Any]) -> Forecast:
        reply = self.call("POST", f"/v1/fits/{fit_id}/predictions", {"target": target, "x": x})
        return Forecast(np.array(reply["mean"]), np.array(reply["variance"]))

    def forecast(self, case: Case, model: Mapping[str, Any]) -> Forecast:
        """Upload, fit and predict."""
        fit_id = self.fit(self.upload(case.outputs), targets=[case.target], model=model)
        return self.predict(fit_id, case.target, case.x)

    def call(self, method: str, path: str, body: object = None) -> Any:
        # The standard library takes longer to write 100,000 points than the service takes to store them.
        content = None if body is None else orjson.dumps(body)
        reply = self.client.request(method, path, content=content, headers={"Content-Type": "application/json"})
        if reply.is_error:
            raise RuntimeError(f"{method} {path} answered {reply.status_code}: {reply.text}")
        return orjson.loads(reply.content)


@contextmanager
def running_service(settings: Mapping[str, str] | None = None) -> Iterator[Service]:
    """Serve on a free loopback port from an empty data folder, with no `PAIRGP_*` variables but `settings`."""
    # Compiling is done once per machine, so it should count towards no worker's time or memory.
    subprocess.run([sys.executable, "-c", "from pairgp.model.warm import warm_up; warm_up()"], check=True)
    port = _free_port()
    command = [_PAIRGP, "serve", "--port", str(port)]
    with tempfile.TemporaryDirectory(prefix="pairgp-benchmark-") as folder:
        log = Path(folder) / "service.log"
        environment = _environment({"PAIRGP_DATA_DIR": folder, **(settings or {})})
        with (
            log.open("wb") as output,
            subprocess.Popen(command, env=environment, stdout=output, stderr=subprocess.STDOUT) as process,
            httpx2.Client(base_url=f"http://127.0.0.1:{port}", timeout=600, trust_env=False) as client,
        ):
            try:
                _wait_until_ready(process, client, log)
                yield Service(process.pid, client)
            finally:
                process.terminate()


@contextmanager
def running_worker(settings: Mapping[str, str], concurrency: int) -> Iterator[None]:
    command = [_PAIRGP, "worker", "--concurrency", str(concurrency)]
    with subprocess.Popen(
        command, env=_environment({"PAIRGP_LOG_LEVEL": "warning", **settings}), stdout=subprocess.DEVNULL
    ) as process:
        try:
            yield
        finally:
            process.terminate()


def _environment(settings: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith("PAIRGP_")} | dict(settings)


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _wait_until_ready(process: subprocess.Popen[bytes], client: httpx2.Client, log: Path) -> None:
    deadline = time.monotonic() + STARTUP_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(httpx2.TransportError):
            if client.get("/readyz").is_success:
                return
        time.sleep(0.1)
    raise RuntimeError(f"The service did not start:\n{log.read_text()}")
