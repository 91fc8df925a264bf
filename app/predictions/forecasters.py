"""Opens a finished fit's target for questions. Nothing is fitted here."""

import math
from collections.abc import Callable
from contextlib import suppress
from time import monotonic, thread_time
from typing import Literal, TypeVar

from anyio import to_thread

from app.http.stamping import version_for
from app.predictions.loading import load_forecaster
from app.services import Services
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.axis.space import InputSpace
from pairgp.model.plumbing.checkpoints import Stopped, checked_by, checkpoint
from pairgp.store.fits import read_finished_fit

Data = Literal["fitted", "latest"]
T = TypeVar("T")
_MOST_LIGHT_POINTS = 1000  # A question about more points goes straight to a heavy thread.
_MOST_LIGHT_WORK = 2e9  # So does one whose points, times its forecaster's bytes, exceed this.
LIGHT_SECONDS = 0.5  # The processor time after which a question starts again on a heavy thread.


class _Heavy(Stopped):
    """The question has proved too costly for a light thread."""


async def ask(
    services: Services,
    fit_id: str,
    target: str,
    data: Data | int,
    question: Callable[[Forecaster, InputSpace], T],
    *,
    points: float = 0,
) -> T:
    """Return what `question` makes of the target's forecaster, on a thread.

    `data` may be a version of the dataset, and `points` is the question's size, if that is known. A question that is
    large, or proves slow, waits for a heavy thread, so that quick ones never wait for it.
    """

    def answer(most_work: float, seconds: float) -> T:
        earliest = monotonic() + seconds
        deadline = thread_time() + seconds

        def check() -> None:
            if monotonic() >= earliest and thread_time() > deadline:  # The first clock is far quicker to read.
                raise _Heavy

        with checked_by(check):
            checkpoint()
            with services.database.read() as connection:  # Also on a cache hit: another process may have deleted it.
                fit = read_finished_fit(connection, fit_id)
            key = fit_id, target, version_for(fit, data)
            forecaster = open_forecaster(services, *key)
            # Each point passes once through the factors. An uncached forecaster stays here, to avoid loading it again.
            if points * forecaster.nbytes > most_work and key in services.forecasters:
                raise _Heavy
            try:
                return question(forecaster, fit.input)
            finally:
                services.forecasters.weigh_again(key)  # An expert is conditioned when it is first asked.

    async with services.attention.stoppable():
        if points <= _MOST_LIGHT_POINTS:
            with suppress(_Heavy):
                return await to_thread.run_sync(answer, _MOST_LIGHT_WORK, LIGHT_SECONDS, limiter=services.light_threads)
        return await to_thread.run_sync(answer, math.inf, math.inf, limiter=services.heavy_threads)


def open_forecaster(services: Services, fit_id: str, target: str, version: int) -> Forecaster:
    """Return the target's forecaster on that version of the data, from the cache if it is there."""
    return services.forecasters.get(
        (fit_id, target, version), lambda: load_forecaster(services.database, fit_id, target, version)
    )
