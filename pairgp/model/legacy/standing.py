"""How well a team or a structure did, and which sources it relies on."""

from dataclasses import dataclass, field

import numpy as np

from pairgp.model.experts.presence import Presence
from pairgp.model.plumbing.arrays import Matrix, Vector


@dataclass(frozen=True)
class OldStanding:
    """A member's record.

    `score` is the log density of the target's `count` values, and `reliance` is each source's share of the answer.
    """

    score: float = 0.0
    count: int = 0
    reliance: dict[str, float] = field(default_factory=dict)
    lags: dict[str, float] = field(default_factory=dict)
    support: float = 0.0
    """How surely its sources help at all, from 0 to 1."""
    error: float | None = None
    """The error in trial gaps. Where two members both have one, it counts in place of the score."""
    tolerance: float = 0.1
    """The share of its sources that it can do without."""

    def regret(self, presence: Presence, x: Matrix) -> Vector:
        """Return, at each input, the share of the reliance that is on absent sources, or zero if that is tolerable."""
        shares = np.array(list(self.reliance.values()))
        present = presence.at(x, {name: self.lags.get(name, 0.0) for name in self.reliance})
        regret: Vector = shares @ ~present / max(shares.sum(), 1e-300)
        return regret * (regret > self.tolerance)
