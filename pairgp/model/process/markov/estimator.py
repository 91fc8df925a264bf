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
from pairgp.model.process.algebra.newton import bounded_newton_step, slopes_and_information
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law
from pairgp.model.process.markov.residuals import Residuals

FARTHEST_SPREADS = 5.0  # In prior deviations: how far a hyperparameter's logarithm may go from its median's.
MOST_ITERATIONS = 60
NEWTON_TOLERANCE = 0.02  # Nats that a further step must promise.
TOLERANCE_PER_POINT = 4e-4  # Nats that each point adds to that.
REMAINING_GAIN_RATIO = 4.0  # All the further steps may gain this many times what the next one promises.
LONGEST_NEWTON_STEP = 1.5  # In any hyperparameter's logarithm.
SHORTEST_NEWTON_STEP = 1e-3  # If no longer step lowers the cost, the fit ends.


@dataclass(frozen=True, eq=False)
class MarkovSample:
    """The data that a Markov process is fitted to, at n sorted inputs `t`.

    `basis` has the shape (n, J). A point's noise variance is `known` + `shape` · (fitted noise)².
    """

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
        self,
        sample: MarkovSample,
        logs: dict[str, float],
        variances: Vector,
        rates: Vector,
        noise: float,
        prior_cost: float,
    ) -> None:
        self.sample, self.logs, self.variances, self.rates, self.noise = sample, logs, variances, rates, noise
        self._moves = kalman.move_table(sample.gaps[0], rates, kalman.NO_SHEARS), sample.gaps[1], kalman.NO_SHEARS
        self._filtered = kalman.run_filter(
            sample.basis, sample.y, sample.known + noise * sample.shape, variances, self._moves, self._zero_state()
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
        """Return the innovations that each column would give."""
        return kalman.whiten(columns.copy(), self.sample.basis, self._filtered, self._moves)

    def explained_by(self, columns: Matrix) -> Vector:
        """Return how much of the squared innovations each column explains by itself."""
        whitened = self.whiten(columns)
        squares: Vector = (self.innovations @ whitened) ** 2 / (np.einsum("ij,ij->j", whitened, whitened) + 1e-12)
        return squares

    def gain_from(self, columns: Matrix) -> float:
        """Estimate the nats that further columns would gain, if they are nearly orthogonal and equally informative."""
        squares = self.explained_by(columns)
        ratio = max(float(squares.mean()), 1.0)
        return len(squares) * (ratio - 1 - log(ratio)) / 2

    def slopes(self, variance_powers: Matrix, rate_powers: Matrix) -> tuple[Vector, Matrix]:
        """Return the negative log likelihood's slopes and their average information. See `slopes_and_information`."""
        return slopes_and_information(
            (self.sample.t, self.sample.basis, self.sample.shape),
            (self.variances, self.rates, self.noise),
            (variance_powers, rate_powers),
            (self._filtered, self._smoothed, self._moves),
        )

    @cached_property
    def _smoothed(self) -> kalman.Smoothed:
        return kalman.run_smoother(self.sample.basis, self._filtered, self._moves, self._zero_state())

    def _zero_state(self) -> Matrix:
        return np.zeros((len(self.rates) + 1, len(self.rates)))


class MarkovEstimator:
    def __init__(self, sample: MarkovSample, groups: Sequence[Coefficients], noise: Hyperparameter) -> None:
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
        self._variance_powers = 2 * deviation_powers
        self._rate_powers = -length_powers
        self._variances = np.repeat([group.sign for group in groups], counts) * deviations**2
        self._rates = 1 / lengths
        self._sample = sample

    def fit(
        self,
        start: Mapping[str, float] | None = None,
        iterations: int = MOST_ITERATIONS,
        bar: float = inf,
        slack: float = 1.0,
    ) -> Estimate:
        """Return the best estimate that Newton's steps find.

        Args:
            start: Hyperparameters' logarithms by name. The others start at their medians.
            iterations: The most steps to take.
            bar: The fit gives up once the cost cannot be expected to fall below this.
            slack: A factor on the tolerance.
        """
        lower, upper = (self._medians + side * FARTHEST_SPREADS * self._spreads for side in (-1, 1))
        lower = np.maximum(lower, np.log([hyperparameter.lowest for hyperparameter in self._hyperparameters]))
        logs = np.array([(start or {}).get(*named) for named in zip(self._names, self._medians, strict=True)])
        logs = logs.clip(lower, upper)
        best = self.at(logs)
        trust_radius = LONGEST_NEWTON_STEP
        tolerance = slack * (NEWTON_TOLERANCE + TOLERANCE_PER_POINT * len(self._sample.t))
        for _ in range(iterations):
            gradient, curvature = self.shape_at(best)
            step = bounded_newton_step(gradient, curvature, logs, lower, upper)
            promise = float(-gradient @ step / 2)
            if not promise > tolerance or best.cost - REMAINING_GAIN_RATIO * promise > bar:
                break
            longest = float(np.abs(step).max())
            while True:
                moved = (logs + step * min(1, trust_radius / longest)).clip(lower, upper)
                tried = self.at(moved)
                if tried.cost < best.cost:
                    break
                trust_radius = min(trust_radius, longest) / 3
                if trust_radius < SHORTEST_NEWTON_STEP:
                    return best
            best = tried
            logs = moved
            trust_radius = min(2 * trust_radius, LONGEST_NEWTON_STEP)
        return best

    def at(self, logs: Vector) -> Estimate:
        """Return the estimate at those logarithms of the hyperparameters. The first is the noise's deviation."""
        checkpoint()
        variances = self._variances * np.exp(self._variance_powers @ logs)
        rates = self._rates * np.exp(self._rate_powers @ logs)
        away = (logs - self._medians) / self._spreads
        named = dict(zip(self._names, logs.tolist(), strict=True))
        return Estimate(self._sample, named, variances, rates, float(np.exp(2 * logs[0])), float(away @ away) / 2)

    def shape_at(self, estimate: Estimate) -> tuple[Vector, Matrix]:
        """Return the cost's gradient and curvature."""
        slopes, information = estimate.slopes(self._variance_powers, self._rate_powers)
        gradient = slopes + (list(estimate.logs.values()) - self._medians) / self._spreads**2
        # The information overlooks a part that is too large to be needed, whose cost grows as its variance does.
        excess = np.maximum(slopes, 0)
        return gradient, information + np.diag(self._spreads**-2 + excess / (1 + excess / 2))

    def _tabulate(self, laws: Sequence[Law], counts: Sequence[int]) -> tuple[Matrix, Vector]:
        """Return the laws' powers, of shape (J, hyperparameters), and their factors."""
        powers = np.zeros((sum(counts), len(self._hyperparameters)))
        factors = np.empty(sum(counts))
        first = 0
        column = {hyperparameter: index for index, hyperparameter in enumerate(self._hyperparameters)}
        for law, count in zip(laws, counts, strict=True):
            factors[first : first + count] = law.factor
            for hyperparameter, power in law.powers.items():
                powers[first : first + count, column[hyperparameter]] = power
            first += count
        return powers, factors
