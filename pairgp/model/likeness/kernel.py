"""The kernel over attributes, which says how alike two units are expected to be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log, sqrt

import numpy as np
from scipy.optimize import minimize

from pairgp.model.inputs.meaning import Attributes, category_code
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, TINY_VARIANCE, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

FREE_LEVEL_VARIANCE = 100.0  # The variance of what all units share, which is large enough to leave it free.
LARGEST_ATTRIBUTE_SCORE = 100.0  # A number is clipped at so many deviations from the mean.
LEAST_ATTRIBUTE_GAIN = 2.0  # Nats. Attributes that gain less more likely do not matter.
SKEWED_RATIO = 20.0  # An attribute whose highest is so many times its lowest may count by its logarithm.
# Log-normal priors, each as its median and the deviation of its logarithm.
KERNEL_PRIORS = {"length": (2.0, 1.0), "line": (0.3, 1.0), "own": (0.5, 1.5)}


@dataclass(frozen=True)
class Attribute:
    """One attribute. Units that differ in it by `length` deviations are hardly alike. Two categories differ by √2."""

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
        is_skewed = bool(numbers.max() > SKEWED_RATIO * numbers.min() > 0 and numbers.mean() > 2 * np.median(numbers))
        numbers = np.log(numbers) if is_skewed else numbers
        return cls(name, False, is_skewed, float(numbers.mean()), float(numbers.std()) + SMALLEST_DEVIATION)

    def values(self, units: Sequence[Attributes]) -> Vector:
        """Return codes, or standard scores. NaN is not known."""
        given = (unit.get(self.name, np.nan) for unit in units)
        values = np.array([category_code(value) if isinstance(value, str) else value for value in given])
        values = np.log(np.maximum(values, SMALLEST_DEVIATION)) if self.log else values
        if self.is_category:
            return values
        scores: Vector = (values - self.centre) / self.deviation
        return scores.clip(-LARGEST_ATTRIBUTE_SCORE, LARGEST_ATTRIBUTE_SCORE)


@dataclass(frozen=True)
class AttributeKernel:
    """A Matérn kernel over the `attributes`, plus a `line` in the numbers, plus each unit's `own` part.

    The first two count by `trust`, the chance that the attributes matter at all.
    """

    attributes: tuple[Attribute, ...] = ()
    line: float = 0.0
    own: float = 1.0
    trust: float = 0.0

    @classmethod
    def fitted(cls, units: Sequence[Attributes], curves: Matrix) -> "AttributeKernel":
        """Fit the kernel by marginal likelihood.

        `curves` has a row for each unit, and a column for each of some inputs.
        """
        names = dict.fromkeys(name for unit in units for name in unit)
        attributes = [
            Attribute.of(name, units) for name in sorted(names) if len({unit.get(name) for unit in units}) > 1
        ]
        centred = curves - curves.mean(axis=0)
        squares = centred @ centred.T
        if not attributes or not squares.any():
            return cls()
        squares /= np.trace(squares)
        count = min(1 / np.square(squares).sum(), curves.shape[1])  # About so many columns are independent.
        medians, spreads = np.array(
            [*[KERNEL_PRIORS["length"]] * len(attributes), KERNEL_PRIORS["line"], KERNEL_PRIORS["own"]]
        ).T
        medians[:-2] *= sqrt(len(attributes))
        table = cls(tuple(attributes)).table(units)

        def kernel_at(scores: Vector) -> "AttributeKernel":
            *lengths, line, private = (medians * np.exp(spreads * scores)).tolist()
            return cls(
                tuple(replace(attribute, length=length) for attribute, length in zip(attributes, lengths, strict=True)),
                line,
                private,
                1,
            )

        def cost(scores: Vector) -> float:
            checkpoint()
            return float(count * kernel_at(scores)._cost(table, squares) + scores @ scores / 2)

        best = minimize(cost, np.zeros(len(medians)), method="L-BFGS-B", bounds=[(-3, 3)] * len(medians), tol=1e-4)
        gain = count * cls()._cost(table[:, :0], squares) - best.fun
        return replace(kernel_at(best.x), trust=float(1 + np.tanh((gain - LEAST_ATTRIBUTE_GAIN + log(2)) / 2)) / 2)

    def table(self, units: Sequence[Attributes]) -> Matrix:
        """Return a row for each unit, and a column for each attribute."""
        return np.reshape([attribute.values(units) for attribute in self.attributes], (-1, len(units))).T

    def distances(self, first: Matrix, second: Matrix) -> Matrix:
        """Return the distances between the rows of two tables, in lengths. An unknown value is as far as is usual."""
        squares = np.zeros((len(first), len(second)))
        for attribute, rows, columns in zip(self.attributes, first.T, second.T, strict=True):
            squared = 2.0 * (rows[:, None] != columns) if attribute.is_category else (rows[:, None] - columns) ** 2
            squares += np.nan_to_num(squared, nan=2.0) / attribute.length**2
        return np.sqrt(squares)

    def among(self, table: Matrix) -> Matrix:
        """Return the covariance of those units at one input."""
        distances = sqrt(3) * self.distances(table, table)
        np.fill_diagonal(distances, 0)
        slopes = np.nan_to_num(table) * [
            (not attribute.is_category) * self.line / attribute.length for attribute in self.attributes
        ]
        alike = (1 + distances) * np.exp(-distances) + slopes @ slopes.T
        # If the attributes do not matter, all that they seem to explain is each unit's own.
        explained = float(alike.diagonal().mean() - alike.mean())
        covariance: Matrix = (
            FREE_LEVEL_VARIANCE + self.trust * alike + (self.own**2 + (1 - self.trust) * explained) * np.eye(len(table))
        )
        return covariance

    def _cost(self, table: Matrix, squares: Matrix) -> float:
        """Return the negative log likelihood of one column, with its level and its scale left free."""
        inverse = np.linalg.inv(self.among(table))
        size = float((inverse * squares).sum()) + TINY_VARIANCE
        return float((len(table) - 1) * log(size) - np.linalg.slogdet(inverse)[1]) / 2
