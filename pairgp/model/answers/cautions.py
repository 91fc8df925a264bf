"""The warnings that go with an answer."""

import numpy as np

from pairgp.model.answers.driver_cautions import driver_cautions
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.fitting.cleaning import set_aside_notices
from pairgp.model.fitting.preparation import withdrawn_notices
from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.readings.spells import outside
from pairgp.notices import Notice

BEYOND, BEYOND_STRUCTURE = 0.05, 1.0  # Of the inputs' range. A structure is made to be carried forward.


def cautions(forecaster: Forecaster, x: Matrix, forecast: Distribution | None = None) -> tuple[Notice, ...]:
    """`forecast` is the one at `x`, if the answer shows it."""
    set_aside = set_aside_notices(forecaster.cleanings, forecaster.kind)
    own = (
        *forecaster.fits.target.warnings,
        *set_aside,
        *_flat(forecaster),
        *_stale(forecaster),
        *_extrapolating(forecaster, x),
        *(_below_zero(forecaster, forecast) if forecast else ()),
    )
    return (*own, *driver_cautions(forecaster, x))


def withdrawal(forecaster: Forecaster) -> list[Notice]:
    """Of a target that has lost all the readings that it was fitted to. A refit would leave it out."""
    own = forecaster.stored
    return withdrawn_notices([own.name] if forecaster.fits.plan.planned[own.name].count and not len(own) else [])


def _flat(forecaster: Forecaster) -> list[Notice]:
    count = len(forecaster.stored) - len(outside(forecaster.spells, forecaster.stored))
    message = (
        f"{count} readings of {forecaster.stored.name!r} lie in a flat spell that is over, such as before a launch, "
        'and have no say in the rest. Fit with "outliers": "keep" to use them.'
    )
    return [Notice("flat_spell", message)] if count else []


def is_stale(forecaster: Forecaster) -> bool:
    planned = forecaster.fits.plan.planned[forecaster.stored.name]
    has_moved = planned.constant and np.abs(planned.scale.map.apply(forecaster.observed.y)).max(initial=0) > 1
    return has_moved or planned.is_outgrown(len(forecaster.stored))


def _stale(forecaster: Forecaster) -> list[Notice]:
    if not is_stale(forecaster):
        return []
    name = forecaster.stored.name
    message = f"{name!r} has changed much since its parameters were fitted. Refit with `parent_fit_id`."
    return [Notice("stale_parameters", message)]


def _below_zero(forecaster: Forecaster, forecast: Distribution) -> list[Notice]:
    own, domain = forecaster.stored, forecaster.domain
    was_never_negative = domain.floor != "none" or (len(own) and own.y.min() >= 0)
    if (
        not was_never_negative
        or forecaster.fits.plan.options.scale_of(own.name).kind != "auto"
        or domain.lower is not None
    ):
        return []
    message = (
        f"{own.name!r} has never been negative, but is forecast to be. If it cannot be, give it a `lower` of 0 in "
        '`model.scales`. If it can, give it the kind "linear".'
    )
    is_below = min(forecast.mean.min(initial=0), forecast.quantiles(np.zeros(1)).min(initial=0)) < 0
    return [Notice("below_zero", message)] if is_below else []


def _extrapolating(forecaster: Forecaster, x: Matrix) -> list[Notice]:
    if not len(x):
        return []
    lowest, highest = forecaster.span.lower, forecaster.span.upper
    margin = (BEYOND_STRUCTURE if forecaster.fits.structure else BEYOND) * (highest - lowest)
    count = np.count_nonzero(((x < lowest - margin) | (x > highest + margin)).any(axis=1))
    message = f"{count} of the inputs lie beyond all the data, so the forecast there is extrapolating."
    return [Notice("extrapolating", message)] if count else []
