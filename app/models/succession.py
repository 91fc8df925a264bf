"""Decides which of a standing model's fits answers, and which are kept. The caller holds the model's lock."""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import orjson
from sqlalchemy import Connection

from app.fits.schemas import NewFit
from app.fits.service import start_fit
from pairgp.errors import InvalidInput
from pairgp.settings import Settings
from pairgp.store import fits, models, watches
from pairgp.store.errors import FitNotFound
from pairgp.store.models import StandingModel

FITS_KEPT = 3  # The number of its newest fits that a model keeps.
FIT_FIELDS = ("targets", "sources", "model")


def with_new_fit(connection: Connection, settings: Settings, model: StandingModel) -> StandingModel:
    """Start a fresh fit, not a child of the last, so that seasons and scales are chosen anew."""
    options = model.options.for_any_size()
    asked = {name: model.request[name] for name in FIT_FIELDS}
    if model.recording:
        options = options.aimed_at(model.recording.horizon)
    body = NewFit(dataset_id=model.dataset_id, targets=asked["targets"], sources=asked["sources"], model=options)
    fit = start_fit(connection, settings, body, asked)
    return replace(model, pending_fit_id=fit.id, seen_version=fit.dataset_version, error=None)


def settled(connection: Connection, model: StandingModel) -> StandingModel:
    """Return the model after applying a pending fit that has ended.

    If the fit in use was deleted, the model goes back to its newest remaining fit, and to that fit's options.
    """
    if not model.fit_id and model.kept:
        model = _keeping(connection, model, [fit_id for _, fit_id in model.fits_of(connection, model.dataset_id)])
        if model.fit_id and not model.pending_fit_id:
            model = replace(model, request=model.request | asked_of(connection, model, model.fit_id))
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
        delete_fits(connection, [fit.id])
        return replace(model, pending_fit_id=None, error=error)
    return pruned(connection, replace(model, pending_fit_id=None, kept=(*model.kept, fit.id)))


def pruned(connection: Connection, model: StandingModel) -> StandingModel:
    """Delete all of the model's fits but the newest few, a pinned one, and those needed for unrecorded versions."""
    needed = {*model.kept[-FITS_KEPT:], model.pinned_fit_id}
    if model.recording and (watch := watches.read_watch(connection, model.name)):
        versioned_fits = model.fits_of(connection, model.dataset_id)
        first = max((version for version, _ in versioned_fits if version <= watch.version), default=0)
        needed |= {fit_id for version, fit_id in dict(versioned_fits).items() if version >= first}
    return _keeping(connection, model, [fit_id for fit_id in model.kept if fit_id in needed])


def with_pin(connection: Connection, model: StandingModel, fit_id: str | None) -> StandingModel:
    """Return the model with that fit pinned to answer, or with None, with its newest fit answering."""
    if fit_id is not None:
        fits.hold_fit(connection, fit_id)
        if fits.read_finished_fit(connection, fit_id).dataset_id != model.dataset_id:
            raise InvalidInput("pinned_fit_id: That fit is of another dataset. Pin one of this dataset's, or none.")
    if fit_id == model.pinned_fit_id:
        return model
    existing = {fit.id for fit in fits.read_fits(connection, model.kept)}
    return _keeping(
        connection, replace(model, pinned_fit_id=fit_id), [kept_id for kept_id in model.kept if kept_id in existing]
    )


def after_revert(connection: Connection, model: StandingModel, version: int) -> StandingModel:
    """Delete the fits that learned from data after that version, if the model has another to answer with meanwhile."""
    model = settled(connection, model)
    delete_fits(connection, [model.pending_fit_id])
    unaffected = [
        fit_id for fitted_version, fit_id in model.fits_of(connection, model.dataset_id) if fitted_version <= version
    ]
    kept = [fit_id for fit_id in model.kept if fit_id in (*unaffected, model.pinned_fit_id) or not unaffected]
    return _keeping(connection, replace(model, pending_fit_id=None, error=None), kept)


def asked_of(connection: Connection, model: StandingModel, fit_id: str) -> dict[str, Any]:
    """Return the targets, sources and options that a fit was made with."""
    request = fits.read_request(connection, fit_id)
    if "standing" in request or fit_id in model.kept:  # Releases before 0.4.0 did not note them.
        return request.get("standing", {})
    return {"targets": request["targets"], "sources": request["sources"], "model": orjson.loads(request["options"])}


def delete_fits(connection: Connection, fit_ids: list[str | None]) -> None:
    """Delete the fits that still exist, except any that a model has pinned."""
    for fit_id in filter(None, fit_ids):
        if not models.model_that_pins(connection, fit_id):
            with suppress(FitNotFound):
                fits.delete_fit(connection, fit_id)


def _keeping(connection: Connection, model: StandingModel, kept: list[str]) -> StandingModel:
    """Delete the model's fits that are not in `kept`, and let the pinned or else the newest one answer."""
    delete_fits(connection, [fit_id for fit_id in model.kept if fit_id not in kept])
    return replace(model, kept=tuple(kept), fit_id=model.pinned_fit_id or (kept[-1] if kept else None))
