"""The pooled model, which also reads how each series' drifting drivers change from the origin to the step ahead."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal, Self

from pairgp.model.experts.expert import Expert, Need, Posterior
from pairgp.model.experts.group import Group
from pairgp.model.experts.pooled.expert import Pooled
from pairgp.model.experts.presence import Presence
from pairgp.model.experts.problem import Problem
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import Matrix, Vector


@dataclass(frozen=True, kw_only=True)
class PooledDrivers(Expert):
    """It serves the series that have drivers of all its `variables`, which are in the order of its `needs`."""

    odds, inside = Pooled.odds, Pooled.inside
    name: Literal["pooled drivers"] = "pooled drivers"
    pooled: Pooled
    variables: tuple[str, ...]

    @classmethod
    def can_learn(cls, plan: Plan, points: int) -> bool:
        return Pooled.can_learn(plan, points)

    @classmethod
    def learn(cls, group: Group) -> list[Self]:
        plan, stored = group.plan, group.stored
        drifting = {name: _drifting(plan, name) for name in group.series}
        if not (usual := Counter(tuple(own) for own in drifting.values() if own).most_common(1)):
            return []
        drivers = {
            name: [stored[one] for one in own.values()] for name, own in drifting.items() if tuple(own) == usual[0][0]
        }
        found = Pooled.of(plan, {name: group.series[name] for name in drivers}, drivers)
        return [cls(pooled=one, variables=usual[0][0]) for one in found]

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        own, ranked = _drifting(problem.plan, problem.name), {rank.source for rank in problem.ranking}
        needs = tuple(Need(name, 1 / len(own)) for name in own.values())
        learned = [one for one in problem.learned if isinstance(one, cls) and one.variables == tuple(own)]
        return [
            replace(one, pooled=pooled, needs=needs)
            for one in learned
            for pooled in Pooled.fit(replace(problem, learned=[one.pooled]))
            if ranked.issuperset(own.values())
        ]

    def condition(self, problem: Problem) -> Posterior:
        return self.pooled.ahead_of(problem.target, [problem.series[need.source] for need in self.needs])

    def availability(self, presence: Presence, x: Matrix) -> Vector:
        return self.pooled.availability(presence, x) * super().availability(presence, x)


def _drifting(plan: Plan, name: str) -> dict[str, str]:
    """By variable."""
    names = plan.adjustments[name].drifting if name in plan.adjustments else ()
    return dict(sorted((plan.meaning_of(one).variable or one, one) for one in names))
