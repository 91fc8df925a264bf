"""A whole fit in this process, by the same stages that the workers run."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pairgp.errors import unknown_output
from pairgp.model.fitting.cores import in_turn
from pairgp.model.fitting.fits import Fits
from pairgp.model.fitting.outputs import OutputFit, fit_output
from pairgp.model.fitting.pairs import PairFit, fit_pair
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.targets import fit_target
from pairgp.model.fitting.teams import TargetFit
from pairgp.model.series import Series

Each = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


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


def run_stages(plan: Plan, series: Mapping[str, Series], each: Each = in_turn) -> WholeFit:
    """`each` does a stage's items."""
    outputs = {one.name: one for one in each(lambda name: fit_output(plan, series[name]), plan.outputs)}
    pairs = gather(plan, each(lambda names: fit_pair(plan, series, outputs, names[0], names[1]), list(plan.pairs())))
    targets = each(lambda name: fit_target(plan, series, outputs, pairs[name], name), plan.targets)
    return WholeFit(plan, outputs, pairs, {one.name: one for one in targets})


def gather(plan: Plan, fitted: Iterable[PairFit]) -> dict[str, dict[str, PairFit]]:
    pairs: dict[str, dict[str, PairFit]] = {name: {} for name in plan.outputs}
    for pair in fitted:
        pairs[pair.first][pair.second] = pairs[pair.second][pair.first] = pair
    return pairs
