"""How a few parameters set the variances and rates of many coefficients."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pairgp.model.plumbing.arrays import TINY_VARIANCE, Vector


class Hyperparameter(NamedTuple):
    """A positive parameter with a log-normal prior. `spread` is the deviation of its logarithm."""

    name: str
    median: float
    spread: float
    lowest: float = TINY_VARIANCE


@dataclass(frozen=True, eq=False)
class Law:
    """A power law: `factor` times the product of each hyperparameter raised to its power.

    Arrays have one entry per coefficient.
    """

    powers: dict[Hyperparameter, Vector | float] = field(default_factory=dict)
    factor: Vector | float = 1.0

    @classmethod
    def of(cls, hyperparameter: Hyperparameter, factor: Vector | float = 1.0) -> "Law":
        return cls({hyperparameter: 1.0}, factor)


FOREVER = Law(factor=np.inf)  # The length of a coefficient that never changes.


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The prior of `count` coefficients: their deviations, and the lengths over which they forget."""

    count: int
    deviation: Law
    length: Law = FOREVER
    sign: float = 1.0
