"""Chooses each output's transform for the pairs, and the kernel that they all share."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pairgp.model.experts.alone import fit_alone
from pairgp.model.experts.effort import QUICK
from pairgp.model.inputs.options import Kernel
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import FEWEST_TO_FIT

SAMPLED_OUTPUTS = 6  # So many choose the kernel for all.
FIRST_KERNEL: Kernel = "matern32"
SMOOTHNESS_PENALTY, MANY_PAIRS = 0.05, 100  # Nats per point. A smoother kernel makes each long pair twice as slow.
LONGEST_GAUSSIAN = 64  # Points on one input. Beyond, the smoothest Matérn kernel costs far less.
LOG_PENALTY = 0.1  # Nats per point. Logs make errors in the largest values larger, so they must clearly fit better.
LOG_CHANCE = 1.5  # Over √n: what chance alone may add to that.
FEWEST_FOR_LOGS = 30


def prefers_logs(series: Series) -> bool:
    """Whether its residuals from its neighbours grow with its level, by more than chance. The values are positive."""
    series = series.in_order()
    if len(series) < FEWEST_FOR_LOGS:
        return False
    x = series.x / np.maximum(series.x.std(axis=0), SMALLEST_DEVIATION)
    x, y = x - x[0], series.y
    nearest = KDTree(x).query(x, min(1 + 2 * x.shape[1], len(y) // 4))[1]
    plain, logs = (
        np.var(values - values[nearest].mean(axis=1)) for values in (y / np.exp(np.log(y).mean()), np.log(y))
    )
    return bool(plain > logs * np.exp(2 * (LOG_PENALTY + LOG_CHANCE / np.sqrt(len(y)))))


def choose_kernel(draft: Plan, series: Mapping[str, Series]) -> Plan:
    """By fitting a few outputs alone. Where a rougher kernel is better, a smoother one is not tried."""
    if draft.options.kernel != "auto":
        return draft
    sample = [series[name] for name in _sample_of(draft, series)]
    first = _try(_with_kernel(draft, FIRST_KERNEL), sample, [None] * len(sample))
    rough = _try(_with_kernel(draft, "matern12"), sample, first.parameters)
    if rough.cost < first.cost:
        return rough.plan
    is_long = first.plan.design.is_markov and max(one.count for one in draft.planned.values()) > LONGEST_GAUSSIAN
    smooth = _try(_with_kernel(draft, "matern52" if is_long else "gaussian"), sample, first.parameters)
    penalty = SMOOTHNESS_PENALTY * sum(map(len, sample)) if is_long and draft.pair_count > MANY_PAIRS else 0.0
    return smooth.plan if smooth.cost + penalty < first.cost else first.plan


class _Trial(NamedTuple):
    plan: Plan
    cost: float
    parameters: list[Parameters]


def _try(plan: Plan, sample: Sequence[Series], starts: Sequence[Parameters | None]) -> _Trial:
    fits = [fit_alone(plan.design, plan.points(one), start, QUICK) for one, start in zip(sample, starts, strict=True)]
    return _Trial(plan, sum(fit.objective for fit in fits), [fit.parameters for fit in fits])


def _sample_of(plan: Plan, among: Collection[str]) -> list[str]:
    """Evenly spread over the outputs, a lone target among them."""
    names = [name for name in among if plan.planned[name].count >= FEWEST_TO_FIT and not plan.planned[name].constant]
    names.sort(key=lambda name: plan.planned[name].scale.centre)  # Their order and their names must not matter.
    spread = [names[i * len(names) // SAMPLED_OUTPUTS] for i in range(SAMPLED_OUTPUTS) if names]
    lone_target = [name for name in plan.targets if name in names] if len(plan.targets) == 1 else []
    return list(dict.fromkeys(lone_target + spread))


def _with_kernel(plan: Plan, kernel: Kernel) -> Plan:
    return replace(plan, options=plan.options.model_copy(update={"kernel": kernel}))
