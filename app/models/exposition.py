"""A standing model's forecasts as series for Prometheus to scrape."""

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

from app.http.attention import CALLER
from app.http.problems import problems
from app.http.stamping import answering_with
from app.models.schemas import ModelName
from app.models.service import answering
from app.services import Services, UseServices
from pairgp.errors import InvalidInput
from pairgp.model.answers.watching.bands import Bands, Loaded, bands_from
from pairgp.model.axis.durations import seconds_in
from pairgp.model.interface.questions import Level
from pairgp.model.plumbing.checkpoints import Stopped, checkpoint
from pairgp.model.plumbing.postponing import AT_ONCE, together
from pairgp.store import results
from pairgp.store.datasets import Dataset, dataset_version, read_dataset
from pairgp.store.fits import read_finished_fit
from pairgp.store.models import StandingModel
from pairgp.store.teams import name_of_model

log = logging.getLogger(__name__)
PATIENCE_SECONDS = 3.0  # For new bands, before a scrape gets the last ones. Prometheus gives up after 10 s.
RETRY_SECONDS = 60.0  # After which a series that had no band is tried again.
MOST_KEPT = 64
BOUNDS = ("median", "lower", "upper")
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
        self._kept = LRUCache[object, Snapshot](MOST_KEPT)
        self._making: dict[object, asyncio.Task[Snapshot]] = {}

    async def get(self, services: Services, model: StandingModel, ahead: float, level: float) -> Snapshot:
        key, version = (model.name, model.dataset_id, ahead, level), await to_thread.run_sync(_version, services, model)
        last = self._kept.get(key)
        if last and (last.fit_id, last.version) == (model.fit_id, version) and time.time() + ahead < last.until:
            return last
        if key not in self._making:
            self._making[key] = asyncio.create_task(self._make(key, services, model, ahead, level))
        making = self._making[key]
        await asyncio.wait([making], timeout=PATIENCE_SECONDS if last else None)
        return last if last and not making.done() else making.result()

    async def _make(
        self, key: object, services: Services, model: StandingModel, ahead: float, level: float
    ) -> Snapshot:
        CALLER.set(None)  # It goes on if the scrape that started it gives up.
        try:
            async with services.attention.paid():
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
    ahead: Annotated[str | None, Query(description="A duration, such as PT1H. Default: now.")] = None,
    level: Level = 0.95,
) -> Response:
    """`pairgp_forecast` for Prometheus: each series' band for now, as it was forecast before that reading came."""
    try:
        seconds = seconds_in(ahead) if ahead and not re.fullmatch("0|PT?0[A-Z]", ahead) else 0.0
    except ValueError:
        raise InvalidInput("ahead: Give an ISO 8601 duration, such as PT1H or P7D.") from None
    model = await to_thread.run_sync(answering, services, name)
    snapshots: Snapshots = request.app.state.snapshots
    snapshot = await snapshots.get(services, model, seconds, level)
    answering_with(snapshot.fit_id, snapshot.version)
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Forecasts(snapshot, time.time() + seconds))
    return PlainTextResponse(
        await to_thread.run_sync(generate_latest, registry), media_type="text/plain; version=0.0.4"
    )


@dataclass(frozen=True, eq=False)
class _Forecasts(Collector):
    snapshot: Snapshot
    time: float

    def collect(self) -> Iterator[Metric]:
        family = Metric("pairgp_forecast", "A series' forecast, and the ends of its band.", "gauge")
        for labels, bands in self.snapshot.series:
            for bound, value in zip(BOUNDS, bands.at(self.time) or (), strict=False):
                family.add_sample(family.name, labels | {"bound": bound}, value)
        yield family


def _version(services: Services, model: StandingModel) -> int:
    with services.database.read() as connection:
        return dataset_version(connection, model.dataset_id)


def _snapshot(services: Services, model: StandingModel, now: float, level: float) -> Snapshot:
    with services.database.read() as connection:
        fit = read_finished_fit(connection, model.fit_id or "")
        dataset, targets = read_dataset(connection, fit.dataset_id), results.fitted_targets(connection, fit.id)
        fit_ids = [fit_id for _, fit_id in reversed(model.answering_fits(connection))]
    if dataset.input.kind != "datetime":
        raise InvalidInput(
            "The dataset's inputs are numbers, so they say nothing of now. Use one whose inputs are times."
        )
    work = partial(_bands_of, services, dataset, fit.id, fit_ids, now, level)
    targets, series = [name for name in targets if dataset.counts.get(name)], []
    for first in range(0, len(targets), AT_ONCE):
        names = targets[first : first + AT_ONCE]
        for name, bands in zip(names, together(work, names), strict=True):
            series += [(_labels(model, name, dataset.meanings[name].keys), bands)] if bands else []
    ends = [float(bands.edges[-1]) for _, bands in series] + [now + RETRY_SECONDS] * (len(series) < len(targets))
    return Snapshot(fit.id, dataset.version, series, min(ends, default=now))


def _bands_of(
    services: Services, dataset: Dataset, in_use: str, newest_first: list[str], now: float, level: float, name: str
) -> Bands | None:
    def load(fit_id: str) -> Loaded | None:
        with services.database.read() as connection:
            return results.open_target(connection, fit_id, name, dataset.id, dataset.version)

    def fitted_within(count: int) -> Loaded:
        assert latest is not None
        earlier = filter(None, (latest if fit_id == in_use else load(fit_id) for fit_id in newest_first))
        return next((loaded for loaded in earlier if loaded[0].plan.planned[name].count <= count), latest)

    checkpoint()
    try:
        return bands_from(now, level, latest, fitted_within) if (latest := load(in_use)) else None
    except Stopped:
        raise
    except InvalidInput as error:  # One series must not take the others' bands with it.
        log.warning("A series of a model has no band: %s", error.code)
        return None


def _labels(model: StandingModel, output: str, keys: Mapping[str, str]) -> dict[str, str]:
    """A key's name keeps only the characters of a label's, and gives way to our own."""
    labels = {"model": name_of_model(model.name), "output": output, "bound": ""}
    for key, value in keys.items():
        label = re.sub(r"\W", "_", key, flags=re.ASCII)
        while label in labels or not re.match("[A-Za-z]|_[^_]", label):
            label = f"key_{label}"
        labels[label] = value
    return labels
