"""The groups stage: what the experts learn from many like series at once."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from math import log2
from typing import cast

import numpy as np

from pairgp.model.axis.cadence import usual_step
from pairgp.model.experts.problem import OutputFit
from pairgp.model.experts.registry import EXPERTS, Candidate
from pairgp.model.fitting.windows import first_held_out
from pairgp.model.plan import Plan
from pairgp.model.series import Series

LARGEST_GROUP = 256  # More series would teach little more, and several groups can be fitted side by side.


@dataclass(frozen=True)
class GroupFit:
    """`held_out` was learned without the readings that the targets' windows hide."""

    number: int
    learned: tuple[Candidate, ...] = ()
    held_out: tuple[Candidate, ...] = ()


def like_series(plan: Plan, series: Mapping[str, Series]) -> tuple[tuple[str, ...], ...]:
    """Series are alike if their usual steps are. Each group has a target, and sources only while there is room."""
    targets, alike = set(plan.targets), defaultdict(list)
    for name, one in series.items():
        regular = plan.recipe.ensemble and plan.dimensions == 1 and len(one) > 1
        alike[round(log2(usual_step(np.sort(one.x[:, 0])))) if regular else None].append(name)
    groups = []
    for names in alike.values():
        own, others = ([name for name in names if (name in targets) == wanted] for wanted in (True, False))
        count = -(-len(own) // LARGEST_GROUP)
        groups += [(*own[first::count], *others[first::count])[:LARGEST_GROUP] for first in range(count)]
    return tuple(groups)


def can_learn(plan: Plan, number: int) -> bool:
    """If not, its task is not worth queueing."""
    points = sum(plan.planned[name].count for name in plan.groups[number])
    return plan.recipe.ensemble and any(points >= one.fewest_to_learn for one in EXPERTS)


def fit_group(plan: Plan, series: Mapping[str, Series], output_fits: Mapping[str, OutputFit], number: int) -> GroupFit:
    names = [name for name in plan.groups[number] if name in output_fits and not plan.planned[name].constant]
    if not plan.recipe.ensemble or not names:
        return GroupFit(number)
    whole = {name: output_fits[name].values(plan, series) for name in names}
    early = {name: one.take(np.flatnonzero(one.x[:, 0] < first_held_out(plan, one))) for name, one in whole.items()}

    def learn(group: Mapping[str, Series]) -> tuple[Candidate, ...]:
        return tuple(cast(Candidate, one) for expert in EXPERTS for one in expert.learn(plan, group, series))

    held_out = learn(early) if plan.recipe.validation else ()
    return GroupFit(number, learn(whole) if held_out or not plan.recipe.validation else (), held_out)
