"""Additive Holt-Winters with a damped trend (Gardner and McKenzie, 1985), for many totals at once.

It is fitted anew for each question, even to a stored fit, so its constants are part of the stored format.
"""

from itertools import product

import numpy as np

from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Matrix, Vector

# The grid of smoothing parameters.
LEVEL_GAINS = (0.05, 0.15, 0.3, 0.5, 0.8, 1.0)
TREND_GAINS = (0.0, 0.03, 0.1, 0.25)
SEASON_GAINS = (0.0, 0.15, 0.35)  # A gain of zero means no season.
DAMPINGS = (0.9, 0.98, 1.0)
FEWEST_TO_START = 8  # Points that the initial level and trend are fitted to.
LIKELIHOOD_POWER = 0.5  # Tempers the likelihood, as none of the grid's models is the true one.


def smoothed(past: Matrix, season: int, horizon: int) -> tuple[Matrix, Vector]:
    """Forecast each row of `past`, of shape (totals, steps), averaging a grid of gains by their likelihood.

    Returns:
        The forecasts, of shape (totals, horizon), and their variances one step ahead, of shape (totals,).
    """
    grid = product(LEVEL_GAINS, TREND_GAINS, SEASON_GAINS if season > 1 else (0.0,), DAMPINGS)
    level_gain, trend_gain, season_gain, damping = np.array(list(grid)).T[:, :, None]
    count = past.shape[1]
    first = past[:, : max(2 * season, FEWEST_TO_START)].T
    steps = np.arange(len(first))
    slope, level = np.polyfit(steps, first, 1)
    detrended = (first - level - slope * steps[:, None])[: len(first) // season * season]
    pattern = detrended.reshape(-1, season, 1, len(past)).mean(axis=0)
    pattern = np.repeat(pattern, len(damping), axis=1) * (season_gain > 0)
    trend = slope / 2
    squares = np.zeros(pattern.shape[1:])
    for step, value in enumerate(past.T):
        trend = damping * trend
        miss = value - level - trend - pattern[step % season]
        level = level + trend + level_gain * miss
        trend = trend + level_gain * trend_gain * miss
        pattern[step % season] += season_gain * (1 - level_gain) * miss
        squares += miss**2 * (step >= 2 * season)  # The first seasons gave the pattern.
    variances = squares / (count - 2 * season) + SMALLEST_DEVIATION**2
    weights = (variances.min(axis=0) / variances) ** (LIKELIHOOD_POWER * count / 2)
    weights /= weights.sum(axis=0)
    forecasts = np.empty((len(past), horizon))
    for step in range(horizon):
        trend = damping * trend
        level = level + trend
        forecasts[:, step] = (weights * (level + pattern[(count + step) % season])).sum(axis=0)
    return forecasts, (weights * variances).sum(axis=0)
