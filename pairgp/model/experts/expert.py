"""What an expert is: a way to forecast a target.

`fit` gives records, which are the target's *candidates*. A record and data give a `Posterior`, and that gives a
`Distribution` of any shape. Validation, weights, calibration and storage are the same for every expert.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from pairgp.model.distributions.distribution import Distribution
from pairgp.model.experts.group import Group
from pairgp.model.experts.presence import Presence
from pairgp.model.experts.problem import Problem
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.notices import Notice


class Need(NamedTuple):
    """A source that a candidate reads, as it was `lag` earlier, and its `share` of what the candidate says."""

    source: str
    share: float
    lag: float = 0.0


class Posterior(ABC):
    """A candidate, conditioned on data. Inputs have the shape (m, D), in the user's units."""

    nbytes = 0
    """The memory that it keeps."""

    @abstractmethod
    def forecast(self, x: Matrix) -> Distribution: ...

    def correlation(self, x: Matrix) -> Matrix | None:
        """(m, m), of the noise-free curve. None leaves that to the other candidates."""
        return None

    def leave_one_out(self) -> Distribution | None:
        """Each of the target's measurements, in order, given all the other points."""
        return None

    def components(self, x: Matrix) -> dict[str, Vector]:
        """Named parts of the forecast, which add up to about its mean."""
        return {}

    def members(self, x: Matrix) -> Iterator[tuple[str, float, Distribution]]:
        """If it is made of experts that `explain` lists one by one: their names, shares and forecasts."""
        yield from ()


@dataclass(frozen=True, kw_only=True)
class Expert(ABC):
    """A subclass holds all that its answers depend on, as JSON can, and narrows `name` to a literal of its own."""

    odds: ClassVar[tuple[float, float]] = (0.0, 0.0)
    """Its log odds beside other experts, before any data: between the target's inputs, and ahead of them."""
    inside: ClassVar[bool] = True
    """Whether it can answer between the target's inputs."""
    rivals_all: ClassVar[bool] = False
    """Its odds are against the blend of all the others, and so is its validation. It leaves their own weights alone."""
    needs_own_windows: ClassVar[bool] = False
    """Other series' windows say nothing of it, so a target that has it is always validated."""
    proves_links: ClassVar[bool] = False
    """It reads only sources that have passed a test of its own, so they count as linked."""
    multiplies_pairs: ClassVar[bool] = False
    """Its needs' shares are the exponents of the target's pairs, which the list of pairs reports."""

    name: str
    variant: str = ""
    """Tells apart the candidates of one fit that differ in kind, such as in their scale."""
    outage: int = 0
    """Zero for a fit with all the sources. A fallback has the number of the outage that it was fitted for."""
    evidence: float | None = None
    """The log density of the target's values in their own units, less a penalty for any search. It sets the prior
    weight. An expert with no likelihood leaves it out."""
    has_deterministic_trend: bool = False
    """Its level keeps to a line, so that its evidence is about the whole shape and not just the next step."""
    needs: tuple[Need, ...] = ()
    tolerance: float = 0.0
    """The share of its needs that it can do without."""

    @classmethod
    def check(cls, options: ModelOptions) -> None:
        """Refuses options that it cannot serve here, before any work is done."""
        return

    @classmethod
    def pin(cls, options: ModelOptions) -> dict[str, dict[str, str]]:
        """Under its name, what it takes from outside the data. It is settled once for a fit, as the plan's `pinned`."""
        return {}

    @classmethod
    def can_learn(cls, plan: Plan, points: int) -> bool:
        """Whether `learn` is to be called for a group of so many points."""
        return False

    @classmethod
    def learn(cls, group: Group) -> Sequence[Self]:
        """`fit` finds this in each problem's `learned`. If the held-out group teaches it nothing, it is left out."""
        return ()

    @classmethod
    @abstractmethod
    def fit(cls, problem: Problem) -> Sequence[Self]:
        """Its candidates, or none if it has nothing to say. It is asked again with fewer sources, for outages."""

    @abstractmethod
    def condition(self, problem: Problem) -> Posterior:
        """The problem's series may have changed since the fit."""

    def log_odds(self, ahead: bool) -> float:
        """Before any data, for one shape of question."""
        return self.odds[ahead]

    def title(self, target: str) -> str:
        """What `explain` calls it."""
        return f"({self.name})"

    def warnings(self, plan: Plan, target: str) -> Sequence[Notice]:
        """What a user should know about a forecast that it has a part in."""
        return ()

    def availability(self, presence: Presence, x: Matrix) -> Vector:
        """From 0 to 1 at each input: how much of what it needs is there."""
        if not self.needs or self.tolerance == 1:
            return np.ones(len(x))
        present = presence.at(x, {need.source: need.lag for need in self.needs})
        # Unlike a product of matrices, this makes no copy of the flags as numbers.
        absent: Vector = np.einsum("i,ij->j", [need.share for need in self.needs], ~present)
        return np.clip((1 - absent) / (1 - self.tolerance), 0, 1)
