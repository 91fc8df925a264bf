"""All that is stored about one target."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pairgp.model.experts.problem import OutputFit, PairFit, Problem
from pairgp.model.experts.registry import Candidate
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.fitting.account import Findings, Link
from pairgp.model.fitting.ensemble import Answers, Ensemble, Weighting
from pairgp.model.interface.results import ValidationRow
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import Record
from pairgp.notices import Notice


@dataclass(frozen=True)
class TargetFit(Record):
    """The targets stage gives the `candidates` and the `findings`, and the weights stage the rest."""

    stored_as = "target"
    name: str
    candidates: tuple[Candidate, ...] = ()
    findings: Findings = field(default_factory=Findings)
    inside: Weighting = field(default_factory=Weighting)
    """For inputs between the target's own."""
    ahead: Weighting = field(default_factory=Weighting)
    links: tuple[Link, ...] = ()
    share: float = 1.0
    """The weight of the product of the pairs, where every source is present."""
    validation: tuple[ValidationRow, ...] = ()
    warnings: tuple[Notice, ...] = ()

    @property
    def key(self) -> str:
        return self.name

    @property
    def sources(self) -> tuple[str, ...]:
        """Those that its answers read."""
        needed = (need.source for one in self.candidates for need in one.needs)
        return tuple(dict.fromkeys([*(link.source for link in self.links), *needed]))

    @property
    def expert_count(self) -> int:
        """At most so many are listed by `explain`."""
        return len(self.links) + len({one.name for one in self.candidates})

    def condition(self, problem: Problem) -> Answers:
        return Ensemble(problem, self.candidates, self.inside, self.ahead)


@dataclass(frozen=True)
class Fits:
    """`pairs` is keyed by source."""

    plan: Plan
    target: TargetFit
    outputs: Mapping[str, OutputFit]
    pairs: Mapping[str, PairFit]

    @property
    def structure(self) -> Structure | None:
        return self.outputs[self.target.name].best_structure

    def season_lengths(self) -> list[float]:
        """Of the seasons in use, in the input's units."""
        if self.structure is None:
            return [self.plan.period] if self.plan.period else []
        return [season.length for season in self.structure.seasons]
