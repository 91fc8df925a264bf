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

# An input is extrapolated if it lies this share of the data's range outside that range.
EXTRAPOLATION_MARGIN = 0.05
STRUCTURE_EXTRAPOLATION_MARGIN = 1.0  # A structure is made to be carried forward.


def cautions(forecaster: Forecaster, x: Matrix, forecast: Distribution | None = None) -> tuple[Notice, ...]:
    """Return the warnings for an answer at the inputs `x`. Pass the `forecast` there if the answer shows it."""
    return (
        *forecaster.fits.target.warnings,
        *set_aside_notices(forecaster.cleanings, forecaster.kind),
        *_flat_spell_notices(forecaster),
        *_stale_notices(forecaster),
        *_extrapolation_notices(forecaster, x),
        *(_below_zero_notices(forecaster, forecast) if forecast else ()),
        *driver_cautions(forecaster, x),
    )


def withdrawal(forecaster: Forecaster) -> list[Notice]:
    """Warn if the target has lost all the readings that it was fitted to. A refit would leave it out."""
    stored = forecaster.stored
    was_fitted = forecaster.fits.plan.planned[stored.name].count
    return withdrawn_notices([stored.name] if was_fitted and not len(stored) else [])


def _flat_spell_notices(forecaster: Forecaster) -> list[Notice]:
    count = len(forecaster.stored) - len(outside(forecaster.spells, forecaster.stored))
    message = (
        f"{count} readings of {forecaster.stored.name!r} lie in a flat spell that is over, such as before a launch, "
        'and have no say in the rest. Fit with "outliers": "keep" to use them.'
    )
    return [Notice("flat_spell", message)] if count else []


def is_stale(forecaster: Forecaster) -> bool:
    """Return whether the target has outgrown its fit, or was constant when it was fitted and has since moved."""
    planned = forecaster.fits.plan.planned[forecaster.stored.name]
    has_moved = planned.constant and np.abs(planned.scale.map.apply(forecaster.observed.y)).max(initial=0) > 1
    return has_moved or planned.is_outgrown(len(forecaster.stored))


def _stale_notices(forecaster: Forecaster) -> list[Notice]:
    if not is_stale(forecaster):
        return []
    name = forecaster.stored.name
    message = f"{name!r} has changed much since its parameters were fitted. Refit with `parent_fit_id`."
    return [Notice("stale_parameters", message)]


def _below_zero_notices(forecaster: Forecaster, forecast: Distribution) -> list[Notice]:
    stored, domain = forecaster.stored, forecaster.domain
    was_never_negative = domain.floor != "none" or (len(stored) and stored.y.min() >= 0)
    if (
        not was_never_negative
        or forecaster.fits.plan.options.scale_of(stored.name).kind != "auto"
        or domain.lower is not None
    ):
        return []
    message = (
        f"{stored.name!r} has never been negative, but is forecast to be. If it cannot be, give it a `lower` of 0 in "
        '`model.scales`. If it can, give it the kind "linear".'
    )
    is_below = min(forecast.mean.min(initial=0), forecast.quantiles(np.zeros(1)).min(initial=0)) < 0
    return [Notice("below_zero", message)] if is_below else []


def _extrapolation_notices(forecaster: Forecaster, x: Matrix) -> list[Notice]:
    if not len(x):
        return []
    lowest, highest = forecaster.span.lower, forecaster.span.upper
    margin = (STRUCTURE_EXTRAPOLATION_MARGIN if forecaster.fits.structure else EXTRAPOLATION_MARGIN) * (
        highest - lowest
    )
    count = np.count_nonzero(((x < lowest - margin) | (x > highest + margin)).any(axis=1))
    message = f"{count} of the inputs lie beyond all the data, so the forecast there is extrapolating."
    return [Notice("extrapolating", message)] if count else []
