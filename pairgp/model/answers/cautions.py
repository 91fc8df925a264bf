"""The warnings that go with an answer."""

import numpy as np

from pairgp.model.answers.driver_cautions import driver_cautions
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.arrays import Matrix
from pairgp.model.fitting.cleaning import set_aside_notice
from pairgp.model.notices import Notice

BEYOND, BEYOND_STRUCTURE = 0.05, 1.0  # Of the inputs' range. A structure is made to be carried forward.


def cautions(forecaster: Forecaster, x: Matrix) -> tuple[Notice, ...]:
    set_aside = set_aside_notice(forecaster.set_aside_counts)
    own = (*forecaster.fits.target.warnings, *set_aside, *_stale(forecaster), *_extrapolating(forecaster, x))
    return (*own, *driver_cautions(forecaster, x))


def _stale(forecaster: Forecaster) -> list[Notice]:
    name, own = forecaster.fits.target.name, forecaster.observed
    planned = forecaster.fits.plan.planned[name]
    if len(own) <= 2 * planned.count and not (planned.constant and np.abs(planned.scale.map.apply(own.y)).max() > 1):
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
