"""All that is stored about one target."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pairgp.model.experts.structured.structure import Structure
from pairgp.model.fitting.outputs import OutputFit
from pairgp.model.fitting.pairs import PairFit
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.teams import TargetFit


@dataclass(frozen=True)
class Fits:
    """`pairs` is keyed by source."""

    plan: Plan
    target: TargetFit
    outputs: Mapping[str, OutputFit]
    pairs: Mapping[str, PairFit]

    @property
    def structure(self) -> Structure | None:
        return self.outputs[self.target.name].structure

    @property
    def structures(self) -> list[Structure]:
        """In the order in which they speak. The last is the target's own."""
        if (own := self.structure) is None:
            return []
        return [*self.target.structures, replace(own, standing=replace(own.standing, error=self.target.own_error))]

    def season_lengths(self) -> list[float]:
        """Of the seasons in use, in the input's units."""
        if self.structure is None:
            return [self.plan.period] if self.plan.period else []
        return [season.length for season in self.structure.seasons]
