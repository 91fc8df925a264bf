"""A whole fit in this process, by the same stages that the workers run."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pairgp.errors import unknown_output
from pairgp.model.experts.problem import OutputFit, PairFit
from pairgp.model.fitting.fits import Fits, TargetFit
from pairgp.model.fitting.groups import fit_group
from pairgp.model.fitting.outputs import fit_output
from pairgp.model.fitting.pairs import fit_pair
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.fitting.sections import Scope, joined, outline_of
from pairgp.model.fitting.sharing import all_pilots
from pairgp.model.fitting.targets import fit_target
from pairgp.model.fitting.weights import weigh_group
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan

Each = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def in_turn(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return list(map(work, items))


@dataclass(frozen=True)
class WholeFit:
    """`pairs` is keyed by target, and then by source."""

    plan: Plan
    outputs: dict[str, OutputFit]
    pairs: dict[str, dict[str, PairFit]]
    targets: dict[str, TargetFit]

    def of(self, target: str) -> Fits:
        if target not in self.targets:
            raise unknown_output(target, self.targets)
        return Fits(self.plan, self.targets[target], self.outputs, self.pairs[target])


def plan_table(series: Sequence[Series], scope: Scope, each: Each = in_turn) -> Plan:
    by_name = {one.name: one for one in series}

    def plan(own: Scope) -> Plan:
        return make_plan([by_name[name] for name in own.outputs], own.targets, own.sources, own.options)

    if (outline := outline_of(series, scope)) is None:
        return make_plan(series, scope.targets, scope.sources, scope.options)
    return joined(outline, each(lambda number: plan(outline.scope(number)), range(len(outline.sections))))


def run_stages(plan: Plan, series: Mapping[str, Series], each: Each = in_turn) -> WholeFit:
    """`each` does a stage's items."""
    pilots = {one.name: one for one in each(lambda name: fit_output(plan, series, name), all_pilots(plan))}
    others = [name for name in plan.outputs if name not in pilots]
    outputs = pilots | {
        one.name: one for one in each(lambda name: fit_output(plan, series, name, None, pilots), others)
    }
    outputs = {name: outputs[name] for name in plan.outputs}
    pairs = gather(plan, each(lambda names: fit_pair(plan, series, outputs, names[0], names[1]), list(plan.pairs())))
    numbers = range(len(plan.groups))
    groups = each(lambda number: fit_group(plan, series, outputs, number), numbers)

    def target(name: str) -> TargetFit:
        return fit_target(plan, series, outputs, pairs[name], groups[plan.group_of(name)], name)

    targets = {one.name: one for one in each(target, plan.targets)}
    weighed = each(lambda number: weigh_group(plan, [targets[name] for name in plan.targets_in(number)]), numbers)
    targets |= {one.name: one for group in weighed for one in group.targets}
    return WholeFit(plan, outputs, pairs, targets)


def gather(plan: Plan, fitted: Iterable[PairFit]) -> dict[str, dict[str, PairFit]]:
    pairs: dict[str, dict[str, PairFit]] = {name: {} for name in plan.outputs}
    for pair in fitted:
        pairs[pair.first][pair.second] = pairs[pair.second][pair.first] = pair
    return pairs
