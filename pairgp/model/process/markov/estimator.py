"""Fits the hyperparameters of a Markov process by marginal likelihood, under their priors.

The steps are Newton's, with the average information for the curvature (Gilmour, Thompson and Cullis, 1995). That costs
little more than the gradient, and takes about a quarter of the steps of L-BFGS.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, log

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.process.algebra import kalman
from pairgp.model.process.algebra.newton import bounded_step, slopes_and_information
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law
from pairgp.model.process.markov.residuals import Residuals

FARTHEST_SPREADS, MOST_ITERATIONS = 5.0, 60
TOLERANCE, TOLERANCE_PER_POINT = 0.02, 4e-4  # Nats that a further step must promise.
HOPE = 4.0  # All the further steps may gain this many times what the next one promises.
LONGEST_STEP, SHORTEST_STEP = 1.5, 1e-3


@dataclass(frozen=True, eq=False)
class Sample:
    """At n sorted inputs `t`: `basis` (n, J), values, and the noise variance `known` + `shape` · fitted noise²."""

    t: Vector
    basis: Matrix
    y: Vector
    known: Vector
    shape: Vector

    @cached_property
    def gaps(self) -> tuple[Vector, Indices]:
        return kalman.gaps_between(self.t)


class Estimate:
    """The process at some `logs` of its hyperparameters, filtered over its sample.

    `cost` is the negative log of the likelihood times the priors, which are 1 at their medians.
    """

    def __init__(
        self, sample: Sample, logs: dict[str, float], variances: Vector, rates: Vector, noise: float, prior_cost: float
    ) -> None:
        self.sample, self.logs, self.variances, self.rates, self.noise = sample, logs, variances, rates, noise
        self._moves = kalman.move_table(sample.gaps[0], rates, kalman.NO_SHEARS), sample.gaps[1], kalman.NO_SHEARS
        self._filtered = kalman.run_filter(
            sample.basis, sample.y, sample.known + noise * sample.shape, variances, self._moves, self._nothing()
        )
        self.log_likelihood = -kalman.cost_of(self._filtered)
        self.cost = prior_cost - self.log_likelihood

    @property
    def innovations(self) -> Vector:
        return self._filtered[2] * np.sqrt(self._filtered[3])

    @cached_property
    def residuals(self) -> Residuals:
        return Residuals.of(self._filtered, self._smoothed)

    def whiten(self, columns: Matrix) -> Matrix:
        """The innovations that each column would give."""
        return kalman.whiten(columns.copy(), self.sample.basis, self._filtered, self._moves)

    def explained_by(self, columns: Matrix) -> Vector:
        """How much of the squared innovations each column explains by itself."""
        whitened = self.whiten(columns)
        squares: Vector = (self.innovations @ whitened) ** 2 / (np.einsum("ij,ij->j", whitened, whitened) + 1e-12)
        return squares

    def gain_from(self, columns: Matrix) -> float:
        """Roughly, the nats that further columns would gain, if they are nearly orthogonal and equally telling."""
        squares = self.explained_by(columns)
        ratio = max(float(squares.mean()), 1.0)
        return len(squares) * (ratio - 1 - log(ratio)) / 2

    def slopes(self, variance_powers: Matrix, rate_powers: Matrix) -> tuple[Vector, Matrix]:
        """With their average information. See `slopes_and_information`."""
        return slopes_and_information(
            (self.sample.t, self.sample.basis, self.sample.shape),
            (self.variances, self.rates, self.noise),
            (variance_powers, rate_powers),
            (self._filtered, self._smoothed, self._moves),
        )

    @cached_property
    def _smoothed(self) -> kalman.Smoothed:
        return kalman.run_smoother(self.sample.basis, self._filtered, self._moves, self._nothing())

    def _nothing(self) -> Matrix:
        return np.zeros((len(self.rates) + 1, len(self.rates)))


class MarkovEstimator:
    def __init__(self, sample: Sample, groups: Sequence[Coefficients], noise: Hyperparameter) -> None:
        laws = [law for group in groups for law in (group.deviation, group.length)]
        self._hyperparameters = list(
            dict.fromkeys([noise, *(hyperparameter for law in laws for hyperparameter in law.powers)])
        )
        self._names = [hyperparameter.name for hyperparameter in self._hyperparameters]
        self._medians = np.log([hyperparameter.median for hyperparameter in self._hyperparameters])
        self._spreads = np.array([hyperparameter.spread for hyperparameter in self._hyperparameters])
        counts = [group.count for group in groups]
        deviation_powers, deviations = self._tabulate(laws[::2], counts)
        length_powers, lengths = self._tabulate(laws[1::2], counts)
        self._variance_powers, self._rate_powers = 2 * deviation_powers, -length_powers
        self._variances, self._rates = np.repeat([one.sign for one in groups], counts) * deviations**2, 1 / lengths
        self._sample = sample

    def fit(
        self,
        start: Mapping[str, float] | None = None,
        iterations: int = MOST_ITERATIONS,
        bar: float = inf,
        slack: float = 1.0,
    ) -> Estimate:
        """`start` holds hyperparameters' logarithms by name, and the others start at their medians.

        It gives up once the cost cannot be hoped to fall below `bar`. `slack` multiplies its tolerance.
        """
        lower, upper = (self._medians + side * FARTHEST_SPREADS * self._spreads for side in (-1, 1))
        lower = np.maximum(lower, np.log([hyperparameter.lowest for hyperparameter in self._hyperparameters]))
        logs = np.array([(start or {}).get(*named) for named in zip(self._names, self._medians, strict=True)])
        logs = logs.clip(lower, upper)
        best, reach = self.at(logs), LONGEST_STEP
        tolerance = slack * (TOLERANCE + TOLERANCE_PER_POINT * len(self._sample.t))
        for _ in range(iterations):
            gradient, curvature = self.shape_at(best)
            step = bounded_step(gradient, curvature, logs, lower, upper)
            promise = float(-gradient @ step / 2)
            if not promise > tolerance or best.cost - HOPE * promise > bar:
                break
            longest = float(np.abs(step).max())
            while (
                not (tried := self.at(moved := (logs + step * min(1, reach / longest)).clip(lower, upper))).cost
                < best.cost
            ):
                if (reach := min(reach, longest) / 3) < SHORTEST_STEP:
                    return best
            best, logs, reach = tried, moved, min(2 * reach, LONGEST_STEP)
        return best

    def at(self, logs: Vector) -> Estimate:
        checkpoint()
        variances = self._variances * np.exp(self._variance_powers @ logs)
        rates, away = self._rates * np.exp(self._rate_powers @ logs), (logs - self._medians) / self._spreads
        named = dict(zip(self._names, logs.tolist(), strict=True))
        return Estimate(self._sample, named, variances, rates, float(np.exp(2 * logs[0])), float(away @ away) / 2)

    def shape_at(self, estimate: Estimate) -> tuple[Vector, Matrix]:
        """The cost's gradient and curvature."""
        slopes, information = estimate.slopes(self._variance_powers, self._rate_powers)
        gradient = slopes + (list(estimate.logs.values()) - self._medians) / self._spreads**2
        # The information overlooks a part that is too large to be needed, whose cost grows as its variance does.
        excess = np.maximum(slopes, 0)
        return gradient, information + np.diag(self._spreads**-2 + excess / (1 + excess / 2))

    def _tabulate(self, laws: Sequence[Law], counts: Sequence[int]) -> tuple[Matrix, Vector]:
        """The powers, of shape (J, hyperparameters), and the factors."""
        powers, factors, first = np.zeros((sum(counts), len(self._hyperparameters))), np.empty(sum(counts)), 0
        column = {hyperparameter: index for index, hyperparameter in enumerate(self._hyperparameters)}
        for law, count in zip(laws, counts, strict=True):
            factors[first : first + count] = law.factor
            for hyperparameter, power in law.powers.items():
                powers[first : first + count, column[hyperparameter]] = power
            first += count
        return powers, factors
