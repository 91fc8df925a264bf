"""The `structure` expert: the target as the sum of its own level, seasons and calendar."""

from dataclasses import dataclass
from typing import Literal, Self

from pairgp.model.experts.expert import Expert
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.structured.posterior import StructuredPosterior


@dataclass(frozen=True, kw_only=True)
class OwnStructure(Expert):
    """One of the structures of the outputs stage, by its `position` among them."""

    name: Literal["structure"] = "structure"
    position: int

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        structures = enumerate(problem.outputs[problem.name].structures)
        return [
            cls(
                position=position,
                variant=structure.variant,
                evidence=structure.evidence,
                has_deterministic_trend=structure.has_deterministic_trend,
            )
            for position, structure in structures
        ]

    def condition(self, problem: Problem) -> StructuredPosterior:
        return StructuredPosterior(problem.outputs[problem.name].structures[self.position], problem.target, {})
