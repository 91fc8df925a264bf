"""The embedded runtime: child processes that the API starts, rings over pipes and replaces when they die."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from sqlalchemy.exc import SQLAlchemyError

from pairgp.settings import Settings
from pairgp.store import ledger
from pairgp.store.database import Database
from pairgp.store.ids import new_id
from worker.blas import ONE_THREAD

log = logging.getLogger(__name__)

_START_SECONDS = 120  # The longest that the API waits for each child to be ready.
_RETRY_SECONDS = 2  # The pause before replacing a child that could not start.


class WorkerPool:
    """The embedded `Runtime`, with a thread for each child that keeps it running."""

    reports_endings = True

    def __init__(self, settings: Settings, database: Database, on_ended: Callable[[str], None]) -> None:
        self._database = database
        self._on_ended = on_ended
        self._environment = {
            **os.environ,
            **ONE_THREAD,
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            "PAIRGP_DATABASE_URL": settings.database,
            "PAIRGP_LOG_LEVEL": settings.log_level,
            "PAIRGP_WORKERS": str(settings.workers),
            "PAIRGP_LEASE_SECONDS": str(settings.lease_seconds),
        }
        self._bells: dict[subprocess.Popen[bytes], threading.Event] = {}
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._started = threading.Semaphore(0)
        self._supervisors = [
            threading.Thread(target=self._supervise, name="pool", daemon=True) for _ in range(settings.workers)
        ]

    def start(self) -> None:
        """Start the children, and return once they can work, so that the first fit does not wait for their imports."""
        for supervisor in self._supervisors:
            supervisor.start()
        for _ in self._supervisors:
            self._started.acquire(timeout=_START_SECONDS)

    def stop(self) -> None:
        """Kill the children. Their writes are transactions, and their tasks are queued for the next start."""
        with self._lock:
            self._stopping.set()
            for child in self._bells:
                child.kill()
        for supervisor in self._supervisors:
            supervisor.join(timeout=10)

    def ring(self, tasks: int) -> None:
        with self._lock:
            for bell in self._bells.values():
                bell.set()

    def is_reachable(self) -> bool:
        return True

    def _supervise(self) -> None:
        """Keep one child running, and release the tasks of each that dies."""
        while not self._stopping.is_set():
            holder = new_id()
            try:
                was_ready = self._run_child(holder)
                with self._database.write() as connection:
                    ledger.release_holder(connection, holder, refund=self._stopping.is_set())
                self.ring(1)
            except (OSError, SQLAlchemyError) as error:
                was_ready = False
                log.warning("Could not replace a worker: %s", error)
            if not was_ready:  # It cannot even start, so neither hold up the API nor spin.
                self._started.release()
                self._stopping.wait(_RETRY_SECONDS)

    def _run_child(self, holder: str) -> bool:
        """Run a child until it dies. Return whether it ever became ready."""
        command = [sys.executable, "-P", "-m", "worker.child", holder]  # -P: a user's worker.py must not shadow ours.
        with (
            subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=self._environment,
                # These keep Ctrl-C for the parent: the first on POSIX, and the second on Windows.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            ) as child,
            _bell(child) as bell,
        ):
            assert child.stdout is not None
            with self._lock:
                self._bells[child] = bell
                if self._stopping.is_set():
                    child.kill()
            was_ready = False
            for line in child.stdout:
                match line.decode().split():
                    case ["ring"]:
                        self.ring(1)
                    case ["ended", fit_id]:
                        self._on_ended(fit_id)
                    case ["ready"]:
                        was_ready = True
                        self._started.release()
            with self._lock:
                del self._bells[child]
        if not self._stopping.is_set():
            log.warning("Worker %d ended with status %d; starting another", child.pid, child.returncode)
        return was_ready


@contextmanager
def _bell(child: subprocess.Popen[bytes]) -> Iterator[threading.Event]:
    """Yield an event that wakes the child when it is set.

    A thread writes to the pipe, so that a stalled child holds up nobody. On Windows, a full pipe always blocks.
    """
    rung = threading.Event()
    closing = threading.Event()

    def pass_on() -> None:
        assert child.stdin is not None
        with suppress(OSError):  # The child died, and is being replaced.
            while not closing.is_set():
                rung.wait()
                rung.clear()
                os.write(child.stdin.fileno(), b"!")

    thread = threading.Thread(target=pass_on, name="bell", daemon=True)
    thread.start()
    try:
        yield rung
    except BaseException:
        child.kill()  # Or the thread may be stuck on its pipe.
        raise
    finally:
        closing.set()
        rung.set()
        thread.join()  # Before the pipe is closed, and its number reused.
