"""What was learned of a table's lives, and what that says of a unit. Stored fits are answered by these rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from pairgp.model.inputs.meaning import category_code
from pairgp.model.interface.results import LifeAccuracyRow
from pairgp.model.lives.network import Mixture, SurvivalNetwork
from pairgp.model.lives.readings import Gauge, Reader
from pairgp.model.lives.signs import HealthIndices, Past
from pairgp.model.lives.units import Unit, stacked
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Vector

# This share of a usual life is added before the logarithm, so that the last few steps do not dominate.
LIFE_OFFSET = 0.08
SAMPLING_DEVIATION = 0.4  # Divided by the root of the failures, this is how far a few may mislead about all log lives.


@dataclass(frozen=True)
class LifeMember:
    """One fold's model: its health indices, and the network that reads them."""

    indices: HealthIndices
    network: SurvivalNetwork


@dataclass(frozen=True)
class Life:
    """A fitted model of remaining life. `usual` is the median life of the units that failed, in the reader's steps.

    If many units have outlived all that was seen of them, `followed` is the age up to which enough were seen.
    """

    reader: Reader
    attributes: tuple[Gauge, ...]
    usual: float
    followed: float | None
    failures: int
    members: tuple[LifeMember, ...] = ()
    widening: float = 1.0
    accuracy: tuple[LifeAccuracyRow, ...] = ()

    def past_of(self, unit: Unit, weight: float = 1.0) -> Past:
        """Return a unit's history on even steps, as the members read it."""
        fixed = stacked((gauge.columns(attribute_of(gauge.name, [unit])) for gauge in self.attributes), 1)[0]
        return Past(*self.reader.read(unit), fixed, unit.failure is not None, weight)

    def outlook(self, units: Sequence[Unit]) -> "LifeOutlook":
        """Return each unit's remaining life from its last reading, as an equal mixture over the members."""
        signs = [[member.indices.signs(past)[0][-1] for member in self.members] for past in map(self.past_of, units)]
        parts = [member.network.mixture(np.array(rows)) for member, *rows in zip(self.members, *signs, strict=True)]
        shares, means, deviations = (np.hstack([getattr(part, name) for part in parts]) for name in vars(parts[0]))
        ages = np.array([unit.age for unit in units]) / self.reader.step
        return LifeOutlook(self, self.widened(Mixture(shares / len(parts), means, deviations)), ages)

    def widened(self, mixture: Mixture) -> Mixture:
        """Return the mixture with its deviations calibrated, and widened for how few failures were seen."""
        return replace(
            mixture, deviations=np.hypot(self.widening * mixture.deviations, SAMPLING_DEVIATION / sqrt(self.failures))
        )

    def scaled(self, steps: Vector) -> Vector:
        """Return lives on the networks' scale."""
        return np.log(steps / self.usual + LIFE_OFFSET)


@dataclass(frozen=True)
class Lives:
    """What is known of a table's lives. A unit is one value of the `key_names`. With no failure, `life` is None."""

    key_names: tuple[str, ...]
    life: Life | None


@dataclass(frozen=True, eq=False)
class LifeOutlook:
    """The remaining lives of some units of those `ages`. Its answers are in the input's units."""

    life: Life
    mixture: Mixture
    ages: Vector

    @property
    def reach(self) -> Vector:
        """How far ahead the table's experience reaches for each unit."""
        life = self.life
        followed = np.inf if life.followed is None else life.followed
        return np.maximum(followed - self.ages, life.usual / 2) * life.reader.step

    def quantile(self, chance: float) -> Vector:
        """Return that quantile of each unit's remaining life. It is infinite where it lies beyond the `reach`."""
        lives = (
            np.maximum(np.exp(self.mixture.quantile(chance)) - LIFE_OFFSET, 0) * self.life.usual * self.life.reader.step
        )
        return np.where(lives > self.reach, np.inf, lives)

    def chance_within(self, length: float) -> Vector:
        """Return each unit's chance of failing within that length.

        Beyond the `reach`, units are taken to go on failing at their average rate up to there.
        """
        known = np.minimum(length, self.reach)
        chances = self.mixture.below(self.life.scaled(known / self.life.reader.step))
        return 1 - np.maximum(1 - chances, TINY_VARIANCE) ** (length / known)


def attribute_of(name: str, units: Sequence[Unit]) -> Vector:
    """Return that attribute's number or category code for each unit, or NaN."""
    given = (unit.attributes.get(name, np.nan) for unit in units)
    return np.array([category_code(value) if isinstance(value, str) else value for value in given])
