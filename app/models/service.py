"""Keeps standing models up to date. Every change is made under the model's lock, so any number of APIs can."""

from contextlib import suppress
from dataclasses import asdict, replace

from sqlalchemy import Connection

from app.alerts.checks import advance, rewatch, without_check
from app.alerts.fitness import check_one_input, check_rule, check_span
from app.fits.schemas import NewFit
from app.fits.service import start_fit
from app.limits import check_limit
from app.models.reasons import needs_refit
from app.models.schemas import NewModel
from app.services import Services
from pairgp.errors import InvalidInput, LimitExceeded, UnknownOutput
from pairgp.store import fits, models, watches
from pairgp.store.datasets import Dataset, read_dataset
from pairgp.store.errors import FitNotFound
from pairgp.store.models import StandingModel
from pairgp.store.records import has_records
from pairgp.store.watches import Watch

FITS_KEPT = 3


def put_model(services: Services, name: str, body: NewModel) -> StandingModel:
    """The same request again starts no second fit while the first is under way."""
    options = body.model.model_dump(mode="json", exclude_unset=True)
    request = {"targets": body.targets, "sources": body.sources, "model": options}
    request |= body.model_dump(include={"record", "refit_every"}, exclude_none=True)
    with services.database.write() as connection:
        dataset = read_dataset(connection, body.dataset_id, keep=True)
        model = _settled(connection, models.ensure_model(connection, StandingModel(name, body.dataset_id, request)))
        _rewatch(connection, services, model, replace(model, request=request), dataset)
        if not model.pending_fit_id or (model.dataset_id, model.request) != (body.dataset_id, request):
            _delete_fits(connection, [model.pending_fit_id])
            model = _started(connection, services, replace(model, dataset_id=body.dataset_id, request=request))
        models.save_model(connection, model)
    services.runtime.ring(1)
    return model


def current(services: Services, name: str) -> StandingModel:
    """With its pending fit in use, if that has succeeded, or the one before, if the one in use was deleted."""
    with services.database.read() as connection:
        model = models.read_model(connection, name)
        with suppress(FitNotFound):
            has_ended = model.pending_fit_id and fits.read_fit(connection, model.pending_fit_id).finished_at
            if not has_ended and (model.fit_id or not model.kept):
                return model
    with services.database.write() as connection:
        model = _settled(connection, locked(connection, model))
        models.save_model(connection, model)
    return model


def tend(services: Services, name: str) -> None:
    """The reasons are weighed outside the lock. Whoever then finds the model as it was starts the refit."""
    if (model := current(services, name)).pending_fit_id:
        return
    with services.database.read() as connection:
        dataset = read_dataset(connection, model.dataset_id)
    if model.error and model.seen_version == dataset.version:  # The same data would fail in the same way.
        return
    wanted = model.fit_id is None or needs_refit(services, model, dataset)
    with services.database.write() as connection:
        if locked(connection, model) != model:
            return
        model = replace(model, seen_version=dataset.version)
        try:
            model = _started(connection, services, model) if wanted else model
        except (InvalidInput, LimitExceeded, UnknownOutput) as error:
            model = replace(model, error={"code": error.code, "message": str(error)})
        models.save_model(connection, model)
    if model.pending_fit_id:
        services.runtime.ring(1)


def refit_under_way(services: Services, name: str, version: int) -> str | None:
    """Return the pending fit, once the model has decided whether that version of its data needs one."""
    for _ in range(3):  # It decides nothing if the model changes meanwhile.
        if (model := current(services, name)).seen_version < version and not model.pending_fit_id:
            tend(services, name)
    return current(services, name).pending_fit_id


