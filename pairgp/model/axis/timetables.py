"""Uneven steps that repeat: opening hours, market days, fiscal periods of 4, 4 and 5 weeks."""

from dataclasses import dataclass
from math import log

import numpy as np
from scipy.special import xlogy

from pairgp.model.plumbing.arrays import Vector

SLOT_HALF_LIFE = 4.0  # In cycles. Opening hours change, so the latest readings count most.
OPEN_SLOT_SHARE = 1 / 3  # A slot is open if it has over this share of the commonest slot's readings.
TIMETABLE_MARGIN = 3.0  # Nats that a timetable must save, beyond the cost of describing it.
LONGEST_ROTA = 13  # In steps.


@dataclass(frozen=True)
class Timetable:
    """The inputs whose remainder by `period` is one of the sorted `slots`."""

    period: float
    slots: tuple[float, ...]

    @classmethod
    def of(cls, x: Vector, periods: tuple[float, ...]) -> "Timetable | None":
        """Infer a timetable from distinct inputs in order, or return None if they follow none.

        The calendar's `periods` are tried first, and tolerate holes. A rota, which is a repeating round of steps,
        tolerates a slip of phase.
        """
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
    """Return the period's timetable if it shortens the description of which cells have a reading (MDL), or None.

    The cells are the steps of a `shorter` timetable, or else of the finest grid.
    """
    finest = float(np.gcd.reduce(np.append(np.diff(x), period).astype(np.int64)))
    cycles = np.unique(x // period, return_inverse=True)[1]
    slots, slot = np.unique(x % period, return_inverse=True)
    presence = np.bincount(slot, 0.5 ** ((cycles[-1] - cycles) / SLOT_HALF_LIFE))
    is_open = presence > OPEN_SLOT_SHARE * presence.max()
    kept = slots[is_open]
    inside = is_open[slot].sum()
    cell = shorter.mean_step if shorter else finest
    # Cycles with no reading at all are outages, and say nothing of the slots.
    first = x[0] % period
    last = x[-1] % period
    cells = (cycles[-1] * period + last - first) / cell + 1
    open_cells = cycles[-1] * len(kept) + np.count_nonzero(kept <= last) - np.count_nonzero(kept < first)
    if not (np.diff(x // period) == 1).any() or inside < 1.5 * len(kept) or open_cells + len(x) - inside >= cells:
        return None
    edges = 2 * np.count_nonzero(np.diff(kept, append=kept[0] + period) > finest)
    price = min(edges * log(period / cell), _bernoulli_nats(len(kept), max(period / cell, len(kept)))) + log(len(x))
    saved = (
        _bernoulli_nats(len(x), cells)
        - _bernoulli_nats(inside, open_cells)
        - _bernoulli_nats(len(x) - inside, cells - open_cells)
    )
    return Timetable(period, tuple(kept.tolist())) if saved > price + TIMETABLE_MARGIN else None


def _bernoulli_nats(hits: float, trials: float) -> float:
    """Return the negative log likelihood of `hits` in Bernoulli `trials`, at the best-fitting chance."""
    return float(xlogy(trials, trials) - xlogy(hits, hits) - xlogy(trials - hits, trials - hits))


def _rota(steps: Vector, last: float) -> Timetable | None:
    """Return the shortest repeating round of steps that predicts clearly more of them than one fixed step does."""

    def usual(length: int) -> tuple[Vector, int]:
        rounds = steps[len(steps) % length :].reshape(-1, length)
        pattern = np.sort(rounds, axis=0)[(len(rounds) - 1) // 2]
        return pattern, int(np.count_nonzero(steps != np.tile(pattern, len(rounds) + 1)[-len(steps) :]))

    plain = usual(1)[1]
    for length in range(2, min(LONGEST_ROTA, len(steps) // 2) + 1):
        pattern, misses = usual(length)
        if 3 * misses + length / 2 < plain:
            return Timetable(float(pattern.sum()), tuple(np.sort((last + np.cumsum(pattern)) % pattern.sum()).tolist()))
    return None
