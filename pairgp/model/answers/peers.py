"""How far each reading lies from what the series that follow it closely imply."""

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.axis.cadence import distances
from pairgp.model.experts.presence import Presence, reach_of
from pairgp.model.plumbing.arrays import Flags, Indices, Vector

MOST_PEERS, FEWEST_SHARED, CLOSE = 7, 40, 0.6  # A close peer leaves at most this share of the output's deviation.
FAR_SMALLER = 1.5  # Times. The misses of a sound start are so much smaller than those of the whole.
MAD = 1.4826  # A Gaussian's deviation over its median distance.


def misses_of(forecaster: Forecaster) -> tuple[Vector | None, float]:
    """Each reading less the median of what its close peers imply, so that one failing peer accuses nobody.

    With their usual deviation.
    """
    own, target = forecaster.with_spells, forecaster.fits.target
    if forecaster.fits.plan.dimensions > 1:
        raise InvalidInput("Episodes need one input, such as time, and this dataset has several. Ask for anomalies.")
    if len(own) < FEWEST_SHARED:
        return None, 0.0
    x, candidates = own.x[:, 0], []
    peers = [link for link in target.links if link.source not in forecaster.drivers]
    for link in sorted(peers, key=lambda link: -(link.influence or link.weight))[: 4 * MOST_PEERS]:
        peer = forecaster.series[link.source].in_order()
        week = Presence(own, forecaster.series, forecaster.fits.plan.recipe).week(link.source, link.lag)
        earlier, theirs = week.working(x) - link.lag, week.working(peer.x[:, 0])
        inputs = np.unique(theirs)
        if (present := distances(inputs, earlier) <= reach_of(inputs)).sum() >= FEWEST_SHARED:
            candidates.append(_off_the_line(own.y, np.interp(earlier, theirs, peer.y), present))
    spreads = list(map(_usual_size, candidates))
    spread = MAD * np.median(np.abs(own.y - np.median(own.y)))
    widest = min(CLOSE * spread, 4 * min(spreads, default=0))
    close = np.array([candidates[index] for index in np.argsort(spreads)[:MOST_PEERS] if spreads[index] <= widest])
    if not len(close) or not spread:  # Series that are mostly zero agree, and yet imply nothing of each other.
        return None, 0.0
    # Of two middle values the smaller counts: both must accuse.
    ordered, count = np.sort(close, axis=0), np.isfinite(close).sum(axis=0)
    low, high = (ordered[np.maximum(row, 0), np.arange(len(x))] for row in ((count - 1) // 2, count // 2))
    misses = np.clip(0.0, low, high)
    misses = np.where(count > 0, misses / 2 + (low + high) / 4 if len(close) > 2 else misses, np.nan)
    # Two peers often disagree in sign, and those zeros would hide how far the output strays by itself.
    is_hidden = len(close) == 2 and forecaster.fits.plan.format > 2  # Older fits keep their answers.
    return misses, float(min(spreads) / np.sqrt(2) if is_hidden else _usual_size(misses))


def _off_the_line(y: Vector, peer: Vector, present: Flags) -> Vector:
    """By least trimmed squares (Rousseeuw, 1984), from the whole and from the start, when a sensor is mostly sound."""
    rows, fits = np.flatnonzero(present), []

    def off_line_through(used: Indices) -> Vector:
        centred = peer - peer[used].mean()
        misses = y - y[used].mean() - centred * (centred[used] @ y[used]) / (centred[used] @ centred[used] + 1e-300)
        return np.where(present, misses, np.nan)

    for used in (rows, start := rows[: len(rows) // 3]):
        for _ in range(6):
            misses = off_line_through(used)
            before, used = used, np.sort(rows[np.argsort(np.abs(misses[rows]))[: int(0.6 * len(rows))]])
            if np.array_equal(before, used):
                break
        fits.append((float(np.square(misses[used]).sum()), misses))
    return min(min(fits, key=lambda fit: fit[0])[1], off_line_through(start), key=_usual_size)


def _usual_size(misses: Vector) -> float:
    """Return their deviation. That of their start counts if it is far smaller: a drift may fill most of the rest."""
    sizes = np.abs(misses[~np.isnan(misses)])
    start = np.median(sizes[: max(len(sizes) // 3, FEWEST_SHARED)])
    return MAD * float(min(np.median(sizes), FAR_SMALLER * start))
