"""What was learned of a table's lives, and what that says of a unit. Stored fits are answered by these rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from pairgp.model.inputs.meaning import category_code
from pairgp.model.interface.results import LifeAccuracyRow
from pairgp.model.lives.network import Mixture, Network
from pairgp.model.lives.readings import Gauge, Reader
from pairgp.model.lives.signs import Indices, Past
from pairgp.model.lives.units import Unit, stacked
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Vector

SOON = 0.08  # Of a usual life. It is added before the logarithm, so that the last few steps do not count for all.
UNSEEN = 0.4  # In logs, over the root of the failures: how far a few may mislead about all lives.


@dataclass(frozen=True)
class Member:
    indices: Indices
    network: Network


@dataclass(frozen=True)
class Life:
    """`usual` is the median life of the units that failed, in the reader's steps.

    If many units have outlived all that was seen of them, `followed` is the age up to which enough were seen.
    """

    reader: Reader
    attributes: tuple[Gauge, ...]
    usual: float
    followed: float | None
    failures: int
    members: tuple[Member, ...] = ()
    widening: float = 1.0
    accuracy: tuple[LifeAccuracyRow, ...] = ()

    def past_of(self, unit: Unit, weight: float = 1.0) -> Past:
        fixed = stacked((gauge.columns(attribute_of(gauge.name, [unit])) for gauge in self.attributes), 1)[0]
        return Past(*self.reader.read(unit), fixed, unit.failure is not None, weight)

    def outlook(self, units: Sequence[Unit]) -> "Outlook":
        """By all the members together, from each unit's last reading."""
        signs = [[member.indices.signs(past)[0][-1] for member in self.members] for past in map(self.past_of, units)]
        parts = [member.network.mixture(np.array(own)) for member, *own in zip(self.members, *signs, strict=True)]
        shares, means, deviations = (np.hstack([getattr(one, name) for one in parts]) for name in vars(parts[0]))
        ages = np.array([unit.age for unit in units]) / self.reader.step
        return Outlook(self, self.widened(Mixture(shares / len(parts), means, deviations)), ages)

    def widened(self, mixture: Mixture) -> Mixture:
        return replace(mixture, deviations=np.hypot(self.widening * mixture.deviations, UNSEEN / sqrt(self.failures)))

    def scaled(self, steps: Vector) -> Vector:
        """Return lives on the networks' scale."""
        return np.log(steps / self.usual + SOON)


@dataclass(frozen=True)
class Lives:
    """A unit is a value of each of the `key_names`. With no failure, no `life` is known."""

    key_names: tuple[str, ...]
    life: Life | None


@dataclass(frozen=True, eq=False)
class Outlook:
    """The remaining lives of some units of those `ages`. Its answers are in the input's units."""

    life: Life
    mixture: Mixture
    ages: Vector

    @property
    def reach(self) -> Vector:
        """How far ahead the table speaks of each unit."""
        life = self.life
        followed = np.inf if life.followed is None else life.followed
        return np.maximum(followed - self.ages, life.usual / 2) * life.reader.step

    def quantile(self, chance: float) -> Vector:
        """Infinite where it lies beyond the `reach`."""
        lives = np.maximum(np.exp(self.mixture.quantile(chance)) - SOON, 0) * self.life.usual * self.life.reader.step
        return np.where(lives > self.reach, np.inf, lives)

    def chance_within(self, length: float) -> Vector:
        """Beyond the `reach`, units are taken to go on failing at their average rate up to there."""
        known = np.minimum(length, self.reach)
        chances = self.mixture.below(self.life.scaled(known / self.life.reader.step))
        return 1 - np.maximum(1 - chances, TINY_VARIANCE) ** (length / known)


def attribute_of(name: str, units: Sequence[Unit]) -> Vector:
    """Return its number or its code for each unit, or NaN."""
    given = (unit.attributes.get(name, np.nan) for unit in units)
    return np.array([category_code(value) if isinstance(value, str) else value for value in given])
