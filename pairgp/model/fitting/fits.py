"""The records that a fit stores about one target."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pairgp.model.experts.problem import OutputFit, PairFit, Problem
from pairgp.model.experts.registry import Candidate
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.fitting.account import Link, TargetFindings
from pairgp.model.fitting.ensemble import Answers, Ensemble, Weighting
from pairgp.model.interface.results import ValidationRow
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import Record
from pairgp.notices import Notice


@dataclass(frozen=True)
class TargetFit(Record):
    """A fitted target. The targets stage sets `candidates` and `findings`, and the weights stage the rest."""

    stored_as = "target"
    name: str
    candidates: tuple[Candidate, ...] = ()
    findings: TargetFindings = field(default_factory=TargetFindings)
    inside: Weighting = field(default_factory=Weighting)
    """The weighting for inputs between the target's own."""
    ahead: Weighting = field(default_factory=Weighting)
    """The weighting for inputs beyond them."""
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
        """The sources that the target's answers read."""
        needed = (need.source for candidate in self.candidates for need in candidate.needs)
        return tuple(dict.fromkeys([*(link.source for link in self.links), *needed]))

    @property
    def expert_count(self) -> int:
        """The most experts that `explain` can list."""
        return len(self.links) + len({candidate.name for candidate in self.candidates})

    def condition(self, problem: Problem) -> Answers:
        return Ensemble(problem, self.candidates, self.inside, self.ahead)


@dataclass(frozen=True)
class Fits:
    """Every record that one target's answers need. `pairs` is keyed by source."""

    plan: Plan
    target: TargetFit
    outputs: Mapping[str, OutputFit]
    pairs: Mapping[str, PairFit]

    @property
    def structure(self) -> Structure | None:
        return self.outputs[self.target.name].best_structure

    def season_lengths(self) -> list[float]:
        """Return the lengths of the seasons in use, in the input's units."""
        if self.structure is None:
            return [self.plan.period] if self.plan.period else []
        return [season.length for season in self.structure.seasons]
