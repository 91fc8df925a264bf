"""The `pairgp` command as a real process, and a client for its API."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import httpx2
import numpy as np
import psutil

from tests.support.servers import free_port

ROOT = Path(__file__).parents[2]
PATIENCE_SECONDS = 240
"""Only a failing test waits this long; it leaves room for the first compile on a slow machine."""
QUICK_PAPER = {"preset": "paper", "penalty": {"kind": "l1", "strength": 1}}


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)


def output(name: str, x: Any, y: Any, **more: Any) -> dict[str, Any]:
    return {"name": name, "x": np.asarray(x).tolist(), "y": np.asarray(y).tolist(), **more}


def waves(sources: int = 3, points: int = 25) -> list[dict[str, Any]]:
    """The target `new`, seen on [0, 5], and sources `old0`, `old1`, … that follow the same wave on [0, 10]."""
    rng = np.random.default_rng(0)

    def wave(name: str, end: float, scale: float) -> dict[str, Any]:
        x = np.sort(rng.uniform(0, end, points))
        return output(name, x, scale * np.sin(x) + rng.normal(0, 0.05, points))

    return [wave("new", 5, 1), *(wave(f"old{index}", 10, 1 + index / 2) for index in range(sources))]


def problem(reply: httpx2.Response, status: int) -> dict[str, Any]:
    """Checks the shape that every error has, and returns it."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    body = reply.json()
    assert body["status"] == status
    assert all(body[field] for field in ("code", "title", "detail"))
    return body


class Api(httpx2.Client):
    def call(self, method: str, path: str, status: int = 200, **options: Any) -> Any:
        reply = self.request(method, path, **options)
        assert reply.status_code == status, reply.text
        return reply.json() if reply.content else None

    def read(self, path: str, **query: Any) -> Any:
        return self.call("GET", path, params=query)

    def upload(self, outputs: list[dict[str, Any]]) -> str:
        return self.call("POST", "/v1/datasets", 201, json={"outputs": outputs})["id"]

    def start_fit(self, outputs: list[dict[str, Any]], **fields: Any) -> str:
        body = {"dataset_id": self.upload(outputs), "targets": [outputs[0]["name"]], **fields}
        return self.call("POST", "/v1/fits", 202, json=body)["id"]

    def ended(self, fit_id: str) -> dict[str, Any]:
        wait_until(lambda: self.read(f"/v1/fits/{fit_id}", wait=30)["finished_at"])
        return self.read(f"/v1/fits/{fit_id}")

    def fit(self, outputs: list[dict[str, Any]], **fields: Any) -> dict[str, Any]:
        """Fits the first output, unless `targets` says otherwise."""
        fit = self.ended(self.start_fit(outputs, **fields))
        assert fit["status"] == "succeeded", fit
        return fit

    def predict(self, fit: dict[str, Any], x: list[Any], target: str = "new", **fields: Any) -> dict[str, Any]:
        return self.call("POST", f"/v1/fits/{fit['id']}/predictions", json={"target": target, "x": x, **fields})


class Command:
    """`pairgp ARGUMENTS`, run in `folder`, with keyword arguments as its PAIRGP_* settings."""

    def __init__(self, folder: Path, *arguments: str, **settings: object) -> None:
        self._arguments = [sys.executable, "-m", "app.cli", *arguments]
        self.folder = folder
        self._log = folder / f"{arguments[0]}.log"
        settings = {"data_dir": folder, "workers": 2, **settings}
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("PAIRGP_")}
        self.environment |= {f"PAIRGP_{name.upper()}": str(value) for name, value in settings.items()}

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def log(self) -> str:
        return self._log.read_text()

    def start(self) -> None:
        self.launch()

    def launch(self) -> None:
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(self._arguments, cwd=ROOT, env=self.environment, stdout=log, stderr=log)

    def stop(self, number: int = signal.SIGTERM) -> int:
        self.process.send_signal(number)
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()

    def run(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        """Another command, with the same settings."""
        command = [sys.executable, "-m", "app.cli", *arguments]
        return subprocess.run(command, cwd=ROOT, env=self.environment, capture_output=True, text=True, check=False)

    def children(self) -> list[psutil.Process]:
        return psutil.Process(self.process.pid).children()


class Service(Command):
    """`pairgp serve` on a free port."""

    def __init__(self, folder: Path, *flags: str, **settings: object) -> None:
        port = free_port()
        super().__init__(folder, "serve", "--port", str(port), *flags, **settings)
        self.url = f"http://127.0.0.1:{port}"
        self.api = Api(base_url=self.url, timeout=PATIENCE_SECONDS, trust_env=False)

    def __exit__(self, *_: object) -> None:
        self.api.close()
        self.stop()

    def start(self) -> None:
        self.launch()
        self.await_start()

    def await_start(self) -> None:
        try:
            wait_until(self._answers)
        except BaseException:
            self.stop()
            raise

    def _answers(self) -> bool:
        assert self.process.poll() is None, self.log
        try:
            return self.api.get("/healthz").is_success
        except httpx2.TransportError:
            return False
