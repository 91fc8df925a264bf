"""statsforecast on the target alone, told the season: AutoETS, or MSTL for two seasons or one of over 24 steps."""

import numpy as np

from benchmarks.cases import Array, Band, Case

LONGEST_ETS_SEASON = 24
SEASONS = {1 / 24: [24, 168], 1: [7], 7: [52], 30.4: [12], 91.3: [4], 365.25: [1]}
"""In steps, by the days in a step."""


def forecast(case: Case) -> Band:
    """For a regular series of dates or times, whose held-out inputs are the steps that follow it."""
    days = np.diff(np.array(case.x[:2], "datetime64[s]"))[0] / np.timedelta64(1, "D")
    return ahead(case.seen, len(case.x), SEASONS[min(SEASONS, key=lambda step: abs(np.log(step / days)))])


def ahead(seen: Array, horizon: int, seasons: list[int]) -> Band:
    return Band(*quantiles(seen, horizon, seasons, np.array([0.5, 0.025, 0.975])))


def quantiles(seen: Array, horizon: int, seasons: list[int], chances: Array) -> Array:
    """A row for each chance."""
    from statsforecast.models import MSTL, AutoETS

    model = MSTL(seasons) if max(seasons) > LONGEST_ETS_SEASON else AutoETS(seasons[0])
    levels = [round(abs(200 * chance - 100)) for chance in chances]
    answer = model.forecast(seen, horizon, level=sorted(set(levels) - {0}))
    names = (f"{'lo' if chance < 0.5 else 'hi'}-{level}" for chance, level in zip(chances, levels, strict=True))
    return np.array([answer[name if level else "mean"] for name, level in zip(names, levels, strict=True)])
