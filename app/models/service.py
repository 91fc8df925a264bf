"""Keeps standing models up to date. Every change is made under the model's lock, so any number of APIs may run."""

from contextlib import suppress
from dataclasses import replace

from sqlalchemy import Connection

from app.alerts.checks import advance_watch, rewatch, without_check
from app.alerts.fitness import check_one_input, check_rule, check_span
from app.http.conditions import Conditions
from app.http.problems import Busy
from app.limits import check_limit
from app.models.reasons import needs_refit
from app.models.schemas import NewModel, model_etag
from app.models.succession import FITS_KEPT, after_revert, delete_fits, pruned, settled, with_new_fit, with_pin
from app.services import Services
from pairgp.errors import InvalidInput, LimitExceeded, UnknownOutput
from pairgp.store import fits, models, watches
from pairgp.store.datasets import Dataset, read_dataset
from pairgp.store.errors import FitNotFinished, FitNotFound, FitUnusable
from pairgp.store.models import StandingModel
from pairgp.store.records import has_records
from pairgp.store.teams import name_of_model
from pairgp.store.watches import Watch


def put_model(services: Services, name: str, body: NewModel, conditions: Conditions) -> StandingModel:
    """Create or change a model, and start a fit.

    The same request again starts no second fit while the first is under way. Nor does a change of the pin alone.
    """
    options = body.model.model_dump(mode="json", exclude_unset=True)
    request = {"targets": body.targets, "sources": body.sources, "model": options}
    request |= body.model_dump(include={"record", "refit_every"}, exclude_none=True)
    with services.database.write() as connection:
        dataset = read_dataset(connection, body.dataset_id, keep=True)
        is_new = models.add_model(connection, StandingModel(name, body.dataset_id, request))
        before = settled(connection, models.read_model(connection, name, lock=True))
        conditions.check(None if is_new else model_etag(before))
        model = with_pin(connection, replace(before, dataset_id=body.dataset_id, request=request), body.pinned_fit_id)
        _rewatch(connection, services, before, model, dataset)
        is_same = not is_new and (before.dataset_id, before.request) == (model.dataset_id, request)
        is_repinned = model.kept and before.pinned_fit_id != model.pinned_fit_id
        if not (is_same and (model.pending_fit_id or is_repinned)):
            delete_fits(connection, [model.pending_fit_id])
            model = with_new_fit(connection, services.settings, model)
        models.save_model(connection, model)
    services.runtime.ring(1)
    services.keeper_bell.set()
    return model


def follow_revert(connection: Connection, services: Services, dataset_id: str, version: int) -> None:
    """Take the dataset's models back to their fits from before the versions that were undone, and refit them."""
    for model in models.models_on(connection, dataset_id):
        model = after_revert(connection, model, version)
        if watch := watches.read_watch(connection, model.name):
            rewatch(connection, model, watch)
        with suppress(Busy):  # The keeper tries again.
            model = _refitted(connection, services, model)
        models.save_model(connection, model)


def current_model(services: Services, name: str) -> StandingModel:
    """Return the model, after putting a pending fit that has succeeded into use, or replacing a deleted one."""
    with services.database.read() as connection:
        model = models.read_model(connection, name)
        with suppress(FitNotFound):
            has_ended = model.pending_fit_id and fits.read_fit(connection, model.pending_fit_id).finished_at
            if not has_ended and (model.fit_id or not model.kept):
                return model
    with services.database.write() as connection:
        model = settled(connection, lock_model(connection, model))
        models.save_model(connection, model)
    return model


def answering_model(services: Services, name: str) -> StandingModel:
    """Return the model as `current_model` does, or raise an error that says why it has no fit to answer with."""
    model = current_model(services, name)
    if model.fit_id is None and model.error:
        raise FitUnusable(f"The model has no fit. {model.error['message']}")
    if model.fit_id is None:
        raise FitNotFinished(
            f"The model has no fit yet. Wait for it with GET /v1/models/{name_of_model(name)}?wait=30."
        )
    return model


