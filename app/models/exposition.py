"""Exposes a standing model's forecasts as series for Prometheus to scrape."""

import asyncio
import logging
import re
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated

from anyio import to_thread
from cachetools import LRUCache
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from app.http.attention import CLIENT_RECEIVE
from app.http.problems import problems
from app.http.stamping import answering_with
from app.models.schemas import ModelName
from app.models.service import answering_model
from app.services import Services, UseServices
from pairgp.errors import InvalidInput
from pairgp.model.answers.watching.bands import Bands, LoadedFit, bands_from
from pairgp.model.axis.durations import seconds_in
from pairgp.model.interface.questions import Level
from pairgp.model.plumbing.checkpoints import Stopped, checkpoint
from pairgp.model.plumbing.postponing import QUESTIONS_PER_BATCH, together
from pairgp.store import results
from pairgp.store.datasets import Dataset, dataset_version, read_dataset
from pairgp.store.fits import read_finished_fit
from pairgp.store.models import StandingModel
from pairgp.store.teams import name_of_model

log = logging.getLogger(__name__)
# How long a scrape waits for new bands before it gets the last ones. Prometheus gives up after 10 s.
SCRAPE_WAIT_SECONDS = 3.0
BAND_RETRY_SECONDS = 60.0  # A series that had no band is tried again after this long.
MOST_SNAPSHOTS = 64  # One is kept for each combination of model, `ahead` and `level`.
BOUND_LABELS = ("median", "lower", "upper")
router = APIRouter(tags=["Standing models"], responses=problems(404, 409, 422, 503))


@dataclass(frozen=True)
class Snapshot:
    """Each series' labels and bands, from one fit and one version of the data. They all hold `until` that time."""

    fit_id: str
    version: int
    series: list[tuple[dict[str, str], Bands]]
    until: float


class Snapshots:
    """Keeps the last snapshot for each kind of scrape, and makes the next in the background."""

    def __init__(self) -> None:
        self._kept = LRUCache[object, Snapshot](MOST_SNAPSHOTS)
        self._making: dict[object, asyncio.Task[Snapshot]] = {}

    async def get(self, services: Services, model: StandingModel, ahead: float, level: float) -> Snapshot:
        """Return a current snapshot, or the last one if a new one takes too long to make."""
        key = (model.name, model.dataset_id, ahead, level)
        version = await to_thread.run_sync(_version, services, model)
        last = self._kept.get(key)
        if last and (last.fit_id, last.version) == (model.fit_id, version) and time.time() + ahead < last.until:
            return last
        if key not in self._making:
            self._making[key] = asyncio.create_task(self._make(key, services, model, ahead, level))
        making = self._making[key]
        await asyncio.wait([making], timeout=SCRAPE_WAIT_SECONDS if last else None)
        return last if last and not making.done() else making.result()

    async def _make(
        self, key: object, services: Services, model: StandingModel, ahead: float, level: float
    ) -> Snapshot:
        CLIENT_RECEIVE.set(None)  # The work goes on even if the scrape that started it disconnects.
        try:
            async with services.attention.stoppable():
                work = partial(_snapshot, services, model, time.time() + ahead, level)
                made = self._kept[key] = await to_thread.run_sync(work, limiter=services.heavy_threads)
                return made
        finally:
            del self._making[key]


@router.get("/v1/models/{name}/metrics", response_class=PlainTextResponse)
async def read_model_metrics(
    name: ModelName,
    request: Request,
    services: UseServices,
    ahead: Annotated[
        str | None, Query(description="Looks this far ahead, as a duration such as PT1H. The default is now.")
    ] = None,
    level: Level = 0.95,
) -> Response:
    """Returns `pairgp_forecast` for Prometheus: each series' band for now, as forecast before that reading came."""
    try:
        seconds = seconds_in(ahead) if ahead and not re.fullmatch("0|PT?0[A-Z]", ahead) else 0.0
    except ValueError:
        raise InvalidInput("ahead: Give an ISO 8601 duration, such as PT1H or P7D.") from None
    model = await to_thread.run_sync(answering_model, services, name)
    snapshots: Snapshots = request.app.state.snapshots
    snapshot = await snapshots.get(services, model, seconds, level)
    answering_with(snapshot.fit_id, snapshot.version)
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_ForecastCollector(snapshot, time.time() + seconds))
    return PlainTextResponse(
        await to_thread.run_sync(generate_latest, registry), media_type="text/plain; version=0.0.4"
    )


