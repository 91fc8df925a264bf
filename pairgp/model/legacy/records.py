"""The records of formats 1 and 2."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import AliasChoices, BeforeValidator, Field

from pairgp.model.experts.basis.process import BasisFit
from pairgp.model.experts.problem import OutputFit
from pairgp.model.experts.structured.drivers import Driver
from pairgp.model.experts.structured.outliers import Outliers
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.structure import StoredPart, Structure
from pairgp.model.fitting.account import Link
from pairgp.model.inputs.options import Recipe
from pairgp.model.legacy.standing import OldStanding
from pairgp.model.planning.plan import Plan
from pairgp.model.scales.output import OutputScale


def _with_sources(part: dict[str, Any]) -> dict[str, Any]:
    return part | {"sources": part["lenders"]} if "lenders" in part else part


def _formerly(old: str, new: str) -> Any:
    return Field(validation_alias=AliasChoices(old, new))


@dataclass(frozen=True)
class OldRecipe(Recipe):
    tails: bool = False


@dataclass(frozen=True)
class OldPlan(Plan):
    recipe: OldRecipe
    shortlists: Annotated[dict[str, tuple[str, ...]] | None, _formerly("partners", "shortlists")] = None
    unpaired: Annotated[dict[str, tuple[str, ...]], _formerly("followers", "unpaired")] = field(default_factory=dict)
    format: int = 2


@dataclass(frozen=True)
class OldVariant:
    """One scale of a structure, with the hyperparameters that were fitted on it."""

    scale: OutputScale
    variances: tuple[float, ...]
    rates: tuple[float, ...]
    noise: float
    weight: float


@dataclass(frozen=True)
class Variants:
    """One list of parts on several scales and priors, whose weights sum to one."""

    timeline: Timeline
    parts: tuple[Annotated[StoredPart, BeforeValidator(_with_sources)], ...]
    variants: tuple[OldVariant, ...]
    standing: OldStanding
    doubts: Outliers
    widening: float
    tails: float
    drivers: tuple[Driver, ...] = ()

    def of(self, variant: OldVariant) -> Structure:
        """Return one variant as a structure of the current format."""
        return Structure(
            self.timeline, self.parts, variant.scale, variant.variances, variant.rates, variant.noise, self.doubts
        )


@dataclass(frozen=True)
class OldOutputFit(OutputFit):
    structure: Variants | None = None

    @property
    def best_structure(self) -> Structure | None:
        """The first variant on logs if those have most of the weight, and otherwise the first of the rest."""
        if self.structure is None:
            return None
        variants = self.structure.variants
        on_logs = sum(variant.weight for variant in variants if variant.scale.log) > 0.5
        return self.structure.of(next(variant for variant in variants if variant.scale.log == on_logs))


@dataclass(frozen=True)
class PooledFit(BasisFit):
    weight: float = 0.0


@dataclass(frozen=True)
class TeamFit:
    """A stored team. The weights of its links, of the target alone and of the pooled experts sum to one."""

    name: str
    links: tuple[Link, ...]
    own_weight: float
    pooled_sources: tuple[str, ...] = ()
    pooled: tuple[PooledFit, ...] = ()
    standing: OldStanding = field(default_factory=OldStanding)

    @property
    def has_sources(self) -> bool:
        return self.own_weight < 1
