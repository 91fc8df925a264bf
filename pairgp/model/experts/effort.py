"""How much work a fit gets. The experts read these settings, and `fitting/budget.py` decides who gets which."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pairgp.model.experts.structured.structure import Structure
from pairgp.model.process.estimator import FINE, ROUGH
from pairgp.model.process.solvers.vecchia import MOST_CLUSTERS

RUN_LENGTH = 256  # Points.
OFTEN = 0.25  # Of the places where the target is likely to be asked.


@dataclass(frozen=True)
class Effort:
    """The defaults are those of a full fit."""

    clusters: int = MOST_CLUSTERS
    """A process is fitted to so many clusters of a long series' points."""
    tolerance: float = FINE
    """The gain, in nats, below which its descent stops."""
    runs: int = 8
    """A structure is fitted to so many runs of `RUN_LENGTH` points."""
    is_aimed: bool = False
    """The fit is meant for the steps ahead, so the recent past counts most."""
    slack: float = 1.0
    """A factor on the tolerance of that fit."""
    explores: bool = True
    """Whether to try alternatives to the first good answer: other starts, other scales and fewer parts."""
    searches: bool = True
    """If not, a source keeps its initial parameters and its plainest effects."""
    starts: Sequence[Structure] = ()
    """Structures of like series, where the search for another begins."""
    standby: frozenset[str] = frozenset()
    """Sources that have no reading where the target is likely to be asked."""
    least_gain: float = 0.0
    """The nats for each point that sources must gain to be worth a search."""

    def for_source(self, name: str) -> "Effort":
        return replace(self, searches=False) if name in self.standby else self

    def for_validation(self) -> "Effort":
        """For a fit that serves only to be scored."""
        return replace(self.quick(), runs=min(self.runs, QUICK.runs), standby=self.standby, least_gain=self.least_gain)

    def quick(self) -> "Effort":
        """With the same points and starts, and no search for alternatives."""
        return replace(QUICK, runs=self.runs, is_aimed=self.is_aimed, starts=self.starts)

    def for_effects(self, best_source: str, presence: float, gain: float, count: int) -> "Effort":
        """For fitting sources' effects on `count` points: as much as the best source can repay.

        Args:
            best_source: The source that ranks first.
            presence: The share of the likely questions at which it has a reading.
            gain: What the sources together explain, in nats.
            count: The target's points.
        """
        if best_source in self.standby and not presence:
            return replace(self.quick(), runs=QUICK.runs // 2, searches=False)
        is_slight = count > RUN_LENGTH and gain < self.least_gain * min(count, self.runs * RUN_LENGTH)
        return replace(self.quick(), runs=self.runs if presence > OFTEN else QUICK.runs, searches=not is_slight)


FULL = Effort()
QUICK = Effort(clusters=8, tolerance=ROUGH, runs=4, slack=5.0, explores=False)
