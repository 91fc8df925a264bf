"""Checks and queues fits. Only what needs no observations is checked here, and the workers check the rest."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection

from app.fits.queue import check_queue
from app.fits.schemas import NewFit
from app.limits import check_limit
from pairgp.errors import InvalidInput, unknown_output
from pairgp.model.experts.registry import check_experts
from pairgp.model.fitting.drivers import default_targets
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.planning.plan import count_pairs
from pairgp.settings import Settings
from pairgp.store.datasets import Dataset, read_dataset
from pairgp.store.fits import Fit, FitRequest, read_finished_fit, read_fit, read_request
from pairgp.store.results import load_plan
from worker.stages import submit


def start_fit(connection: Connection, settings: Settings, body: NewFit, standing: dict[str, Any] | None = None) -> Fit:
    """Check a request and queue its fit. The caller must ring a worker after the commit.

    For a standing model's fit, `standing` holds the model's targets, sources and options.
    """
    if body.parent_fit_id is not None:
        body = _as_refit(connection, body, body.parent_fit_id)
    if body.dataset_id is None:
        raise InvalidInput("dataset_id: Field required. Give the id that POST /v1/datasets returned.")
    dataset = read_dataset(connection, body.dataset_id, keep=True)
    request, pairs = check_request(settings, dataset, body.targets, body.sources, body.model)
    if body.parent_fit_id is not None:
        request["parent"] = body.parent_fit_id
    if standing:
        request["standing"] = standing
    check_queue(connection, settings, dataset.team)
    return submit(connection, dataset, request, pairs)


def check_request(
    settings: Settings, dataset: Dataset, targets: list[str] | None, sources: list[str] | None, model: ModelOptions
) -> tuple[FitRequest, int]:
    """Check a fit's request. Return it as it is stored, and an upper bound on its number of pairs."""
    targets = _known(targets, dataset.counts)
    sources = _known(sources, dataset.counts)
    model.check_outputs(dataset.counts)
    model.check_inputs(dataset.input.kind)
    check_experts(model)
    drivers = [name for name, meaning in dataset.meanings.items() if model.is_driver(name, meaning)]
    target_set = set(default_targets(dataset.meanings, targets, model))
    source_set = set(dataset.counts if sources is None else sources)
    peers = source_set.difference(drivers)
    all_pairs = count_pairs(target_set, peers)
    pairs = min(all_pairs, len(target_set) * (model.for_pairs(all_pairs).most_sources or len(peers)))
    check_limit(
        settings, "max_pairs", pairs, "pairs of targets and sources", "Set a lower model.max_sources, such as 8"
    )
    outputs = [name for name in dataset.counts if name in target_set or name in source_set]
    options = model.in_zone(dataset.time_zone).as_asked()
    request = FitRequest(outputs=outputs, targets=targets, sources=sources, options=options)
    if not target_set:  # With an event, a series is a target only if it is named.
        drivers = outputs
    if drivers:
        request["drivers"] = drivers
    return request, pairs


def _as_refit(connection: Connection, body: NewFit, parent_id: str) -> NewFit:
    """Return the request completed from its parent fit. Raise if it changes the dataset or an option."""
    parent = read_finished_fit(connection, parent_id)
    asked = read_request(connection, parent_id)
    if body.dataset_id not in (None, parent.dataset_id):
        raise InvalidInput("dataset_id: The parent fit is of another dataset. Leave one of the two fields out.")
    options = load_plan(connection, parent_id).options
    original = ModelOptions.model_validate_json(asked["options"])
    for name in body.model.model_fields_set:
        allowed = [getattr(variant, name) for variant in (options, original, original.resolved())]
        allowed += ["all", None] if name == "max_sources" and not options.most_sources else []
        if getattr(body.model, name) not in (*allowed, read_fit(connection, parent_id).model.get(name)):
            raise InvalidInput(f"model.{name}: A refit keeps its parent's options. Leave out this or parent_fit_id.")
    targets = body.targets or asked["targets"]
    sources = asked["sources"] if body.sources is None else body.sources
    return NewFit(
        dataset_id=parent.dataset_id, parent_fit_id=parent_id, targets=targets, sources=sources, model=options
    )


def _known(names: list[str] | None, outputs: Collection[str]) -> list[str] | None:
    """Return the names without repeats. Raise if one is not among the outputs."""
    if names is None:
        return None
    for name in names:
        if name not in outputs:
            raise unknown_output(name, list(outputs))
    return list(dict.fromkeys(names))