def advance_check(services: Services, name: str) -> str | None:
    """Returns the check that is under way, unless all its data has been checked."""
    model = current(services, name)
    with services.database.read() as connection, suppress(FitNotFound):
        if not (watch := watches.read_watch(connection, name)) or not watches.is_due(connection, name):
            return None
        if watch.check_id and not fits.read_fit(connection, watch.check_id, "check").finished_at:
            return watch.check_id
    with services.database.write() as connection:
        check_id = advance(connection, model := locked(connection, model), services.settings.workers)
        if len(model.kept) > FITS_KEPT and not check_id:
            models.save_model(connection, _pruned(connection, model))
    if check_id:
        services.runtime.ring(services.settings.workers)
    return check_id


def remove_model(services: Services, name: str) -> None:
    with services.database.write() as connection:
        model = locked(connection, models.read_model(connection, name))
        if watch := watches.read_watch(connection, name):
            without_check(connection, watch)
        models.delete_model(connection, name)
        _delete_fits(connection, [*model.kept, model.pending_fit_id])
    for fit_id in filter(None, [*model.kept, model.pending_fit_id]):
        services.forget_fit(fit_id)


def locked(connection: Connection, model: StandingModel) -> StandingModel:
    read_dataset(connection, model.dataset_id, keep=True)  # A dataset is always locked first.
    return models.read_model(connection, model.name, lock=True)


def _rewatch(
    connection: Connection, services: Services, before: StandingModel, after: StandingModel, dataset: Dataset
) -> None:
    """`after` is to follow that `dataset`. Its record and rules stay, so they must suit it."""
    watch, has_moved = watches.read_watch(connection, after.name), before.dataset_id != dataset.id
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
    if not watch or has_moved or before.recording != after.recording:
        watch = watch or Watch(after.name, dataset.version)
        rewatch(connection, after, replace(watch, version=dataset.version) if has_moved else watch)


def _started(connection: Connection, services: Services, model: StandingModel) -> StandingModel:
    """A fresh fit, not a child of the last, so that seasons and scales are chosen anew."""
    options = model.options.for_any_size()
    if model.recording:
        options = options.aimed_at(model.recording.horizon)
    body = NewFit(
        dataset_id=model.dataset_id, targets=model.request["targets"], sources=model.request["sources"], model=options
    )
    fit = start_fit(connection, services.settings, body)
    return replace(model, pending_fit_id=fit.id, seen_version=fit.dataset_version, error=None)


def _settled(connection: Connection, model: StandingModel) -> StandingModel:
    if not model.fit_id and model.kept:
        kept = tuple(one for _, one in model.fits_of(connection, model.dataset_id))
        _delete_fits(connection, [one for one in model.kept if one not in kept])
        model = replace(model, fit_id=kept[-1] if kept else None, kept=kept)
    if not model.pending_fit_id:
        return model
    try:
        fit = fits.read_fit(connection, model.pending_fit_id)
    except FitNotFound:
        return replace(model, pending_fit_id=None)
    if not fit.finished_at:
        return model
    if fit.status != "succeeded":
        error = asdict(fit.error) if fit.error else {"code": fit.status, "message": f"Its fit was {fit.status}."}
        _delete_fits(connection, [fit.id])
        return replace(model, pending_fit_id=None, error=error)
    return _pruned(connection, replace(model, fit_id=fit.id, pending_fit_id=None, kept=(*model.kept, fit.id)))


def _pruned(connection: Connection, model: StandingModel) -> StandingModel:
    """Delete all its fits but the newest few, and those that forecast versions which have yet to be recorded."""
    needed = set(model.kept[-FITS_KEPT:])
    if model.recording and (watch := watches.read_watch(connection, model.name)):
        own = model.fits_of(connection, model.dataset_id)
        first = max((version for version, _ in own if version <= watch.version), default=0)
        needed |= {fit_id for version, fit_id in dict(own).items() if version >= first}
    _delete_fits(connection, [fit_id for fit_id in model.kept if fit_id not in needed])
    return replace(model, kept=tuple(fit_id for fit_id in model.kept if fit_id in needed))


def _delete_fits(connection: Connection, fit_ids: list[str | None]) -> None:
    for fit_id in filter(None, fit_ids):
        with suppress(FitNotFound):
            fits.delete_fit(connection, fit_id)
