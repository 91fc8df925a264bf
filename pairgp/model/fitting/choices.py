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

SAMPLED_OUTPUTS = 6  # The outputs that are fitted to choose the kernel for all.
FIRST_KERNEL: Kernel = "matern32"
SMOOTHNESS_PENALTY = 0.05  # Nats per point. A smoother kernel makes each long pair twice as slow.
MOST_PAIRS_WITHOUT_PENALTY = 100  # A fit with no more pairs than this can afford that.
LONGEST_GAUSSIAN = 64  # Points on one input. Beyond, the smoothest Matérn kernel costs far less.
LOG_PENALTY = 0.1  # Nats per point. Logs make errors in the largest values larger, so they must clearly fit better.
LOG_CHANCE = 1.5  # Divided by √n, the nats per point that logs may gain by chance.
FEWEST_FOR_LOGS = 30  # Points.


def prefers_logs(series: Series) -> bool:
    """Return whether a positive series' residuals from its neighbours grow with its level, by more than chance."""
    series = series.in_order()
    if len(series) < FEWEST_FOR_LOGS:
        return False
    x = series.x / np.maximum(series.x.std(axis=0), SMALLEST_DEVIATION)
    x = x - x[0]
    y = series.y
    nearest = KDTree(x).query(x, min(1 + 2 * x.shape[1], len(y) // 4))[1]
    plain, logs = (
        np.var(values - values[nearest].mean(axis=1)) for values in (y / np.exp(np.log(y).mean()), np.log(y))
    )
    return bool(plain > logs * np.exp(2 * (LOG_PENALTY + LOG_CHANCE / np.sqrt(len(y)))))


def choose_kernel(draft: Plan, series: Mapping[str, Series]) -> Plan:
    """Return the plan with the kernel that best fits a few outputs alone.

    If the rougher kernel beats the first one, the smoother is not tried.
    """
    if draft.options.kernel != "auto":
        return draft
    sample = [series[name] for name in _sampled_outputs(draft, series)]
    first = _fit_sample(_with_kernel(draft, FIRST_KERNEL), sample, [None] * len(sample))
    rough = _fit_sample(_with_kernel(draft, "matern12"), sample, first.parameters)
    if rough.cost < first.cost:
        return rough.plan
    is_long = first.plan.design.is_markov and max(output.count for output in draft.planned.values()) > LONGEST_GAUSSIAN
    smooth = _fit_sample(_with_kernel(draft, "matern52" if is_long else "gaussian"), sample, first.parameters)
    penalty = (
        SMOOTHNESS_PENALTY * sum(map(len, sample)) if is_long and draft.pair_count > MOST_PAIRS_WITHOUT_PENALTY else 0.0
    )
    return smooth.plan if smooth.cost + penalty < first.cost else first.plan


class _KernelFit(NamedTuple):
    plan: Plan
    cost: float
    parameters: list[Parameters]


def _fit_sample(plan: Plan, sample: Sequence[Series], starts: Sequence[Parameters | None]) -> _KernelFit:
    fits = [
        fit_alone(plan.design, plan.points(series), start, QUICK) for series, start in zip(sample, starts, strict=True)
    ]
    return _KernelFit(plan, sum(fit.objective for fit in fits), [fit.parameters for fit in fits])


def _sampled_outputs(plan: Plan, among: Collection[str]) -> list[str]:
    """Return a few outputs, evenly spread by level. If the plan has just one target, that is included."""
    names = [name for name in among if plan.planned[name].count >= FEWEST_TO_FIT and not plan.planned[name].constant]
    names.sort(key=lambda name: plan.planned[name].scale.centre)  # Their order and their names must not matter.
    spread = [names[i * len(names) // SAMPLED_OUTPUTS] for i in range(SAMPLED_OUTPUTS) if names]
    lone_target = [name for name in plan.targets if name in names] if len(plan.targets) == 1 else []
    return list(dict.fromkeys(lone_target + spread))


def _with_kernel(plan: Plan, kernel: Kernel) -> Plan:
    return replace(plan, options=plan.options.model_copy(update={"kernel": kernel}))
