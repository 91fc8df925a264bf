"""What may be wrong with adding a series to a total."""

import re

import numpy as np

from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.axis.cadence import usual_step
from pairgp.model.axis.durations import YEAR
from pairgp.model.plumbing.arrays import Vector
from pairgp.notices import Notice

LATE, ENDED = 3, 6  # Of a series' own steps. It must also have been silent for twice as long as ever before.
_LEVELS = re.compile(
    r"%|°|(?<![a-z])(percent(age)?|pct|rate|ratio|share|avg|average|mean|price|temp(erature)?|humidity|index)(?![a-z])",
    re.IGNORECASE,
)


def silence_notices(forecaster: Forecaster, table: Vector) -> list[Notice]:
    """A series that has stopped may be a shop that has closed, or a meter that has failed. Only time tells.

    `table` has the inputs of all the series, up to the origin.
    """
    x, name = np.unique(forecaster.stored.x), forecaster.stored.name
    if not len(x) or not len(table):
        return []
    step = max(usual_step(x) if len(x) > 1 else 0.0, usual_step(table))
    silence, usual = table[-1] - x[-1], 2 * np.diff(x).max(initial=0)
    if silence <= max(LATE * step, usual):
        return []
    steps = f"{name!r} has had no reading for {round(silence / step):,} steps"
    if silence > max(ENDED * step, YEAR if forecaster.kind == "datetime" else x[-1] - x[0]):
        return [Notice("series_ended", f"{steps}, so it is left out of the totals. To count it, add a recent reading.")]
    return [Notice("series_silent", f"{steps}, but still counts. If it has ended, leave it out of `targets`.")]


def sum_notices(forecaster: Forecaster) -> list[Notice]:
    """Of a series whose name or ceiling shows it to be a level, and no amount."""
    own, domain = forecaster.stored, forecaster.domain
    message = (
        f"{own.name!r} looks like a share, a price or another level, whose sum means little. "
        'For an average, ask for forecasts with "combine": "mean".'
    )
    is_level = domain.ceiling is not None or _LEVELS.search(own.variable)
    return [Notice("sum_of_levels", message)] if is_level else []
