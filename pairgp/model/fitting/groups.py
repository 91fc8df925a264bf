"""The groups stage: what the experts learn from many like series at once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import log2
from typing import cast

import numpy as np

from pairgp.model.axis.cadence import usual_step
from pairgp.model.experts.expert import Expert
from pairgp.model.experts.group import Group
from pairgp.model.experts.problem import OutputFit
from pairgp.model.experts.registry import EXPERTS, Candidate
from pairgp.model.fitting.budget import speaks_for_group
from pairgp.model.fitting.drivers import varying_drivers
from pairgp.model.fitting.windows import first_held_out, windows_ahead
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import Record

LARGEST_GROUP = 256  # More series would teach little more, and several groups can be fitted side by side.


@dataclass(frozen=True)
class GroupFit(Record):
    """`held_out` was learned without the readings that the targets' windows hide."""

    stored_as = "group"
    number: int
    learned: tuple[Candidate, ...] = ()
    held_out: tuple[Candidate, ...] = ()

    @property
    def key(self) -> str:
        return str(self.number)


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


def learners(plan: Plan, number: int) -> list[type[Expert]]:
    """With none, the group's task is not worth queueing."""
    points = sum(plan.planned[name].count for name in plan.groups[number])
    return [one for one in EXPERTS if plan.recipe.ensemble and one.can_learn(plan, points)]


def fit_group(plan: Plan, series: Mapping[str, Series], output_fits: Mapping[str, OutputFit], number: int) -> GroupFit:
    names = [name for name in plan.groups[number] if name in output_fits and not plan.planned[name].constant]
    if not (experts := learners(plan, number)) or not names:
        return GroupFit(number)
    whole = {name: output_fits[name].values(plan, series) for name in names}
    early = {name: one.take(np.flatnonzero(one.x[:, 0] < first_held_out(plan, one))) for name, one in whole.items()}

    def with_drivers(name: str) -> dict[str, Series]:
        return {name: whole[name].in_order(), **varying_drivers(plan, series, whole[name])}

    def in_windows(name: str) -> list[Mapping[str, Series]]:
        return [one.seen for one in windows_ahead(plan, name, with_drivers(name))]

    targets = [name for name in names if plan.is_target(name)]
    group = Group(plan, whole, series, False, targets, lambda name: [with_drivers(name)])
    if not plan.recipe.validation:
        return GroupFit(number, _stored(expert.learn(group) for expert in experts))
    validated = [name for name in targets if speaks_for_group(plan, name)]
    held_out = {expert: expert.learn(Group(plan, early, series, True, validated, in_windows)) for expert in experts}
    learned = (expert.learn(group) for expert in experts if held_out[expert])
    return GroupFit(number, _stored(learned), _stored(held_out.values()))


def _stored(learned: Iterable[Sequence[Expert]]) -> tuple[Candidate, ...]:
    return tuple(cast(Candidate, one) for own in learned for one in own)
