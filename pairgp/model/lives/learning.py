"""Learns remaining life. Each of several networks is fitted without some of a table's units, and tried on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
from scipy.special import logsumexp

from pairgp.model.interface.results import LifeAccuracyRow
from pairgp.model.lives.life import Life, Member, Outlook, attribute_of
from pairgp.model.lives.network import Network, log_likelihoods
from pairgp.model.lives.readings import Gauge, Reader
from pairgp.model.lives.signs import Indices, Past
from pairgp.model.lives.units import Unit, common
from pairgp.model.plumbing.arrays import Flags, Matrix, Vector
from pairgp.model.process.solvers.neighbours import evenly

FOLDS = 5
MOST_UNITS = 400  # Of those that have failed, and of the others. More would teach little more.
MOST_ROWS = 40_000
DECAYS = (0.08, 0.3, 1.2)  # Of a network's weights, over the number of failures.
WIDENINGS = np.geomspace(1, 4, 13).tolist()
FEW = 0.1  # Of the units. An age that so few reach is little known, and a fleet with so few left has died out.
BANDS = (0.0, 0.1, 0.25, 0.5, np.inf)  # Of a usual life: the forecasts that are scored together.
LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class _Rows:
    """Steps of some units. A row's life is `left` if it has `failed`, and else longer."""

    signs: Matrix
    sizes: Vector
    left: Vector
    failed: Flags
    weights: Vector
    ages: Vector

    @classmethod
    def of(cls, indices: Indices, pasts: Sequence[Past]) -> "_Rows":
        stride, parts = -(-sum(map(len, pasts)) // MOST_ROWS), []
        for number, past in enumerate(pasts):
            (signs, sizes), rows = indices.signs(past), np.arange(number % min(stride, len(past)), len(past), stride)
            each = (np.full(len(rows), one) for one in (past.has_failed, past.weight))
            parts.append((signs[rows], past.left[rows], *each, 1.0 * rows))
        signs, *outcomes = map(np.concatenate, zip(*parts, strict=True))
        return cls(signs, sizes, *outcomes)


@dataclass(frozen=True, eq=False)
class _Fold:
    """A member for each of the `DECAYS`, and the rows of the units that they never saw."""

    members: list[Member]
    held_out: _Rows

    @classmethod
    def of(cls, life: Life, kept: Sequence[Past], held_out: Sequence[Past]) -> "_Fold":
        rows = _Rows.of(indices := Indices.of(kept, life.usual), kept)
        table = rows.signs, rows.sizes, life.scaled(rows.left), rows.failed, rows.weights
        members = [Member(indices, Network.fitted(*table, decay / life.failures)) for decay in DECAYS]
        return cls(members, _Rows.of(indices, held_out))

    def outlook(self, life: Life, decay: int) -> Outlook:
        return Outlook(life, life.widened(self.members[decay].network.mixture(self.held_out.signs)), self.held_out.ages)

    def log_likelihoods(self, life: Life) -> Iterator[float]:
        """Of the held-out rows, for each decay and each widening in turn."""
        rows = self.held_out
        for mixture, widening in product([one.network.mixture(rows.signs) for one in self.members], WIDENINGS):
            own = log_likelihoods(
                replace(life, widening=widening).widened(mixture), life.scaled(rows.left), rows.failed
            )
            yield float(rows.weights @ logsumexp(own, axis=1))


def learn_life(units: Sequence[Unit], categories: set[str]) -> Life:
    """At least one of the `units` has failed. `categories` name the drivers whose numbers are codes."""
    units, sample = sorted(units, key=lambda unit: (unit.age, unit.name)), []
    for some in ([unit for unit in units if (unit.failure is None) == is_running] for is_running in (False, True)):
        sample += [(some[row], max(len(some) / MOST_UNITS, 1)) for row in evenly(len(some), MOST_UNITS)]
    life = _unfitted(units, [unit for unit, _ in sample], categories)
    pasts, count = [life.past_of(*own) for own in sample], min(FOLDS, life.failures)
    if count == 1:  # There is nothing to try it on, so it is as wary as can be.
        return replace(life, members=(_Fold.of(life, pasts, pasts).members[-1],), widening=WIDENINGS[-1])
    folds = [
        _Fold.of(life, [past for row, past in enumerate(pasts) if row % count != fold], pasts[fold::count])
        for fold in range(count)
    ]
    scores = np.array([list(fold.log_likelihoods(life)) for fold in folds])

    def settled(score: Vector) -> tuple[Life, int]:
        decay, widening = divmod(int(score.argmax()), len(WIDENINGS))
        return replace(life, widening=WIDENINGS[widening]), decay

    # Each fold is scored with the settings that the other folds would choose.
    tried = [fold.outlook(*settled(scores.sum(axis=0) - own)) for fold, own in zip(folds, scores, strict=True)]
    life, decay = settled(scores.sum(axis=0))
    accuracy = tuple(_accuracy(life, tried, [fold.held_out for fold in folds], pasts))
    return replace(life, members=tuple(fold.members[decay] for fold in folds), accuracy=accuracy)


def _unfitted(units: Sequence[Unit], sample: Sequence[Unit], categories: set[str]) -> Life:
    """The `units` are in the order of their ages."""
    reader = Reader.of(sample, categories)
    ages, failed = (
        np.array([unit.age for unit in units]) / reader.step,
        np.array([unit.failure is not None for unit in units]),
    )
    attributes = tuple(
        Gauge.of(name, attribute_of(name, sample), any(isinstance(unit.attributes.get(name), str) for unit in sample))
        for name in common((unit.attributes for unit in sample), len(sample))
    )
    surviving = np.prod(1 - failed / np.arange(len(units), 0, -1))  # Kaplan and Meier's (1958) share.
    followed = float(np.quantile(ages, 1 - FEW)) if surviving > FEW else None
    return Life(reader, attributes, max(float(np.median(ages[failed])), 1), followed, int(failed.sum()))


def _accuracy(
    life: Life, tried: Sequence[Outlook], held_out: Sequence[_Rows], pasts: Sequence[Past]
) -> Iterator[LifeAccuracyRow]:
    """Score the forecasts of the units that failed, by how much life they really had left."""
    step, tail = life.reader.step, (1 - LEVEL) / 2
    median, lower, upper = (np.concatenate([one.quantile(chance) for one in tried]) for chance in (0.5, tail, 1 - tail))
    left, failed, ages = (
        np.concatenate([getattr(rows, name) for rows in held_out]) for name in ("left", "failed", "ages")
    )
    lives = np.sort([len(past) - 1 for past in pasts if past.has_failed])
    # By age alone: the median life of the failures that came later.
    later = np.minimum(np.searchsorted(lives, ages), len(lives) - 1)
    by_age = lives[(later + len(lives) - 1) // 2] - ages
    for low, high in pairwise(np.round(np.multiply(BANDS, life.usual))):
        if (rows := failed & (low <= left) & (left < high)).any():
            truth, misses = left[rows] * step, median[rows] - left[rows] * step
            bounded = misses[np.isfinite(misses)]
            yield LifeAccuracyRow(
                least=float(truth.min()),
                most=float(truth.max()),
                units=int(np.count_nonzero(lives >= low)),
                mae=float(np.abs(bounded).mean()) if len(bounded) else None,
                bias=float(bounded.mean()) if len(bounded) else None,
                mae_by_age=float(np.abs(by_age[rows] * step - truth).mean()),
                coverage=float(np.mean((lower[rows] <= truth + step / 2) & (truth - step / 2 <= upper[rows]))),
                unbounded=1 - len(bounded) / len(misses),
            )
