"""The warnings about adding a series to a total."""

import re

import numpy as np

from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.axis.cadence import usual_step
from pairgp.model.axis.durations import YEAR
from pairgp.model.plumbing.arrays import Vector
from pairgp.notices import Notice

# Silences, in a series' own steps. Either must also be over twice as long as its longest gap before.
SILENT_STEPS = 3
ENDED_STEPS = 6  # To count as ended, it must also be silent for a year, or on numbers for its whole length.
_NAMES_OF_LEVELS = re.compile(
    r"%|°|(?<![a-z])(percent(age)?|pct|rate|ratio|share|avg|average|mean|price|temp(erature)?|humidity|index)(?![a-z])",
    re.IGNORECASE,
)


def silence_notices(forecaster: Forecaster, table: Vector) -> list[Notice]:
    """Warn if a series has fallen silent, or has been silent for so long that it is taken to have ended.

    Only the length of the silence tells a closed shop from a failed meter. `table` has the inputs of all the series, up
    to the origin.
    """
    x = np.unique(forecaster.stored.x)
    name = forecaster.stored.name
    if not len(x) or not len(table):
        return []
    step = max(usual_step(x) if len(x) > 1 else 0.0, usual_step(table))
    silence = table[-1] - x[-1]
    usual = 2 * np.diff(x).max(initial=0)
    if silence <= max(SILENT_STEPS * step, usual):
        return []
    steps = f"{name!r} has had no reading for {round(silence / step):,} steps"
    if silence > max(ENDED_STEPS * step, YEAR if forecaster.kind == "datetime" else x[-1] - x[0]):
        return [Notice("series_ended", f"{steps}, so it is left out of the totals. To count it, add a recent reading.")]
    return [Notice("series_silent", f"{steps}, but still counts. If it has ended, leave it out of `targets`.")]


def sum_notices(forecaster: Forecaster) -> list[Notice]:
    """Warn if a series' name or ceiling shows it to be a level, such as a price or a share, and not an amount."""
    stored, domain = forecaster.stored, forecaster.domain
    message = (
        f"{stored.name!r} looks like a share, a price or another level, whose sum means little. "
        'For an average, ask for forecasts with "combine": "mean".'
    )
    is_level = domain.ceiling is not None or _NAMES_OF_LEVELS.search(stored.variable)
    return [Notice("sum_of_levels", message)] if is_level else []
