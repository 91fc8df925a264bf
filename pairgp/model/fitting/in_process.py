"""A whole fit in this process, by the same stages that the workers run."""

from collections.abc import Mapping
from dataclasses import dataclass

from pairgp.errors import unknown_output
from pairgp.model.fitting.fits import Fits
from pairgp.model.fitting.outputs import OutputFit, fit_output
from pairgp.model.fitting.pairs import PairFit, fit_pair
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.targets import fit_target
from pairgp.model.fitting.teams import TargetFit
from pairgp.model.series import Series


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


def run_stages(plan: Plan, series: Mapping[str, Series]) -> WholeFit:
    outputs = {name: fit_output(plan, series[name]) for name in plan.outputs}
    pairs: dict[str, dict[str, PairFit]] = {name: {} for name in plan.outputs}
    sources = set(plan.sources)
    for first, second in plan.pairs():
        pair = fit_pair(plan, series, outputs, first, second)
        for name in (first, second):
            if pair.other(name) in sources:
                pairs[name][pair.other(name)] = pair
    targets = {name: fit_target(plan, series, outputs, pairs[name], name) for name in plan.targets}
    return WholeFit(plan, outputs, pairs, targets)
