"""A target of format 1 or 2, and how its teams and structures answer together."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pairgp.model.experts.problem import Problem
from pairgp.model.fitting.ensemble import ExpertView
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.legacy.blend import Blend
from pairgp.model.legacy.contest import Contest
from pairgp.model.legacy.outlook import BoundedBlend
from pairgp.model.legacy.paired import PairedPanel
from pairgp.model.legacy.records import OldOutputFit, OldRecipe, PooledFit, TeamFit, Variants
from pairgp.model.legacy.standing import OldStanding
from pairgp.model.legacy.structured import StructuredPanel
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.posterior import as_correlation

Panel = PairedPanel | StructuredPanel


@dataclass(frozen=True)
class OldTargetFit(TargetFit):
    own_weight: float = 0.0
    pooled_sources: tuple[str, ...] = ()
    pooled: tuple[PooledFit, ...] = ()
    standing: OldStanding = field(default_factory=OldStanding)
    reserves: tuple[TeamFit, ...] = ()
    """Teams of fewer sources, for where some are absent."""
    structures: tuple[Variants, ...] = ()
    """The structures that use the sources."""
    own_error: float | None = None

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*(link.source for link in self.links), *self.pooled_sources]))

    @property
    def expert_count(self) -> int:
        return 2 + len(self.links) + len(self.pooled)

    def condition(self, problem: Problem) -> "Panels":
        return Panels(self, problem)


class Panels:
    """The `Answers` of a target of format 1 or 2."""

    def __init__(self, fit: OldTargetFit, problem: Problem) -> None:
        team = TeamFit(fit.name, fit.links, fit.own_weight, fit.pooled_sources, fit.pooled, fit.standing)
        self._problem = problem
        self._teams = [team, *fit.reserves]
        self._structures: list[Variants] = []
        output = problem.outputs[fit.name]
        if isinstance(output, OldOutputFit) and (alone := output.structure):
            self._structures = [*fit.structures, replace(alone, standing=replace(alone.standing, error=fit.own_error))]
        self._observed = problem.target
        self._series = problem.series
        self._domain = problem.planned.domain
        self._contest = Contest(
            [member.standing for member in self._teams], [member.standing for member in self._structures]
        )
        self._presence = problem.presence
        self._panels = dict[int, Panel]()
        self.nbytes = sum(self._panel(index).nbytes for index in self._contest.contenders())

    def forecast(self, x: Matrix, lowest: Vector | float = -np.inf, highest: Vector | float = np.inf) -> BoundedBlend:
        parts = [(panel.blend(x[rows]), rows, weights) for panel, rows, weights in self._speakers(x)]
        blend = Blend.of(parts, len(x)).with_disagreement()
        recipe = self._problem.plan.recipe
        has_tails = isinstance(recipe, OldRecipe) and recipe.tails
        return BoundedBlend(blend.with_heavy_tails() if has_tails else blend, self._domain, lowest, highest)

    def leave_one_out(self) -> BoundedBlend:
        speakers = self._speakers(self._observed.x)
        parts = [(panel.left_out_blend().take(rows), rows, weights) for panel, rows, weights in speakers]
        return BoundedBlend(Blend.of(parts, len(self._observed)), self._domain)

    def correlation(self, x: Matrix) -> Matrix:
        total = np.zeros((len(x), len(x)))
        for panel, rows, weights in self._speakers(x):
            total[np.ix_(rows, rows)] += panel.correlation(x[rows]) * np.sqrt(np.outer(weights, weights))
        return as_correlation(total)

    def opinions(self, x: Matrix) -> list[ExpertView]:
        """Return each expert's view. If several panels have the expert, the one that is chosen at each x gives it."""
        chosen, weights = self._contest.judge(self._presence, x)
        views: dict[str, tuple[Vector, Vector, Vector]] = {}
        for index in sorted({0, *np.flatnonzero(chosen.any(axis=1)).tolist()}):
            for name, weight, mean, variance in self._panel(index).opinions(x):
                old_mean, old_variance, old_weights = views.get(name, (mean, variance, np.zeros(len(x))))
                mean, variance = np.where(chosen[index], [mean, variance], [old_mean, old_variance])
                views[name] = mean, variance, old_weights + weight * weights[index]
        return [
            ExpertView(name, float(shares.mean()), mean, variance, shares)
            for name, (mean, variance, shares) in views.items()
        ]

    def components(self, x: Matrix, mean: Vector) -> dict[str, Vector]:
        chosen, _ = self._contest.judge(self._presence, x)
        parts: dict[str, Vector] = {"level": np.zeros(len(x))}
        for index in range(len(self._teams), len(chosen)):
            panel = self._panel(index)
            if isinstance(panel, StructuredPanel) and chosen[index].any():
                for name, values in panel.components(x[chosen[index]]).items():
                    parts.setdefault(name, np.zeros(len(x)))[chosen[index]] = values
        if not self._structures:
            parts["level"] = self._alone.blend(x).mean()
        rest = mean - sum(parts.values())
        with_sources = chosen[[index for index, team in enumerate(self._teams) if team.has_sources]].any(axis=0)
        parts["level"] += rest * ~with_sources
        return parts | ({"sources": rest * with_sources} if with_sources.any() else {})

    @cached_property
    def _alone(self) -> Panel:
        return PairedPanel(TeamFit(self._observed.name, (), 1.0), self._problem)

    def _speakers(self, x: Matrix) -> Iterator[tuple[Panel, Indices, Vector]]:
        """Yield each panel that has weight at some rows of `x`, with those rows and its weights there."""
        for index, weights in enumerate(self._contest.judge(self._presence, x)[1]):
            if len(rows := np.flatnonzero(weights)):
                yield self._panel(index), rows, weights[rows]

    def _panel(self, index: int) -> Panel:
        if index not in self._panels:
            if index < len(self._teams):
                self._panels[index] = PairedPanel(self._teams[index], self._problem)
            else:
                structure = self._structures[index - len(self._teams)]
                self._panels[index] = StructuredPanel(structure, self._observed, self._series)
        return self._panels[index]
