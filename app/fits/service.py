"""Accepts fits. Only what needs no observations is checked here; the rest is the workers' job."""

from collections.abc import Collection

from app.fits.schemas import NewFit
from app.limits import check_limit
from app.services import Services
from pairgp.errors import InvalidInput, unknown_output
from pairgp.store.datasets import read_dataset
from pairgp.store.fits import Fit, FitRequest
from worker.stages import submit


def start_fit(services: Services, body: NewFit) -> Fit:
    with services.database.write() as connection:
        dataset = read_dataset(connection, body.dataset_id, keep=True)
        targets, sources = _known(body.targets, dataset.counts), _known(body.sources, dataset.counts)
        _check_period(body.model.period, dataset.input.kind)
        target_set, source_set = (set(dataset.counts if names is None else names) for names in (targets, sources))
        pairs = _count_pairs(target_set, source_set)
        check_limit(services.settings, "max_pairs", pairs, "pairs of targets and sources")
        request = FitRequest(
            outputs=[name for name in dataset.counts if name in target_set or name in source_set],
            targets=targets,
            sources=sources,
            options=body.model.model_dump_json(exclude_unset=True),
        )
        fit = submit(connection, dataset, request, body.model.resolved().model_dump(mode="json"), pairs)
    services.runtime.ring(1)
    return fit


def _check_period(period: float | str | None, kind: str) -> None:
    if isinstance(period, str) and kind != "datetime":
        raise InvalidInput(f"model.period is {period!r}, but the inputs are numbers. Give a number in their units.")
    if isinstance(period, float) and kind == "datetime":
        raise InvalidInput(f"model.period is {period:g}, but the inputs are times. Give a duration, such as P7D.")


def _known(names: list[str] | None, outputs: Collection[str]) -> list[str] | None:
    if names is None:
        return None
    for name in names:
        if name not in outputs:
            raise unknown_output(name, list(outputs))
    return list(dict.fromkeys(names))


def _count_pairs(targets: set[str], sources: set[str]) -> int:
    """An upper bound, because the plan leaves out sources that cannot help."""
    both = len(targets & sources)
    return len(targets) * len(sources) - both * (both + 1) // 2
