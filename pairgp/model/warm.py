"""Gets the compiled code ready before any request needs it."""

import threading
from collections.abc import Callable

import numpy as np

from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.predictions import predict
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.process.jit import compiled_so_far
from pairgp.model.stages.in_process import fit_plan

REPORT_SECONDS = 3.0  # Loading from the cache takes less.
WORKING_BYTES = 24 << 20  # The size of the block that is allocated and freed at the start.


def warm_up(report: Callable[[str], object] = lambda _: None) -> None:
    """Compile every inner loop, or load it from the cache, by fitting tiny pairs. A slow one reports its progress."""
    # Once it has freed a block so large, glibc keeps the filter's arrays for the next pass, with no new page faults.
    np.empty(WORKING_BYTES, np.uint8)
    done = threading.Event()

    def keep_reporting() -> None:
        while not done.wait(REPORT_SECONDS):
            report("Compiling the model, once per machine: {} of {} functions".format(*compiled_so_far()))

    threading.Thread(target=keep_reporting, name="compiling", daemon=True).start()
    try:
        for x, options in (
            (np.arange(24.0), ModelOptions(kernel="matern32")),
            (np.arange(24.0), ModelOptions(kernel="matern32", seasons=[6])),
            (np.linspace(0, 3, 6), ModelOptions(kernel="gaussian")),
        ):
            series = {"a": Series.of("a", x, np.sin(x**2)), "b": Series.of("b", x, np.sin(x**2) + np.cos(x) / 9)}
            fitted = fit_plan(make_plan(list(series.values()), ["a"], None, options), series.values())
            predict(Forecaster(fitted.of("a"), series), x, explain=True, components=True)
    finally:
        done.set()
