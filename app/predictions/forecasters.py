"""Opens a finished fit's target for questions. Nothing is fitted here."""

import math
from collections.abc import Callable
from typing import Literal, TypeVar

from anyio import to_thread

from app.predictions.loading import load_forecaster
from app.services import Services
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.axis.space import InputSpace
from pairgp.store.fits import read_finished_fit

Data = Literal["fitted", "latest"]
T = TypeVar("T")
_MOST_LIGHT_POINTS = 1000
_MOST_LIGHT_WORK = 2e9


async def ask(
    services: Services,
    fit_id: str,
    target: str,
    data: Data,
    question: Callable[[Forecaster, InputSpace], T],
    *,
    points: float = math.inf,
) -> T:
    """`points` is the question's size. A costly one waits for a heavy thread, so that cheap ones never wait for it."""

    def answer(most_work: float) -> list[T]:
        with services.database.read() as connection:  # Also on a cache hit: another process may have deleted the fit.
            fit = read_finished_fit(connection, fit_id)
        key = fit_id, target, fit.latest_version if data == "latest" else fit.dataset_version
        forecaster = open_forecaster(services, *key)
        # Each point goes once through the factors. One too large to be cached is not loaded a second time.
        is_costly = points * forecaster.nbytes > most_work and key in services.forecasters
        return [] if is_costly else [question(forecaster, fit.input)]

    is_small = points <= _MOST_LIGHT_POINTS
    answers = await to_thread.run_sync(answer, _MOST_LIGHT_WORK, limiter=services.light_threads) if is_small else []
    return (answers or await to_thread.run_sync(answer, math.inf, limiter=services.heavy_threads))[0]


def open_forecaster(services: Services, fit_id: str, target: str, version: int) -> Forecaster:
    return services.forecasters.get(
        (fit_id, target, version), lambda: load_forecaster(services.database, fit_id, target, version)
    )
