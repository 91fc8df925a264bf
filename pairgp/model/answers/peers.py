"""Measures how far each reading lies from what its peers imply: the series that follow it closely."""

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.axis.cadence import distances
from pairgp.model.experts.presence import Presence, reach_of
from pairgp.model.plumbing.arrays import Flags, Indices, Vector

MOST_CLOSE_PEERS = 7
FEWEST_SHARED = 40  # Readings that a peer must share with the output.
CLOSE_RESIDUAL_SHARE = 0.6  # A close peer leaves at most this share of the output's deviation unexplained.
SOUND_START_RATIO = 1.5  # The misses' deviation is capped at this many times that of their first third.
MAD_TO_DEVIATION = 1.4826  # A Gaussian's deviation over its median absolute deviation.


def misses_of(forecaster: Forecaster) -> tuple[Vector | None, float]:
    """Return each reading less the median of what its close peers imply, and the usual deviation of those misses.

    The median keeps one failing peer from making the others look faulty. The misses are None if there is no close peer,
    and NaN where no peer has a reading.
    """
    series = forecaster.with_spells
    target = forecaster.fits.target
    if forecaster.fits.plan.dimensions > 1:
        raise InvalidInput("Episodes need one input, such as time, and this dataset has several. Ask for anomalies.")
    if len(series) < FEWEST_SHARED:
        return None, 0.0
    x = series.x[:, 0]
    candidates = []
    peers = [link for link in target.links if link.source not in forecaster.drivers]
    for link in sorted(peers, key=lambda link: -(link.influence or link.weight))[: 4 * MOST_CLOSE_PEERS]:
        peer = forecaster.series[link.source].in_order()
        week = Presence(series, forecaster.series, forecaster.fits.plan.recipe).week(link.source, link.lag)
        lagged = week.working(x) - link.lag
        peer_times = week.working(peer.x[:, 0])
        inputs = np.unique(peer_times)
        present = distances(inputs, lagged) <= reach_of(inputs)
        if present.sum() >= FEWEST_SHARED:
            candidates.append(_line_residuals(series.y, np.interp(lagged, peer_times, peer.y), present))
    spreads = list(map(_robust_deviation, candidates))
    spread = MAD_TO_DEVIATION * np.median(np.abs(series.y - np.median(series.y)))
    widest = min(CLOSE_RESIDUAL_SHARE * spread, 4 * min(spreads, default=0))
    close = np.array(
        [candidates[index] for index in np.argsort(spreads)[:MOST_CLOSE_PEERS] if spreads[index] <= widest]
    )
    if not len(close) or not spread:  # Series that are mostly zero agree, and yet imply nothing of each other.
        return None, 0.0
    # Of two middle values the one nearer zero counts, so that both peers must show a miss.
    ordered = np.sort(close, axis=0)
    count = np.isfinite(close).sum(axis=0)
    low, high = (ordered[np.maximum(row, 0), np.arange(len(x))] for row in ((count - 1) // 2, count // 2))
    misses = np.clip(0.0, low, high)
    misses = np.where(count > 0, misses / 2 + (low + high) / 4 if len(close) > 2 else misses, np.nan)
    # Two peers often disagree in sign, and those zeros would hide how far the output strays by itself.
    is_hidden = len(close) == 2 and forecaster.fits.plan.format > 2  # Older fits keep their answers.
    return misses, float(min(spreads) / np.sqrt(2) if is_hidden else _robust_deviation(misses))


def _line_residuals(y: Vector, peer: Vector, present: Flags) -> Vector:
    """Return the residuals of `y` from a line on `peer`, by least trimmed squares (Rousseeuw, 1984).

    The search starts from all the readings, and also from their first third, when a sensor is most likely sound.
    """
    rows = np.flatnonzero(present)
    fits = []

    def off_line_through(used: Indices) -> Vector:
        centred = peer - peer[used].mean()
        misses = y - y[used].mean() - centred * (centred[used] @ y[used]) / (centred[used] @ centred[used] + 1e-300)
        return np.where(present, misses, np.nan)

    start = rows[: len(rows) // 3]
    for used in (rows, start):
        for _ in range(6):
            misses = off_line_through(used)
            before = used
            used = np.sort(rows[np.argsort(np.abs(misses[rows]))[: int(0.6 * len(rows))]])
            if np.array_equal(before, used):
                break
        fits.append((float(np.square(misses[used]).sum()), misses))
    return min(min(fits, key=lambda fit: fit[0])[1], off_line_through(start), key=_robust_deviation)


def _robust_deviation(misses: Vector) -> float:
    """Return the misses' deviation, capped by that of their start, since a drift may fill most of the rest."""
    sizes = np.abs(misses[~np.isnan(misses)])
    start = np.median(sizes[: max(len(sizes) // 3, FEWEST_SHARED)])
    return MAD_TO_DEVIATION * float(min(np.median(sizes), SOUND_START_RATIO * start))
