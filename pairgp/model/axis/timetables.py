"""Uneven steps that repeat: opening hours, market days, fiscal periods of 4, 4 and 5 weeks."""

from dataclasses import dataclass
from math import log

import numpy as np
from scipy.special import xlogy

from pairgp.model.plumbing.arrays import Vector

HALF_LIFE = 4.0  # Cycles. Opening hours change, so the latest count most.
OFTEN = 1 / 3  # Of the commonest slot's readings.
PENALTY = 3.0  # Nats.
LONGEST_ROTA = 13  # Steps.


@dataclass(frozen=True)
class Timetable:
    """The inputs whose remainder by `period` is one of the sorted `slots`."""

    period: float
    slots: tuple[float, ...]

    @classmethod
    def of(cls, x: Vector, periods: tuple[float, ...]) -> "Timetable | None":
        """From distinct inputs in order. The calendar's `periods` bear holes, and a rota bears a slip of phase."""
        if len(x) < 2 or (x % 1).any() or np.abs(x).max() > 2**53 or not np.ptp(np.diff(x)):
            return None
        found = None
        for period in periods:
            found = _by_the_clock(x, period, found) or found
        return found or _rota(np.diff(x), float(x[-1]))

    @property
    def mean_step(self) -> float:
        return self.period / len(self.slots)

    def holds(self, x: Vector) -> bool:
        return bool(np.isin(x % self.period, self.slots).all())

    def after(self, last: float, count: int) -> Vector:
        cycles = last // self.period + np.arange(count // len(self.slots) + 2)
        x: Vector = (cycles[:, None] * self.period + self.slots).ravel()
        return x[x > last][:count]


def _by_the_clock(x: Vector, period: float, shorter: Timetable | None) -> Timetable | None:
    """If it saves more nats than it takes, in telling which cells have a reading.

    The cells are the steps of a `shorter` timetable, or else of the finest grid.
    """
    finest = float(np.gcd.reduce(np.append(np.diff(x), period).astype(np.int64)))
    cycles, (slots, slot) = np.unique(x // period, return_inverse=True)[1], np.unique(x % period, return_inverse=True)
    presence = np.bincount(slot, 0.5 ** ((cycles[-1] - cycles) / HALF_LIFE))
    is_open = presence > OFTEN * presence.max()
    kept, inside, cell = slots[is_open], is_open[slot].sum(), shorter.mean_step if shorter else finest
    # Cycles with no reading at all are outages, and say nothing of the slots.
    first, last = x[0] % period, x[-1] % period
    cells = (cycles[-1] * period + last - first) / cell + 1
    open_cells = cycles[-1] * len(kept) + np.count_nonzero(kept <= last) - np.count_nonzero(kept < first)
    if not (np.diff(x // period) == 1).any() or inside < 1.5 * len(kept) or open_cells + len(x) - inside >= cells:
        return None
    edges = 2 * np.count_nonzero(np.diff(kept, append=kept[0] + period) > finest)
    price = min(edges * log(period / cell), _surprise(len(kept), max(period / cell, len(kept)))) + log(len(x))
    saved = _surprise(len(x), cells) - _surprise(inside, open_cells) - _surprise(len(x) - inside, cells - open_cells)
    return Timetable(period, tuple(kept.tolist())) if saved > price + PENALTY else None


def _surprise(hits: float, trials: float) -> float:
    return float(xlogy(trials, trials) - xlogy(hits, hits) - xlogy(trials - hits, trials - hits))


def _rota(steps: Vector, last: float) -> Timetable | None:
    """The shortest round of steps that foretells clearly more of them than one step does."""

    def usual(length: int) -> tuple[Vector, int]:
        rounds = steps[len(steps) % length :].reshape(-1, length)
        own = np.sort(rounds, axis=0)[(len(rounds) - 1) // 2]
        return own, int(np.count_nonzero(steps != np.tile(own, len(rounds) + 1)[-len(steps) :]))

    plain = usual(1)[1]
    for length in range(2, min(LONGEST_ROTA, len(steps) // 2) + 1):
        own, misses = usual(length)
        if 3 * misses + length / 2 < plain:
            return Timetable(float(own.sum()), tuple(np.sort((last + np.cumsum(own)) % own.sum()).tolist()))
    return None