def refit_if_due(services: Services, name: str) -> None:
    """Start a refit if the model's data calls for one.

    That is decided outside the lock. Whoever then finds the model unchanged starts the refit.
    """
    model = current_model(services, name)
    if model.pending_fit_id:
        return
    with services.database.read() as connection:
        dataset = read_dataset(connection, model.dataset_id)
    if model.error and model.seen_version == dataset.version:  # The same data would fail in the same way.
        return
    is_refit_due = not model.kept or needs_refit(services, model, dataset)
    with services.database.write() as connection:
        if lock_model(connection, model) != model:
            return
        model = replace(model, seen_version=dataset.version)
        model = _refitted(connection, services, model) if is_refit_due else model
        models.save_model(connection, model)
    if model.pending_fit_id:
        services.runtime.ring(1)


def refit_under_way(services: Services, name: str, version: int) -> str | None:
    """Return the pending fit, once the model has decided whether that version of its data needs one."""
    for _ in range(3):  # `refit_if_due` decides nothing if the model changes meanwhile, so try a few times.
        if (model := current_model(services, name)).seen_version < version and not model.pending_fit_id:
            refit_if_due(services, name)
    return current_model(services, name).pending_fit_id


def advance_check(services: Services, name: str) -> str | None:
    """Start any check that is due. Return the id of the one under way, or None if all the data has been checked."""
    model = current_model(services, name)
    with services.database.read() as connection, suppress(FitNotFound):
        if not (watch := watches.read_watch(connection, name)) or not watches.is_due(connection, name):
            return None
        if watch.check_id and not fits.read_fit(connection, watch.check_id, "check").finished_at:
            return watch.check_id
    with services.database.write() as connection:
        model = lock_model(connection, model)
        check_id = advance_watch(connection, model, services.settings.workers)
        if len(model.kept) > FITS_KEPT and not check_id:
            models.save_model(connection, pruned(connection, model))
    if check_id:
        services.runtime.ring(services.settings.workers)
    return check_id


def remove_model(services: Services, name: str, conditions: Conditions) -> None:
    with services.database.write() as connection:
        model = settled(connection, lock_model(connection, models.read_model(connection, name)))
        conditions.check(model_etag(model))
        if watch := watches.read_watch(connection, name):
            without_check(connection, watch)
        models.delete_model(connection, name)
        delete_fits(connection, [*model.kept, model.pending_fit_id])
    for fit_id in filter(None, [*model.kept, model.pending_fit_id]):
        services.forget_fit(fit_id)


def lock_model(connection: Connection, model: StandingModel) -> StandingModel:
    """Lock the model until the transaction ends, and return it as it now stands."""
    read_dataset(connection, model.dataset_id, keep=True)  # A dataset is always locked first.
    return models.read_model(connection, model.name, lock=True)


def _refitted(connection: Connection, services: Services, model: StandingModel) -> StandingModel:
    """Start a new fit, or if the request no longer suits the data, note that as the model's error."""
    try:
        return with_new_fit(connection, services.settings, model)
    except (InvalidInput, LimitExceeded, UnknownOutput) as error:
        return replace(model, error={"code": error.code, "message": str(error)})


def _rewatch(
    connection: Connection, services: Services, before: StandingModel, after: StandingModel, dataset: Dataset
) -> None:
    """Check that the model's record and rules suit the dataset that it is to follow. Restart its checks if needed."""
    watch = watches.read_watch(connection, after.name)
    has_moved = before.dataset_id != dataset.id
    if after.recording:
        check_one_input("record", dataset.input)
        check_limit(services.settings, "max_prediction_points", after.recording.horizon, "prediction points")
    if (every := after.request.get("refit_every")) is not None:
        check_span("refit_every", every, dataset.input)
    for rule in watch.parsed_rules.values() if watch else ():
        check_rule(rule, after, dataset, services.settings)
    if has_moved and has_records(connection, after.name):
        earlier = read_dataset(connection, before.dataset_id).input
        if (earlier.kind, len(earlier.names)) != (dataset.input.kind, len(dataset.input.names)):
            raise InvalidInput("dataset_id: Its inputs are not of the kind in the model's record. Use another name.")
    if not watch or has_moved or (before.recording, before.pinned_fit_id) != (after.recording, after.pinned_fit_id):
        watch = watch or Watch(after.name, dataset.version)
        rewatch(connection, after, replace(watch, version=dataset.version) if has_moved else watch)
