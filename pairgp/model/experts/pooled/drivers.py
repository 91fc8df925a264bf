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
    """A pooled model for the series that have drivers of all its `variables`, which are in the order of `needs`."""

    odds = Pooled.odds
    inside = Pooled.inside
    name: Literal["pooled drivers"] = "pooled drivers"
    pooled: Pooled
    variables: tuple[str, ...]

    @classmethod
    def can_learn(cls, plan: Plan, points: int) -> bool:
        return Pooled.can_learn(plan, points)

    @classmethod
    def learn(cls, group: Group) -> list[Self]:
        """Learn from the series that have the group's commonest set of drifting drivers."""
        drifting = {name: _drifting_drivers(group.plan, name) for name in group.series}
        counts = Counter(tuple(by_variable) for by_variable in drifting.values() if by_variable)
        if not counts:
            return []
        variables = counts.most_common(1)[0][0]
        drivers = {
            name: [group.stored[driver] for driver in by_variable.values()]
            for name, by_variable in drifting.items()
            if tuple(by_variable) == variables
        }
        models = Pooled.of(group.plan, {name: group.series[name] for name in drivers}, drivers)
        return [cls(pooled=model, variables=variables) for model in models]

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        drivers = _drifting_drivers(problem.plan, problem.name)
        ranked = {rank.source for rank in problem.ranking}
        needs = tuple(Need(name, 1 / len(drivers)) for name in drivers.values())
        learned = [
            record for record in problem.learned if isinstance(record, cls) and record.variables == tuple(drivers)
        ]
        return [
            replace(record, pooled=pooled, needs=needs)
            for record in learned
            for pooled in Pooled.fit(replace(problem, learned=[record.pooled]))
            if ranked.issuperset(drivers.values())
        ]

    def condition(self, problem: Problem) -> Posterior:
        return self.pooled.ahead_of(problem.target, [problem.series[need.source] for need in self.needs])

    def availability(self, presence: Presence, x: Matrix) -> Vector:
        return self.pooled.availability(presence, x) * super().availability(presence, x)


def _drifting_drivers(plan: Plan, name: str) -> dict[str, str]:
    """Return the names of a series' drifting drivers, by variable and sorted by it."""
    names = plan.adjustments[name].drifting if name in plan.adjustments else ()
    return dict(sorted((plan.meaning_of(driver).variable or driver, driver) for driver in names))
