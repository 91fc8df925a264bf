"""Prometheus metrics. Those of requests cover this process. Those of work come from the database, and cover all."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy.exc import SQLAlchemyError

from pairgp.store import counters, deliveries, events, fits, ledger, watches, workers
from pairgp.store.database import Database
from pairgp.store.teams import current_caller, name_of_model, team_of_model

_LATENCY_BUCKET_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60)


class Metrics:
    """The registry that /metrics serves."""

    def __init__(self, database: Database) -> None:
        self.registry = registry = CollectorRegistry()
        labels = ["method", "route"]
        self.requests = Counter("pairgp_requests", "Requests answered.", [*labels, "status"], registry=registry)
        self.latency = Histogram(
            "pairgp_request_seconds", "Time to answer.", labels, registry=registry, buckets=_LATENCY_BUCKET_SECONDS
        )
        ProcessCollector(registry=registry)
        registry.register(_DatabaseCollector(database))


class _DatabaseCollector(Collector):
    """Collects the metrics that are in the database. A caller sees only its own team's models and webhooks."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        up = "pairgp_database_up", "Whether the database answered."
        try:
            with self._database.read() as connection:
                queued = ledger.count_queued(connection)
                unfinished = fits.count_unfinished(connection)
                alive = workers.count_alive(connection)
                oldest_seconds = ledger.oldest_task_seconds(connection)
                totals = counters.read_totals(connection)
                wapes = watches.recent_wapes(connection)
                alerts = events.count_open(connection)
                undelivered = deliveries.count_undelivered(connection)
        except SQLAlchemyError:
            yield GaugeMetricFamily(*up, 0)
            return
        yield GaugeMetricFamily(*up, 1)
        yield GaugeMetricFamily("pairgp_queue_depth", "Tasks that wait for a worker.", queued)
        yield GaugeMetricFamily("pairgp_workers", "Worker processes that are alive.", alive)
        yield GaugeMetricFamily(
            "pairgp_oldest_task_seconds", "The age of the oldest task that has not ended.", oldest_seconds
        )
        yield GaugeMetricFamily("pairgp_unfinished_fits", "Fits and backtests that are queued or running.", unfinished)
        yield CounterMetricFamily("pairgp_pairs_fitted", "Pairs fitted and stored.", totals.get("pairs_fitted", 0))
        yield CounterMetricFamily("pairgp_pairs_failed", "Pairs given up.", totals.get("pairs_failed", 0))
        caller = current_caller()
        team = {"team": caller.team} if caller.key else {}  # A service with no keys has no teams to tell apart.

        def of_team(values: Mapping[Any, float]) -> dict[tuple[str, ...], float]:
            return {
                (name_of_model(model), *labels, *team.values()): value
                for (model, *labels), value in values.items()
                if team_of_model(model) == caller.team
            }

        yield _gauges("pairgp_alerts_open", "Events that are open.", ["model", "rule", *team], of_team(alerts))
        errors = of_team({(model,): wape for model, wape in wapes})
        yield _gauges("pairgp_model_wape", "Of the latest recorded forecasts.", ["model", *team], errors)
        by_webhook = defaultdict[tuple[str, ...], float](float)
        for labels, count in of_team(undelivered).items():
            by_webhook[labels[1:3]] += count
        yield _gauges("pairgp_webhooks_undelivered", "Messages, pending or failed.", ["webhook", "status"], by_webhook)


def _gauges(name: str, meaning: str, labels: Sequence[str], values: Mapping[Any, float]) -> Metric:
    family = GaugeMetricFamily(name, meaning, labels=labels)
    for key, value in values.items():
        family.add_metric(key, value)
    return family
