"""How much work a fit gets. The experts read these settings, and `fitting/budget.py` decides who gets which."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pairgp.model.experts.structured.structure import Structure
from pairgp.model.process.estimator import FINE_TOLERANCE, ROUGH_TOLERANCE
from pairgp.model.process.solvers.vecchia import MOST_CLUSTERS

RUN_LENGTH = 256  # Consecutive points in one run of a structure's sample.
OFTEN_PRESENT = 0.25  # A source is often present if it covers over this share of the likely questions.


@dataclass(frozen=True)
class Effort:
    """The settings that decide how much work a fit does. The defaults are those of a full fit."""

    clusters: int = MOST_CLUSTERS
    """How many clusters of a long series' points a process is fitted to."""
    tolerance: float = FINE_TOLERANCE
    """The gain, in nats, below which the descent of a process stops."""
    runs: int = 8
    """How many runs of `RUN_LENGTH` points a structure is fitted to."""
    is_aimed: bool = False
    """Whether the fit is meant for the steps ahead, so that the recent past counts most."""
    slack: float = 1.0
    """A factor on the tolerance of a structure's fit."""
    explores: bool = True
    """Whether to try alternatives to the first good answer: other starts, other scales and fewer parts."""
    searches: bool = True
    """Whether sources are optimised. If not, a source keeps its initial parameters and its plainest effects."""
    starts: Sequence[Structure] = ()
    """Structures of like series, where the search for another begins."""
    standby: frozenset[str] = frozenset()
    """Sources that have no reading where the target is likely to be asked."""
    least_gain: float = 0.0
    """The nats per point that sources must gain to be worth a search."""

    def for_source(self, name: str) -> "Effort":
        """Return the effort for one source. A source on standby gets no search."""
        return replace(self, searches=False) if name in self.standby else self

    def for_validation(self) -> "Effort":
        """Return the effort for a fit that serves only to be scored."""
        return replace(self.quick(), runs=min(self.runs, QUICK.runs), standby=self.standby, least_gain=self.least_gain)

    def quick(self) -> "Effort":
        """Return an effort with the same points and starts, and no search for alternatives."""
        return replace(QUICK, runs=self.runs, is_aimed=self.is_aimed, starts=self.starts)

    def for_effects(self, best_source: str, presence: float, gain: float, count: int) -> "Effort":
        """Return the effort for fitting sources' effects: as much as the best source can repay.

        Args:
            best_source: The source that ranks first.
            presence: The share of the likely questions at which it has a reading.
            gain: What the sources together explain, in nats.
            count: The number of the target's points.
        """
        if best_source in self.standby and not presence:
            return replace(self.quick(), runs=QUICK.runs // 2, searches=False)
        gains_little = count > RUN_LENGTH and gain < self.least_gain * min(count, self.runs * RUN_LENGTH)
        return replace(
            self.quick(), runs=self.runs if presence > OFTEN_PRESENT else QUICK.runs, searches=not gains_little
        )


FULL = Effort()
QUICK = Effort(clusters=8, tolerance=ROUGH_TOLERANCE, runs=4, slack=5.0, explores=False)
