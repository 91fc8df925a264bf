"""Learns remaining life by cross-validation: each network is fitted without some of the units, and scored on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
from scipy.special import logsumexp

from pairgp.model.interface.results import LifeAccuracyRow
from pairgp.model.lives.life import Life, LifeMember, LifeOutlook, attribute_of
from pairgp.model.lives.network import SurvivalNetwork, log_likelihoods
from pairgp.model.lives.readings import Gauge, Reader
from pairgp.model.lives.signs import HealthIndices, Past
from pairgp.model.lives.units import Unit, common
from pairgp.model.plumbing.arrays import Flags, Matrix, Vector
from pairgp.model.process.solvers.neighbours import evenly

LIFE_FOLDS = 5
MOST_UNITS = 400  # The most failed units that are learned from, and the most running ones. More would teach little.
MOST_LIFE_ROWS = 40_000  # The units' steps are thinned to about so many rows.
# The penalties on a network's weights that are tried. Each is divided by the number of failures.
WEIGHT_DECAYS = (0.08, 0.3, 1.2)
WIDENINGS = np.geomspace(1, 4, 13).tolist()  # The factors on the forecasts' deviations that are tried.
# An age that only this share of units reach is little known, and a fleet with so few left has died out.
FEW_UNITS_SHARE = 0.1
# The edges of the remaining lives that are scored together, as shares of a usual life.
SCORED_BANDS = (0.0, 0.1, 0.25, 0.5, np.inf)
SCORED_LEVEL = 0.95  # The level of the interval whose coverage is reported.


@dataclass(frozen=True, eq=False)
class _TrainingRows:
    """A row for each step of some units.

    Its remaining life is `left` if its unit has `failed`, and otherwise longer.
    """

    signs: Matrix
    sizes: Vector
    left: Vector
    failed: Flags
    weights: Vector
    ages: Vector

    @classmethod
    def of(cls, indices: HealthIndices, pasts: Sequence[Past]) -> "_TrainingRows":
        stride = -(-sum(map(len, pasts)) // MOST_LIFE_ROWS)
        parts = []
        for number, past in enumerate(pasts):
            signs, sizes = indices.signs(past)
            rows = np.arange(number % min(stride, len(past)), len(past), stride)
            constants = (np.full(len(rows), value) for value in (past.has_failed, past.weight))
            parts.append((signs[rows], past.left[rows], *constants, 1.0 * rows))
        signs, *outcomes = map(np.concatenate, zip(*parts, strict=True))
        return cls(signs, sizes, *outcomes)


@dataclass(frozen=True, eq=False)
class _Fold:
    """A member for each of the `WEIGHT_DECAYS`, and the rows of the units that they never saw."""

    members: list[LifeMember]
    held_out: _TrainingRows

    @classmethod
    def of(cls, life: Life, kept: Sequence[Past], held_out: Sequence[Past]) -> "_Fold":
        indices = HealthIndices.of(kept, life.usual)
        rows = _TrainingRows.of(indices, kept)
        table = rows.signs, rows.sizes, life.scaled(rows.left), rows.failed, rows.weights
        members = [
            LifeMember(indices, SurvivalNetwork.fitted(*table, decay / life.failures)) for decay in WEIGHT_DECAYS
        ]
        return cls(members, _TrainingRows.of(indices, held_out))

    def outlook(self, life: Life, decay: int) -> LifeOutlook:
        return LifeOutlook(
            life, life.widened(self.members[decay].network.mixture(self.held_out.signs)), self.held_out.ages
        )

    def log_likelihoods(self, life: Life) -> Iterator[float]:
        """Yield the held-out rows' log likelihood, for each decay and each widening in turn."""
        rows = self.held_out
        for mixture, widening in product([member.network.mixture(rows.signs) for member in self.members], WIDENINGS):
            by_normal = log_likelihoods(
                replace(life, widening=widening).widened(mixture), life.scaled(rows.left), rows.failed
            )
            yield float(rows.weights @ logsumexp(by_normal, axis=1))


