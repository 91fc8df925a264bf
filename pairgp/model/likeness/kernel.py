"""How alike two units are expected to be, from their attributes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log, sqrt

import numpy as np
from scipy.optimize import minimize

from pairgp.model.inputs.meaning import Attributes, category_code
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, TINY_VARIANCE, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

LEVEL = 100.0  # The variance of what all units share, which leaves it free.
TO_MATTER = 2.0  # Nats. Attributes that gain less are more likely idle than not.
SKEWED = 20.0  # Of its highest value to its lowest. Such an attribute counts by its logarithm.
PRIORS = {"length": (2.0, 1.0), "line": (0.3, 1.0), "own": (0.5, 1.5)}  # Medians, and the deviations of logarithms.


@dataclass(frozen=True)
class Attribute:
    """Units that differ in it by `length` deviations are hardly alike. Two categories differ by one and a half."""

    name: str
    is_category: bool
    log: bool = False
    centre: float = 0.0
    deviation: float = 1.0
    length: float = 1.0

    @classmethod
    def of(cls, name: str, units: Sequence[Attributes]) -> "Attribute":
        values = [unit[name] for unit in units if name in unit]
        if any(isinstance(value, str) for value in values):
            return cls(name, True)
        numbers = np.array(values)
        is_skewed = bool(numbers.max() > SKEWED * numbers.min() > 0 and numbers.mean() > 2 * np.median(numbers))
        numbers = np.log(numbers) if is_skewed else numbers
        return cls(name, False, is_skewed, float(numbers.mean()), float(numbers.std()) + SMALLEST_DEVIATION)

    def values(self, units: Sequence[Attributes]) -> Vector:
        """Return codes, or standard scores. NaN is not known."""
        given = (unit.get(self.name, np.nan) for unit in units)
        values = np.array([category_code(value) if isinstance(value, str) else value for value in given])
        values = np.log(np.maximum(values, SMALLEST_DEVIATION)) if self.log else values
        return values if self.is_category else np.clip((values - self.centre) / self.deviation, -LEVEL, LEVEL)


@dataclass(frozen=True)
class Kernel:
    """A Matérn kernel over the `attributes`, plus a `line` in the numbers, plus each unit's `own` part.

    The first two count by `trust`, the chance that the attributes matter at all.
    """

    attributes: tuple[Attribute, ...] = ()
    line: float = 0.0
    own: float = 1.0
    trust: float = 0.0

    @classmethod
    def fitted(cls, units: Sequence[Attributes], curves: Matrix) -> "Kernel":
        """`curves` has a row for each unit, and a column for each of some inputs."""
        names = dict.fromkeys(name for unit in units for name in unit)
        attributes = [
            Attribute.of(name, units) for name in sorted(names) if len({unit.get(name) for unit in units}) > 1
        ]
        centred = curves - curves.mean(axis=0)
        squares = centred @ centred.T
        if not attributes or not squares.any():
            return cls()
        squares /= np.trace(squares)
        count = min(1 / np.square(squares).sum(), curves.shape[1])  # Of the columns, about so many are independent.
        medians, spreads = np.array([*[PRIORS["length"]] * len(attributes), PRIORS["line"], PRIORS["own"]]).T
        medians[:-2] *= sqrt(len(attributes))
        table = cls(tuple(attributes)).table(units)

        def at(scores: Vector) -> "Kernel":
            *lengths, line, own = (medians * np.exp(spreads * scores)).tolist()
            return cls(
                tuple(replace(one, length=own) for one, own in zip(attributes, lengths, strict=True)), line, own, 1
            )

        def cost(scores: Vector) -> float:
            checkpoint()
            return float(count * at(scores)._cost(table, squares) + scores @ scores / 2)

        best = minimize(cost, np.zeros(len(medians)), method="L-BFGS-B", bounds=[(-3, 3)] * len(medians), tol=1e-4)
        gain = count * cls()._cost(table[:, :0], squares) - best.fun
        return replace(at(best.x), trust=float(1 + np.tanh((gain - TO_MATTER + log(2)) / 2)) / 2)

    def table(self, units: Sequence[Attributes]) -> Matrix:
        """Return a row for each unit, and a column for each attribute."""
        return np.reshape([one.values(units) for one in self.attributes], (-1, len(units))).T

    def distances(self, first: Matrix, second: Matrix) -> Matrix:
        """In lengths, between the rows of two tables. What is not known is as far as two units usually are."""
        squares = np.zeros((len(first), len(second)))
        for attribute, own, theirs in zip(self.attributes, first.T, second.T, strict=True):
            apart = 2.0 * (own[:, None] != theirs) if attribute.is_category else (own[:, None] - theirs) ** 2
            squares += np.nan_to_num(apart, nan=2.0) / attribute.length**2
        return np.sqrt(squares)

    def among(self, table: Matrix) -> Matrix:
        """Return the covariance of those units at one input."""
        distances = sqrt(3) * self.distances(table, table)
        np.fill_diagonal(distances, 0)
        slopes = np.nan_to_num(table) * [(not one.is_category) * self.line / one.length for one in self.attributes]
        alike = (1 + distances) * np.exp(-distances) + slopes @ slopes.T
        # Were the attributes idle, all that they seem to explain would be each unit's own.
        apart = float(alike.diagonal().mean() - alike.mean())
        covariance: Matrix = LEVEL + self.trust * alike + (self.own**2 + (1 - self.trust) * apart) * np.eye(len(table))
        return covariance

    def _cost(self, table: Matrix, squares: Matrix) -> float:
        """Return the negative log likelihood of one column, with its level and its scale left free."""
        inverse = np.linalg.inv(self.among(table))
        size = float((inverse * squares).sum()) + TINY_VARIANCE
        return float((len(table) - 1) * log(size) - np.linalg.slogdet(inverse)[1]) / 2
