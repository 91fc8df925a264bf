"""The warnings that go with an answer."""

import numpy as np

from pairgp.model.answers.driver_cautions import driver_cautions
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.arrays import Matrix
from pairgp.model.fitting.cleaning import set_aside_notice
from pairgp.model.notices import Notice
from pairgp.model.readings.spells import outside

BEYOND, BEYOND_STRUCTURE = 0.05, 1.0  # Of the inputs' range. A structure is made to be carried forward.


def cautions(forecaster: Forecaster, x: Matrix) -> tuple[Notice, ...]:
    set_aside = set_aside_notice(forecaster.set_aside_counts)
    own = (
        *forecaster.fits.target.warnings,
        *set_aside,
        *_flat(forecaster),
        *_stale(forecaster),
        *_extrapolating(forecaster, x),
    )
    return (*own, *driver_cautions(forecaster, x))


def _flat(forecaster: Forecaster) -> list[Notice]:
    count = len(forecaster.stored) - len(outside(forecaster.spells, forecaster.stored))
    message = (
        f"{count} readings of {forecaster.stored.name!r} lie in a flat spell that is over, such as before a launch, "
        'and have no say in the rest. Fit with "outliers": "keep" to use them.'
    )
    return [Notice("flat_spell", message)] if count else []


def _stale(forecaster: Forecaster) -> list[Notice]:
    name, own = forecaster.fits.target.name, forecaster.observed
    planned = forecaster.fits.plan.planned[name]
    has_moved = planned.constant and np.abs(planned.scale.map.apply(own.y)).max(initial=0) > 1
    if planned.count / 2 <= len(forecaster.stored) <= 2 * planned.count and not has_moved:
        return []
    message = f"{name!r} has changed much since its parameters were fitted. Refit with `parent_fit_id`."
    return [Notice("stale_parameters", message)]


def _extrapolating(forecaster: Forecaster, x: Matrix) -> list[Notice]:
    if not len(x):
        return []
    lowest, highest = forecaster.span.lower, forecaster.span.upper
    margin = (BEYOND_STRUCTURE if forecaster.fits.structure else BEYOND) * (highest - lowest)
    count = np.count_nonzero(((x < lowest - margin) | (x > highest + margin)).any(axis=1))
    message = f"{count} of the inputs lie beyond all the data, so the forecast there is extrapolating."
    return [Notice("extrapolating", message)] if count else []
