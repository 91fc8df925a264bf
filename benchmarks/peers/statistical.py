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
    from statsforecast.models import MSTL, AutoETS

    model = MSTL(seasons) if max(seasons) > LONGEST_ETS_SEASON else AutoETS(seasons[0])
    answer = model.forecast(seen, horizon, level=[95])
    return Band(answer["mean"], answer["lo-95"], answer["hi-95"])