def learn_life(units: Sequence[Unit], categories: set[str]) -> Life:
    """Learn from units of which at least one has failed. `categories` name the drivers whose numbers are codes."""
    units = sorted(units, key=lambda unit: (unit.age, unit.name))
    sample = []
    for is_running in (False, True):
        some = [unit for unit in units if (unit.failure is None) == is_running]
        sample += [(some[row], max(len(some) / MOST_UNITS, 1)) for row in evenly(len(some), MOST_UNITS)]
    life = _unfitted(units, [unit for unit, _ in sample], categories)
    pasts = [life.past_of(unit, weight) for unit, weight in sample]
    count = min(LIFE_FOLDS, life.failures)
    if count == 1:  # Nothing can be held out, so it takes the largest decay and widening.
        return replace(life, members=(_Fold.of(life, pasts, pasts).members[-1],), widening=WIDENINGS[-1])
    folds = [
        _Fold.of(life, [past for row, past in enumerate(pasts) if row % count != fold], pasts[fold::count])
        for fold in range(count)
    ]
    scores = np.array([list(fold.log_likelihoods(life)) for fold in folds])

    def best_settings(score: Vector) -> tuple[Life, int]:
        decay, widening = divmod(int(score.argmax()), len(WIDENINGS))
        return replace(life, widening=WIDENINGS[widening]), decay

    # Each fold is scored with the settings that the other folds would choose.
    tried = [
        fold.outlook(*best_settings(scores.sum(axis=0) - score)) for fold, score in zip(folds, scores, strict=True)
    ]
    life, decay = best_settings(scores.sum(axis=0))
    accuracy = tuple(_accuracy(life, tried, [fold.held_out for fold in folds], pasts))
    return replace(life, members=tuple(fold.members[decay] for fold in folds), accuracy=accuracy)


def _unfitted(units: Sequence[Unit], sample: Sequence[Unit], categories: set[str]) -> Life:
    """Return a life with its reader and its summary figures, but no networks. The `units` are in order of age."""
    reader = Reader.of(sample, categories)
    ages = np.array([unit.age for unit in units]) / reader.step
    failed = np.array([unit.failure is not None for unit in units])
    attributes = tuple(
        Gauge.of(name, attribute_of(name, sample), any(isinstance(unit.attributes.get(name), str) for unit in sample))
        for name in common((unit.attributes for unit in sample), len(sample))
    )
    surviving = np.prod(1 - failed / np.arange(len(units), 0, -1))  # Kaplan and Meier's (1958) estimate.
    followed = float(np.quantile(ages, 1 - FEW_UNITS_SHARE)) if surviving > FEW_UNITS_SHARE else None
    return Life(reader, attributes, max(float(np.median(ages[failed])), 1), followed, int(failed.sum()))


def _accuracy(
    life: Life, tried: Sequence[LifeOutlook], held_out: Sequence[_TrainingRows], pasts: Sequence[Past]
) -> Iterator[LifeAccuracyRow]:
    """Score the forecasts of the units that failed, by how much life they really had left."""
    step = life.reader.step
    tail = (1 - SCORED_LEVEL) / 2
    median, lower, upper = (
        np.concatenate([outlook.quantile(chance) for outlook in tried]) for chance in (0.5, tail, 1 - tail)
    )
    left, failed, ages = (
        np.concatenate([getattr(rows, name) for rows in held_out]) for name in ("left", "failed", "ages")
    )
    lives = np.sort([len(past) - 1 for past in pasts if past.has_failed])
    # By age alone: the median life of the failures that came later.
    later = np.minimum(np.searchsorted(lives, ages), len(lives) - 1)
    by_age = lives[(later + len(lives) - 1) // 2] - ages
    for low, high in pairwise(np.round(np.multiply(SCORED_BANDS, life.usual))):
        if (rows := failed & (low <= left) & (left < high)).any():
            truth = left[rows] * step
            misses = median[rows] - left[rows] * step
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
