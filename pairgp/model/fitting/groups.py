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
from pairgp.model.fitting.budget import is_in_validation_sample
from pairgp.model.fitting.drivers import varying_drivers
from pairgp.model.fitting.windows import first_held_out, windows_ahead
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import Record

LARGEST_GROUP = 256  # Series. More would teach little more, and several groups can be fitted side by side.


@dataclass(frozen=True)
class GroupFit(Record):
    """What the experts learned from one group. `held_out` was learned without the readings that windows hide."""

    stored_as = "group"
    number: int
    learned: tuple[Candidate, ...] = ()
    held_out: tuple[Candidate, ...] = ()

    @property
    def key(self) -> str:
        return str(self.number)


def like_series(plan: Plan, series: Mapping[str, Series]) -> tuple[tuple[str, ...], ...]:
    """Group the series by their usual step. Each group has a target, and sources only while there is room."""
    targets = set(plan.targets)
    alike = defaultdict(list)
    for name, output in series.items():
        regular = plan.recipe.ensemble and plan.dimensions == 1 and len(output) > 1
        alike[round(log2(usual_step(np.sort(output.x[:, 0])))) if regular else None].append(name)
    groups = []
    for names in alike.values():
        like_targets, like_sources = (
            [name for name in names if (name in targets) == wanted] for wanted in (True, False)
        )
        count = -(-len(like_targets) // LARGEST_GROUP)
        groups += [(*like_targets[first::count], *like_sources[first::count])[:LARGEST_GROUP] for first in range(count)]
    return tuple(groups)


def learners(plan: Plan, number: int) -> list[type[Expert]]:
    """Return the experts that can learn from a group. With none, the group's task is not worth queueing."""
    points = sum(plan.planned[name].count for name in plan.groups[number])
    return [expert for expert in EXPERTS if plan.recipe.ensemble and expert.can_learn(plan, points)]


def fit_group(plan: Plan, series: Mapping[str, Series], output_fits: Mapping[str, OutputFit], number: int) -> GroupFit:
    """Let each expert learn from the group: without the hidden readings first, and if that works, from all of it."""
    names = [name for name in plan.groups[number] if name in output_fits and not plan.planned[name].constant]
    if not (experts := learners(plan, number)) or not names:
        return GroupFit(number)
    whole = {name: output_fits[name].values(plan, series) for name in names}
    early = {
        name: values.take(np.flatnonzero(values.x[:, 0] < first_held_out(plan, values)))
        for name, values in whole.items()
    }

    def with_drivers(name: str) -> dict[str, Series]:
        return {name: whole[name].in_order(), **varying_drivers(plan, series, whole[name])}

    def in_windows(name: str) -> list[Mapping[str, Series]]:
        return [window.seen for window in windows_ahead(plan, name, with_drivers(name))]

    targets = [name for name in names if plan.is_target(name)]
    group = Group(plan, whole, series, False, targets, lambda name: [with_drivers(name)])
    if not plan.recipe.validation:
        return GroupFit(number, _stored(expert.learn(group) for expert in experts))
    validated = [name for name in targets if is_in_validation_sample(plan, name)]
    held_out = {expert: expert.learn(Group(plan, early, series, True, validated, in_windows)) for expert in experts}
    learned = (expert.learn(group) for expert in experts if held_out[expert])
    return GroupFit(number, _stored(learned), _stored(held_out.values()))


def _stored(learned: Iterable[Sequence[Expert]]) -> tuple[Candidate, ...]:
    return tuple(cast(Candidate, candidate) for candidates in learned for candidate in candidates)
