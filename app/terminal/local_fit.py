"""One fit by the embedded runtime, on a database that lasts no longer than the fit."""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import anyio

from app.fits.service import check_request
from app.predictions.forecasters import ask
from app.services import Services
from app.terminal.interrupts import interruptibly
from app.terminal.messages import say
from pairgp.errors import InvalidInput
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.axis.space import InputSpace
from pairgp.model.notices import Notice
from pairgp.model.options import ModelOptions
from pairgp.model.series import Series
from pairgp.model.warm import warm_up
from pairgp.settings import Settings
from pairgp.store.datasets import create_dataset
from pairgp.store.fits import Fit, read_fit
from pairgp.store.results import load_target_fit
from pairgp.store.schema import metadata
from worker.runner import Runner
from worker.stages import submit

_ALONE_SECONDS = 0.5
"""A small fit is over before other processes could start, and starting them would only slow it."""
_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Fitted:
    forecaster: Forecaster
    linked: list[str]
    """The sources shown to inform the target, by falling weight."""
    warnings: tuple[Notice, ...]


def fit_here(
    settings: Settings,
    space: InputSpace,
    target: Series,
    sources: Sequence[Series],
    model: ModelOptions,
    on_progress: Callable[[Fit], None],
) -> Fitted:
    """This process is one of the `settings.workers` workers. The user's own database and broker are never touched."""
    with tempfile.TemporaryDirectory(prefix="pairgp-") as folder:
        private = {"data_dir": Path(folder), "database_url": None, "broker_url": None}
        services = Services(settings.model_copy(update={**private, "workers": settings.workers - 1}))
        with closing(services.database) as database:
            with database.write() as connection:
                metadata.create_all(connection)
                dataset = create_dataset(connection, None, space, [target, *sources], ())
                fit = submit(connection, dataset, *check_request(settings, dataset, [target.name], None, model))
            interruptibly(partial(warm_up, say))  # First, so that the other workers load this compile.
            with _other_workers(services):
                runner = Runner(database, settings.lease_seconds, settings.workers, ring=services.runtime.ring)
                fit = interruptibly(partial(_work, runner, fit, on_progress))
            if fit.error:
                raise InvalidInput(fit.error.message)
            forecaster = anyio.run(ask, services, fit.id, target.name, "fitted", lambda forecaster, _: forecaster)
            with database.read() as connection:
                found = load_target_fit(connection, fit.id, target.name)
    links = sorted(found.links if found else (), key=lambda link: -(link.influence or 0.0))
    return Fitted(forecaster, [link.source for link in links if link.linked], fit.warnings)


def _work(runner: Runner, fit: Fit, on_progress: Callable[[Fit], None]) -> Fit:
    while not fit.finished_at:
        on_progress(fit)
        if not runner.run_next():
            time.sleep(_POLL_SECONDS)
        with runner.database.read() as connection:
            fit = read_fit(connection, fit.id)
    return fit


@contextmanager
def _other_workers(services: Services) -> Iterator[None]:
    starter = threading.Timer(_ALONE_SECONDS, services.runtime.start)
    starter.daemon = True
    starter.start()
    try:
        yield
    finally:
        starter.cancel()
        with suppress(RuntimeError):  # Raised on joining a thread that never started, after the rest are stopped.
            services.runtime.stop()
