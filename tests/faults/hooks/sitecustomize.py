"""Python loads this into the processes under test, so that a fault lands in mid-task whatever the machine's speed.

While the folder FAULTS_GATE exists, a worker that reaches the pair with `old1`, or a backtest's window with its
sources, leaves a file there and waits. The pair with `poison` kills its worker.
"""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

from worker import compute

GATE = Path(os.environ["FAULTS_GATE"])
fit_pair, run_window = compute.fit_pair, compute.run_window


def wait_at_gate():
    with suppress(FileNotFoundError):
        mark = GATE / str(os.getpid())
        mark.touch()
        while GATE.exists():
            time.sleep(0.01)


def gated_pair(plan, series, output_fits, first, second, earlier):
    if "poison" in (first, second):
        os.kill(os.getpid(), signal.SIGKILL)
    if "old1" in (first, second):
        wait_at_gate()
    return fit_pair(plan, series, output_fits, first, second, earlier)


def gated_window(series, *arguments):
    if len(series) > 1:
        wait_at_gate()
    return run_window(series, *arguments)


compute.fit_pair, compute.run_window = gated_pair, gated_window
