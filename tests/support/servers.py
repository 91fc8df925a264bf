"""Real PostgreSQL and broker servers for tests, each on a free loopback port."""

import itertools
import json
import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self
from unittest import SkipTest

import httpx2
import psutil
import psycopg
import redis

from tests.support.programs import program

STARTUP_SECONDS = 60


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def frozen(pid: int) -> Iterator[None]:
    """Suspends a process and its children. Their sockets stay open, and nothing answers on them."""
    parent = psutil.Process(pid)
    parent.suspend()
    while parent.status() != psutil.STATUS_STOPPED:  # Until then it may start another child.
        time.sleep(0.001)
    family = [parent, *parent.children()]
    try:
        _signal_all(family, signal.SIGSTOP)
        yield
    finally:
        _signal_all(family, signal.SIGCONT)


def is_gone(process: psutil.Process) -> bool:
    try:
        return bool(process.status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True


def kill_all(processes: list[psutil.Process]) -> None:
    _signal_all(processes, signal.SIGKILL)
    while not all(map(is_gone, processes)):
        time.sleep(0.005)


def _signal_all(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def unprivileged(folder: Path) -> dict[str, Any]:
    """Options of `Popen` for a server that refuses to run as root. Its user is given the folder."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    for path in (folder, *folder.rglob("*")):
        os.chown(path, nobody.pw_uid, nobody.pw_gid)
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


class Server(ABC):
    """A child process that keeps its port and its folder from one `start` to the next."""

    stop_signal = signal.SIGTERM

    def __init__(self) -> None:
        self.port = free_port()
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.folder = Path(tempfile.mkdtemp(prefix="pairgp-test-"))
        try:
            self._prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self.folder)

    @property
    def pid(self) -> int:
        assert self._process is not None, "the server is not running"
        return self._process.pid

    def start(self) -> None:
        log = self.folder / "server.log"
        with log.open("ab") as output:
            self._process = self._launch(stdout=output, stderr=subprocess.STDOUT, cwd=self.folder)
        deadline = time.monotonic() + STARTUP_SECONDS
        while not self._answers():
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{type(self).__name__} did not start:\n{log.read_text()}")
            time.sleep(0.02)

    def stop(self, number: int | None = None) -> None:
        if self._process is not None:
            self._process.send_signal(number or self.stop_signal)
            self._process.wait(STARTUP_SECONDS)
            self._process = None

    def kill(self) -> None:
        """A crash: none of its processes gets to tidy up."""
        with frozen(self.pid):
            parent = psutil.Process(self.pid)
            kill_all([parent, *parent.children()])
        self.stop()

    def _prepare(self) -> None:
        """Fill the folder before the first start."""
        return

    @abstractmethod
    def _launch(self, **options: Any) -> subprocess.Popen[bytes]: ...

    @abstractmethod
    def _answers(self) -> bool: ...


class Postgres(Server):
    stop_signal = signal.SIGINT  # SIGTERM would wait for every client to leave.

    def __init__(self, max_connections: int = 100) -> None:
        super().__init__()
        self._max_connections = max_connections
        self._database_numbers = itertools.count()

    def new_database(self) -> str:
        """Create an empty database and return its URL."""
        name = f"test_{next(self._database_numbers)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, database: str) -> str:
        return f"postgresql://postgres@127.0.0.1:{self.port}/{database}"

    def _prepare(self) -> None:
        self._account = unprivileged(self.folder)
        options = [
            "--pgdata=data",
            "--username=postgres",
            "--auth=trust",
            "--encoding=UTF8",
            "--no-locale",
            "--no-sync",
        ]
        initdb = program("initdb")
        try:
            subprocess.run([initdb, *options], cwd=self.folder, stdout=subprocess.DEVNULL, check=True, **self._account)
        except PermissionError:
            raise SkipTest(f"The user nobody may not run {initdb}. Move it, or run the tests without root.") from None

    def _launch(self, **options: Any) -> subprocess.Popen[bytes]:
        settings = [f"--port={self.port}", "--listen_addresses=127.0.0.1", "--unix_socket_directories=", "--fsync=off"]
        settings.append(f"--max_connections={self._max_connections}")
        return subprocess.Popen([program("postgres"), "-D", "data", *settings], **options, **self._account)

    def _answers(self) -> bool:
        try:
            psycopg.connect(self._url("postgres"), connect_timeout=2).close()
        except psycopg.OperationalError:
            return False
        return True


class Broker(Server):
    """Redis. It saves nothing, so a restart wipes the queue."""

    @property
    def url(self) -> str:
        return f"redis://127.0.0.1:{self.port}/0"

    def _launch(self, **options: Any) -> subprocess.Popen[bytes]:
        settings = ["--port", str(self.port), "--bind", "127.0.0.1", "--save", ""]
        return subprocess.Popen([program("redis-server"), *settings], **options)

    def _answers(self) -> bool:
        try:
            with redis.Redis.from_url(self.url, socket_timeout=2, retry=None) as client:
                return bool(client.ping())
        except redis.RedisError:
            return False


class Prometheus(Server):
    """It scrapes and evaluates every second. `history` is in the OpenMetrics format, and is stored before it starts."""

    def __init__(self, config: dict[str, Any] | None = None, history: str = "") -> None:
        super().__init__()
        self._config, self._history = config or {}, history

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def ask(self, path: str, **query: str) -> Any:
        return httpx2.get(f"{self.url}/api/v1/{path}", params=query, trust_env=False).json()["data"]

    def _prepare(self) -> None:
        often = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        (self.folder / "prometheus.yml").write_text(json.dumps({"global": often, **self._config}))
        if self._history:
            (path := self.folder / "history.txt").write_text(f"{self._history}# EOF\n")
            tool = [program("prometheus").with_name("promtool"), "tsdb", "create-blocks-from", "openmetrics"]
            subprocess.run(
                [*tool, "--max-block-duration=720h", path, self.folder / "data"], check=True, capture_output=True
            )

    def _launch(self, **options: Any) -> subprocess.Popen[bytes]:
        flags = [f"--config.file={self.folder}/prometheus.yml", f"--storage.tsdb.path={self.folder}/data"]
        return subprocess.Popen(
            [program("prometheus"), *flags, f"--web.listen-address=127.0.0.1:{self.port}"], **options
        )

    def _answers(self) -> bool:
        with suppress(httpx2.TransportError):
            return httpx2.get(f"{self.url}/-/ready", trust_env=False).is_success
        return False
