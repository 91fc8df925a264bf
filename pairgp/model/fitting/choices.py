"""Chooses the transform and the kernel, by fitting a few outputs alone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import log
from typing import NamedTuple

import numpy as np

from pairgp.model.experts.alone import fit_alone
from pairgp.model.fitting.plan import Plan
from pairgp.model.options import Kernel
from pairgp.model.process.estimator import ROUGH
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.series import Series

PILOT_OUTPUTS = 6
FIRST_KERNEL: Kernel = "matern32"
OTHER_KERNELS: tuple[Kernel, ...] = ("gaussian", "matern12")
LOG_PRICE = 0.1  # Nats per point. Logs make errors in the largest values larger, so they must clearly fit better.
PILOT_CLUSTERS = 8


def choose(drafts: Sequence[Plan], series: Mapping[str, Series]) -> Plan:
    """`drafts` differ in their transform. The result has no choice left open."""
    open_kernel = drafts[0].options.kernel == "auto"
    if len(drafts) == 1 and not open_kernel:
        return drafts[0]
    pilots = [series[name] for name in _pilots(drafts[0])]
    first, *rest = [_with_kernel(draft, FIRST_KERNEL) if open_kernel else draft for draft in drafts]
    trials = [_try(first, pilots, [None] * len(pilots))]
    trials += [_try(draft, pilots, trials[0].parameters) for draft in rest]
    leader = min(trials, key=lambda trial: trial.cost)
    others = [
        _try(_with_kernel(leader.plan, kernel), pilots, leader.parameters) for kernel in OTHER_KERNELS if open_kernel
    ]
    return min([leader, *others], key=lambda trial: trial.cost).plan


class _Trial(NamedTuple):
    plan: Plan
    cost: float
    parameters: list[Parameters]


def _try(plan: Plan, pilots: Sequence[Series], starts: Sequence[Parameters | None]) -> _Trial:
    """The cost is the summed objective as a density of the user's own values, so that transforms can be compared."""
    cost, parameters = 0.0, []
    for one, start in zip(pilots, starts, strict=True):
        points, scale = plan.points(one), plan.planned[one.name].scale
        fitted = fit_alone(plan.design, points, start, PILOT_CLUSTERS, ROUGH)
        parameters.append(fitted.parameters)
        cost += fitted.objective + len(one) * log(scale.deviation)
        cost += float(np.log(one.y).sum()) + LOG_PRICE * len(one) if scale.log else 0.0
    return _Trial(plan, cost, parameters)


def _pilots(plan: Plan) -> list[str]:
    """Evenly spread over the outputs, a lone target among them."""
    names = [name for name, one in plan.planned.items() if one.count >= FEWEST_TO_FIT and not one.constant]
    spread = [names[i * len(names) // PILOT_OUTPUTS] for i in range(PILOT_OUTPUTS) if names]
    lone_target = [name for name in plan.targets if name in names] if len(plan.targets) == 1 else []
    return list(dict.fromkeys(lone_target + spread))


def _with_kernel(plan: Plan, kernel: Kernel) -> Plan:
    return replace(plan, options=plan.options.model_copy(update={"kernel": kernel}))
