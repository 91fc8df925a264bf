"""The protocol that every expert implements. An expert is one way to forecast a target.

To add one, write a frozen subclass of `Expert` and list it in `registry.py`. `repeats.py` is a small example. Only
`fit` and `condition` are required:

1. `Expert.fit` returns instances of the subclass. These are the target's *candidates*, and are stored as JSON.
2. `Expert.condition` joins a candidate with the current data, and returns a `Posterior`.
3. `Posterior.forecast` returns a `Distribution`, which may be any quantile function.

Validation, weights, calibration and storage are the same for every expert. In the shapes below, m is the number of
inputs that are asked, and D is the number of input dimensions.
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
    """A source that a candidate reads, as it was `lag` earlier, and its `share` of what the candidate says.

    A candidate's shares add up to one. The lag is in the input's units.
    """

    source: str
    share: float
    lag: float = 0.0


class Posterior(ABC):
    """A candidate, conditioned on data. Inputs and answers are in the user's units."""

    nbytes = 0
    """The memory that the posterior holds, in bytes. It counts towards the limit of the cache."""

    @abstractmethod
    def forecast(self, x: Matrix) -> Distribution:
        """Return the distribution of a new reading at each input.

        Args:
            x: The inputs, of shape (m, D). `explain` also asks where the candidate's availability is zero, so every
                input needs an answer.
        """

    def correlation(self, x: Matrix) -> Matrix | None:
        """Return the noise-free curve's correlation between inputs, of shape (m, m). Paths and totals use it.

        None leaves the correlation to the other candidates.

        Args:
            x: The inputs, of shape (m, D).
        """
        return None

    def leave_one_out(self) -> Distribution | None:
        """Return the distribution of each of the target's readings, in order, given all the other points.

        Anomalies are scored by it. None leaves that to the other candidates.
        """
        return None

    def components(self, x: Matrix) -> dict[str, Vector]:
        """Return named parts of the forecast, each of shape (m,), which add up to about its mean. There may be none.

        Args:
            x: The inputs, of shape (m, D).
        """
        return {}

    def members(self, x: Matrix) -> Iterator[tuple[str, float, Distribution]]:
        """Yield the name, share and forecast of each member, if `explain` should list the candidate's members singly.

        Args:
            x: The inputs, of shape (m, D).
        """
        yield from ()


@dataclass(frozen=True, kw_only=True)
class Expert(ABC):
    """A way to forecast a target. An instance is one fitted candidate.

    A subclass's fields hold all that its answers depend on, in types that JSON can store. It narrows `name` to a
    `Literal` of its own, which identifies its stored records.
    """

    odds: ClassVar[tuple[float, float]] = (0.0, 0.0)
    """The prior log odds against other experts: between the target's inputs, and ahead of them."""
    inside: ClassVar[bool] = True
    """Whether the expert can answer between the target's inputs."""
    rivals_all: ClassVar[bool] = False
    """Whether it is weighed and validated against the blend of all the others, whose own weights it leaves alone."""
    needs_own_windows: ClassVar[bool] = False
    """Whether a target that has this expert is always validated, because other series' windows say nothing of it."""
    proves_links: ClassVar[bool] = False
    """Whether the sources that it reads count as linked, because they have passed a test of its own."""
    multiplies_pairs: ClassVar[bool] = False
    """Whether the shares of its needs are the exponents of the target's pairs, which the list of pairs reports."""

    name: str
    """The expert's name in stored records and in the rows of `validation`."""
    variant: str = ""
    """A label that tells apart the candidates of one fit that differ in kind, such as in their scale."""
    outage: int = 0
    """The number of the outage that a fallback was fitted for, or zero for a fit with all the sources."""
    evidence: float | None = None
    """The log density of the target's values in their own units, less a penalty for any search, in nats.

    It sets the prior weight. An expert with no likelihood leaves it out.
    """
    has_deterministic_trend: bool = False
    """Whether the level keeps to a line, so that the evidence is about the whole shape and not just the next step."""
    needs: tuple[Need, ...] = ()
    """The sources that the candidate reads."""
    tolerance: float = 0.0
    """The share of its needs that the candidate can do without, from 0 to 1."""

    @classmethod
    def check(cls, options: ModelOptions) -> None:
        """Raise `InvalidInput` if the expert cannot serve these options here. It is called before any work is done.

        Args:
            options: The model options that the fit was asked for.
        """
        return

    @classmethod
    def pin(cls, options: ModelOptions) -> dict[str, dict[str, str]]:
        """Return what the expert takes from outside the data, such as a network's revision, under the expert's name.

        It is settled once for a fit, and every later stage reads it from `plan.pinned`.

        Args:
            options: The model options that the fit was asked for.
        """
        return {}

    @classmethod
    def can_learn(cls, plan: Plan, points: int) -> bool:
        """Return whether `learn` is to be called for a group.

        Args:
            plan: The plan of the whole fit.
            points: The number of readings in all the group's series.
        """
        return False

    @classmethod
    def learn(cls, group: Group) -> Sequence[Self]:
        """Return records that are learned from many like series at once. `fit` finds them in `problem.learned`.

        A group that is validated is first given without its held-out readings. If the expert learns nothing from that,
        it is left out for the whole group too.

        Args:
            group: The series to learn from.
        """
        return ()

    @classmethod
    @abstractmethod
    def fit(cls, problem: Problem) -> Sequence[Self]:
        """Return the expert's candidates for a target, or none if it has nothing to say.

        It is called again with fewer sources, for outages, and without the held-out readings, for validation.

        Args:
            problem: The target, its ranked sources, what the earlier stages found, and the effort to spend.
        """

    @abstractmethod
    def condition(self, problem: Problem) -> Posterior:
        """Return the candidate's posterior, given the data.

        Args:
            problem: The target and its sources. Their series may have changed since the fit.
        """

    def log_odds(self, ahead: bool) -> float:
        """Return the candidate's log odds before any data.

        Args:
            ahead: Whether the question lies beyond the target's inputs, and not between them.
        """
        return self.odds[ahead]

    def title(self, target: str) -> str:
        """Return what `explain` calls the candidate.

        Args:
            target: The target's name.
        """
        return f"({self.name})"

    def warnings(self, plan: Plan, target: str) -> Sequence[Notice]:
        """Return what a user should know about a forecast that the candidate has a part in.

        Args:
            plan: The plan of the whole fit.
            target: The target's name.
        """
        return ()

    def availability(self, presence: Presence, x: Matrix) -> Vector:
        """Return how much say the candidate has at each input, from 0 to 1, in the shape (m,).

        By default this is the share of its needs that is present, divided by 1 − `tolerance` and capped at 1.

        Args:
            presence: Where the target and its sources have readings.
            x: The inputs, of shape (m, D).
        """
        if not self.needs or self.tolerance == 1:
            return np.ones(len(x))
        present = presence.at(x, {need.source: need.lag for need in self.needs})
        # Unlike a product of matrices, this makes no copy of the flags as numbers.
        absent: Vector = np.einsum("i,ij->j", [need.share for need in self.needs], ~present)
        return np.clip((1 - absent) / (1 - self.tolerance), 0, 1)
