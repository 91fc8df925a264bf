"""Keeps standing models up to date. Every change is made under the model's lock, so any number of APIs can."""

from contextlib import suppress
from dataclasses import asdict, replace

import orjson
from sqlalchemy import Connection

from app.fits.schemas import NewFit
from app.fits.service import start_fit
from app.models.reasons import needs_refit
from app.models.schemas import NewModel
from app.services import Services
from pairgp.errors import InvalidInput, LimitExceeded, UnknownOutput
from pairgp.model.options import ModelOptions
from pairgp.store import fits, models
from pairgp.store.datasets import read_dataset
from pairgp.store.errors import FitNotFound
from pairgp.store.models import StandingModel

FITS_KEPT = 3


def put_model(services: Services, name: str, body: NewModel) -> StandingModel:
    """The same request again starts no second fit while the first is under way."""
    options = body.model.model_dump(mode="json", exclude_unset=True)
    request = {"targets": body.targets, "sources": body.sources, "model": options}
    with services.database.write() as connection:
        read_dataset(connection, body.dataset_id, keep=True)
        model = _settled(connection, models.ensure_model(connection, StandingModel(name, body.dataset_id, request)))
        if not model.pending_fit_id or (model.dataset_id, model.request) != (body.dataset_id, request):
            _delete_fits(connection, [model.pending_fit_id])
            model = _started(connection, services, replace(model, dataset_id=body.dataset_id, request=request))
        models.save_model(connection, model)
    services.runtime.ring(1)
    return model


def current(services: Services, name: str) -> StandingModel:
    """With its pending fit in use, if that has succeeded."""
    with services.database.read() as connection:
        model = models.read_model(connection, name)
        with suppress(FitNotFound):
            if not model.pending_fit_id or not fits.read_fit(connection, model.pending_fit_id).finished_at:
                return model
    with services.database.write() as connection:
        model = _settled(connection, _locked(connection, model))
        models.save_model(connection, model)
    return model


def tend(services: Services, name: str) -> None:
    """The reasons are weighed outside the lock. Whoever then finds the model as it was starts the refit."""
    if (model := current(services, name)).pending_fit_id:
        return
    with services.database.read() as connection:
        dataset = read_dataset(connection, model.dataset_id)
    wanted = model.fit_id is None or needs_refit(services, model, dataset)
    with services.database.write() as connection:
        if _locked(connection, model) != model:
            return
        model = replace(model, seen_version=dataset.version)
        try:
            model = _started(connection, services, model) if wanted else model
        except (InvalidInput, LimitExceeded, UnknownOutput) as error:
            model = replace(model, error={"code": error.code, "message": str(error)})
        models.save_model(connection, model)
    if model.pending_fit_id:
        services.runtime.ring(1)


def remove_model(services: Services, name: str) -> None:
    with services.database.write() as connection:
        model = _locked(connection, models.read_model(connection, name))
        models.delete_model(connection, name)
        _delete_fits(connection, [*model.kept, model.pending_fit_id])
    for fit_id in filter(None, [*model.kept, model.pending_fit_id]):
        services.forget_fit(fit_id)


def _locked(connection: Connection, model: StandingModel) -> StandingModel:
    read_dataset(connection, model.dataset_id, keep=True)  # A dataset is always locked first.
    return models.read_model(connection, model.name, lock=True)


def _started(connection: Connection, services: Services, model: StandingModel) -> StandingModel:
    """A fresh fit, not a child of the last, so that seasons and scales are chosen anew."""
    options = ModelOptions.model_validate_json(orjson.dumps(model.request["model"])).for_any_size()
    body = NewFit(
        dataset_id=model.dataset_id, targets=model.request["targets"], sources=model.request["sources"], model=options
    )
    fit = start_fit(connection, services.settings, body)
    return replace(model, pending_fit_id=fit.id, seen_version=fit.dataset_version, error=None)


def _settled(connection: Connection, model: StandingModel) -> StandingModel:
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
    kept = (*model.kept, fit.id)
    _delete_fits(connection, list(kept[:-FITS_KEPT]))
    return replace(model, fit_id=fit.id, pending_fit_id=None, kept=kept[-FITS_KEPT:])


def _delete_fits(connection: Connection, fit_ids: list[str | None]) -> None:
    for fit_id in filter(None, fit_ids):
        with suppress(FitNotFound):
            fits.delete_fit(connection, fit_id)
