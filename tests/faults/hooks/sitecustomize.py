"""Python loads this into the processes under test, so that a fault lands in mid-task whatever the machine's speed.

While the folder FAULTS_GATE exists, a worker that reaches the pair with `old1`,
leaves a file there and waits. The pair with `poison` kills its worker.
"""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

from pairgp.model.stages import fitting

GATE = Path(os.environ["FAULTS_GATE"])
fit_pair = fitting.fit_pair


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


fitting.fit_pair = gated_pair
