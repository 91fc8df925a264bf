"""Fits the knobs of a Markov process by marginal likelihood, under their priors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.process.markov.kalman import cost_and_slopes, decay_table, gaps_between
from pairgp.model.process.markov.laws import Coefficients, Knob, Law
from pairgp.model.process.optimiser.lbfgs import minimise

FARTHEST_SPREADS = 5.0
TOLERANCE = 0.02  # Nats.


@dataclass(frozen=True, eq=False)
class Sample:
    """At n sorted inputs `t`: `basis` (n, J), values, and the noise variance `known` + `shape` · fitted noise²."""

    t: Vector
    basis: Matrix
    y: Vector
    known: Vector
    shape: Vector


@dataclass(frozen=True, eq=False)
class Estimate:
    """`cost` is the negative log of the likelihood times the priors, which are 1 at their medians."""

    logs: dict[str, float]
    variances: Vector
    rates: Vector
    noise: float
    cost: float
    log_likelihood: float


class MarkovEstimator:
    def __init__(self, sample: Sample, groups: Sequence[Coefficients], noise: Knob) -> None:
        laws = [law for group in groups for law in (group.deviation, group.length)]
        self._knobs = list(dict.fromkeys([noise, *(knob for law in laws for knob in law.powers)]))
        self._medians = np.log([knob.median for knob in self._knobs])
        self._spreads = np.array([knob.spread for knob in self._knobs])
        counts = [group.count for group in groups]
        self._deviation_powers, deviations = self._tabulate(laws[::2], counts)
        self._length_powers, lengths = self._tabulate(laws[1::2], counts)
        self._variances, self._rates = np.repeat([one.sign for one in groups], counts) * deviations**2, 1 / lengths
        self._sample = sample
        self._gaps, self._hops = gaps_between(sample.t)

    def fit(self, start: Mapping[str, float] | None = None, iterations: int = 60) -> Estimate:
        """`start` holds knobs' logarithms by name. The others start at their medians."""
        logs = np.array([(start or {}).get(knob.name, np.log(knob.median)) for knob in self._knobs])
        bounds = self._medians + FARTHEST_SPREADS * np.outer([-1, 1], self._spreads)
        found = minimise(self.cost, logs, bounds, TOLERANCE, iterations)
        names, prior = (knob.name for knob in self._knobs), np.square((found.x - self._medians) / self._spreads).sum()
        named = dict(zip(names, found.x.tolist(), strict=True))
        return Estimate(named, *self._apply(found.x), found.value, float(prior / 2 - found.value))

    def cost(self, logs: Vector) -> tuple[float, Vector]:
        sample, (variances, rates, noise) = self._sample, self._apply(logs)
        cost, by_variance, by_rate, by_noise = cost_and_slopes(
            sample.t,
            sample.basis,
            sample.y,
            sample.known + noise * sample.shape,
            variances,
            decay_table(self._gaps, rates),
            self._hops,
        )
        away = (logs - self._medians) / self._spreads
        gradient = 2 * (by_variance * variances) @ self._deviation_powers - (by_rate * rates) @ self._length_powers
        gradient[0] += 2 * noise * (by_noise @ sample.shape)
        return cost + float(away @ away) / 2, gradient + away / self._spreads

    def _apply(self, logs: Vector) -> tuple[Vector, Vector, float]:
        variances = self._variances * np.exp(2 * (self._deviation_powers @ logs))
        return variances, self._rates / np.exp(self._length_powers @ logs), float(np.exp(2 * logs[0]))

    def _tabulate(self, laws: Sequence[Law], counts: Sequence[int]) -> tuple[Matrix, Vector]:
        """The powers, of shape (J, knobs), and the factors."""
        powers, factors, first = np.zeros((sum(counts), len(self._knobs))), np.empty(sum(counts)), 0
        column = {knob: index for index, knob in enumerate(self._knobs)}
        for law, count in zip(laws, counts, strict=True):
            factors[first : first + count] = law.factor
            for knob, power in law.powers.items():
                powers[first : first + count, column[knob]] = power
            first += count
        return powers, factors