@dataclass(frozen=True, eq=False)
class _ForecastCollector(Collector):
    snapshot: Snapshot
    time: float

    def collect(self) -> Iterator[Metric]:
        family = Metric("pairgp_forecast", "A series' forecast, and the ends of its band.", "gauge")
        for labels, bands in self.snapshot.series:
            for bound, value in zip(BOUND_LABELS, bands.at(self.time) or (), strict=False):
                family.add_sample(family.name, labels | {"bound": bound}, value)
        yield family


def _version(services: Services, model: StandingModel) -> int:
    with services.database.read() as connection:
        return dataset_version(connection, model.dataset_id)


def _snapshot(services: Services, model: StandingModel, now: float, level: float) -> Snapshot:
    with services.database.read() as connection:
        fit = read_finished_fit(connection, model.fit_id or "")
        dataset = read_dataset(connection, fit.dataset_id)
        targets = results.fitted_targets(connection, fit.id)
        fit_ids = [fit_id for _, fit_id in reversed(model.answering_fits(connection))]
    if dataset.input.kind != "datetime":
        raise InvalidInput(
            "The dataset's inputs are numbers, so they say nothing of now. Use one whose inputs are times."
        )
    work = partial(_bands_of, services, dataset, fit.id, fit_ids, now, level)
    targets = [name for name in targets if dataset.counts.get(name)]
    series = []
    for first in range(0, len(targets), QUESTIONS_PER_BATCH):
        names = targets[first : first + QUESTIONS_PER_BATCH]
        for name, bands in zip(names, together(work, names), strict=True):
            if bands:
                series.append((_labels(model, name, dataset.meanings[name].keys), bands))
    ends = [float(bands.edges[-1]) for _, bands in series]
    if len(series) < len(targets):
        ends.append(now + BAND_RETRY_SECONDS)
    return Snapshot(fit.id, dataset.version, series, min(ends, default=now))


def _bands_of(
    services: Services, dataset: Dataset, in_use: str, newest_first: list[str], now: float, level: float, name: str
) -> Bands | None:
    """Return one series' bands from `now` on, or None if it has none. `in_use` and `newest_first` are fits' ids."""

    def load(fit_id: str) -> LoadedFit | None:
        with services.database.read() as connection:
            return results.open_target(connection, fit_id, name, dataset.id, dataset.version)

    def fitted_within(count: int) -> LoadedFit:
        """Return the newest fit that saw at most `count` of the series' readings, or else the fit in use."""
        assert latest is not None
        earlier = filter(None, (latest if fit_id == in_use else load(fit_id) for fit_id in newest_first))
        return next((loaded for loaded in earlier if loaded[0].plan.planned[name].count <= count), latest)

    checkpoint()
    try:
        return bands_from(now, level, latest, fitted_within) if (latest := load(in_use)) else None
    except Stopped:
        raise
    except InvalidInput as error:  # One series' failure must not cost the others their bands.
        log.warning("A series of a model has no band: %s", error.code)
        return None


def _labels(model: StandingModel, output: str, keys: Mapping[str, str]) -> dict[str, str]:
    """Return a series' Prometheus labels.

    In a key's name, what a label cannot hold becomes `_`. A name that is taken or invalid gets the prefix `key_`.
    """
    labels = {"model": name_of_model(model.name), "output": output, "bound": ""}
    for key, value in keys.items():
        label = re.sub(r"\W", "_", key, flags=re.ASCII)
        while label in labels or not re.match("[A-Za-z]|_[^_]", label):
            label = f"key_{label}"
        labels[label] = value
    return labels
