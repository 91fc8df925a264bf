"""What an expert is given: a target, its sources, and what the earlier stages found."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pairgp.model.adjustment.effects import Effects
from pairgp.model.experts.basis.sources import SourceCurve
from pairgp.model.experts.effort import FULL, Effort
from pairgp.model.experts.pair.linking import Evidence
from pairgp.model.experts.presence import Presence
from pairgp.model.experts.ranking import Rank
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan, PlannedOutput
from pairgp.model.plumbing.records import Record
from pairgp.model.process.estimator import Fitted
from pairgp.model.process.parameters import Parameters
from pairgp.model.readings.cleaning import Cleaning

OUTLASTING_SHARE = 0.25  # A target is young if a source reaches past its end by this share of the target's span.


@dataclass(frozen=True)
class OutputFit(Record):
    """The fit of one output by itself. `folds` holds a fit for each fold of the paper's cross-validation."""

    stored_as = "output"
    name: str
    whole: Fitted
    folds: tuple[Fitted, ...] = ()
    structures: tuple[Structure, ...] = ()
    """The same parts on several scales and priors, the best first."""
    cleaning: Cleaning = field(default_factory=Cleaning)

    @property
    def key(self) -> str:
        return self.name

    @property
    def best_structure(self) -> Structure | None:
        return self.structures[0] if self.structures else None

    def values(self, plan: Plan, stored: Mapping[str, Series]) -> Series:
        """Return the values that experts see: the stored readings, adjusted for declared drivers and cleaned."""
        return self.cleaning.applied(plan.adjusted(stored, self.name))

    def evidence_alone(self, plan: Plan, values: Series) -> float:
        """Return the evidence of the single-output process, in the output's own units."""
        return self.whole.log_likelihood + float(np.log(plan.planned[self.name].scale.map.slope(values.y)).sum())


@dataclass(frozen=True)
class PairFit(Record):
    """The fit of two outputs together."""

    stored_as = "pair"
    first: str
    second: str
    parameters: Parameters
    log_likelihood: float
    penalty_strength: float
    evidence: Evidence

    @property
    def key(self) -> tuple[str, str]:
        return self.first, self.second

    def gain_for(self, target: str) -> float:
        """Return the nats by which the other output helps the target, through their dependence alone."""
        return min(self.evidence.gains[target == self.second], self.evidence.dependence)

    def other(self, name: str) -> str:
        return self.second if name == self.first else self.first


@dataclass(frozen=True, eq=False)
class Problem:
    """One target's forecasting problem.

    `name` is the target's. `series` holds the cleaned values of the target and its sources, all on the target's axis.
    """

    plan: Plan
    name: str
    series: Mapping[str, Series]
    outputs: Mapping[str, OutputFit]
    pairs: Mapping[str, PairFit]
    """The target's pair with each source, by the source's name."""
    ranking: Sequence[Rank] = ()
    """The sources that a fit may use, the most informative first."""
    learned: Sequence[object] = ()
    """What the experts learned from the target's group."""
    effort: Effort = FULL
    leading: frozenset[str] = frozenset()
    """Sources that will be there only at their lags, and so are of no use to an expert that knows no lag."""
    curves: dict[tuple[Series, bool], SourceCurve] = field(default_factory=dict)
    """A cache of sources' curves for all experts and windows, by series and by whether the target is on logs."""
    effects: Effects = field(default_factory=Effects)
    """The declared drivers' effects, which were taken out of the target and must go back into its answers."""

    @cached_property
    def target(self) -> Series:
        return self.series[self.name].in_order()

    @property
    def planned(self) -> PlannedOutput:
        return self.plan.planned[self.name]

    @cached_property
    def presence(self) -> Presence:
        return Presence(self.target, self.series, self.plan.recipe)

    @cached_property
    def evidence_alone(self) -> float:
        return self.outputs[self.name].evidence_alone(self.plan, self.target)

    @property
    def simultaneous(self) -> list[Rank]:
        """The ranking without leading sources and declared drivers, for an expert that reads sources at no lag."""
        left_out = {*self.leading, *self.plan.own_drivers(self.name)}
        return [rank for rank in self.ranking if rank.source not in left_out]

    @property
    def leans_on_sources(self) -> bool:
        """Whether any `simultaneous` source is expected to be there when the target is asked."""
        return any(self.effort.for_source(rank.source).searches for rank in self.simultaneous)

    @property
    def is_young(self) -> bool:
        """Whether any `simultaneous` source outlasts the target."""
        sources = (self.series[rank.source] for rank in self.simultaneous)
        return self.plan.dimensions == 1 and any(outlasts(source, self.target) for source in sources)

    def among(self, sources: Collection[str], leading: frozenset[str] = frozenset()) -> "Problem":
        """Return the problem with only these sources in its ranking, as for an outage."""
        return replace(self, ranking=[rank for rank in self.ranking if rank.source in sources], leading=leading)


def outlasts(source: Series, target: Series) -> bool:
    """Return whether the source reaches well past the target's end. Both are on one input."""
    return not len(target) or bool(source.x.max(initial=-np.inf) > target.x.max() + OUTLASTING_SHARE * np.ptp(target.x))
