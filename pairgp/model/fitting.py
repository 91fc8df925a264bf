"""A whole fit in this process, by the same steps that the workers take."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from pairgp.errors import unknown_output
from pairgp.model.ensemble import Fits
from pairgp.model.forecaster import Forecaster, Prediction
from pairgp.model.options import ModelOptions
from pairgp.model.pair import PairFit, fit_pair
from pairgp.model.plan import Plan
from pairgp.model.planning import make_plan
from pairgp.model.series import Series
from pairgp.model.single import fit_output
from pairgp.model.target import describe_pair, fit_target

_THREAD_POOLS = ThreadpoolController()


class Model:
    """A fitted model. Get one from `fit`."""

    def __init__(self, plan: Plan, series: Sequence[Series]) -> None:
        self._series = {one.name: one for one in series}
        self._output_fits = {name: fit_output(plan, self._series[name]) for name in plan.outputs}
        self._plan = plan
        self._pair_fits: dict[str, dict[str, PairFit]] = {name: {} for name in plan.outputs}
        sources = set(plan.sources)
        for first, second in plan.pairs():
            pair = fit_pair(plan, self._series, self._output_fits, first, second)
            for name in (first, second):
                if pair.other(name) in sources:
                    self._pair_fits[name][pair.other(name)] = pair
        self._target_fits = {
            name: fit_target(plan, self._series, self._output_fits, self._pair_fits[name], name)
            for name in plan.targets
        }
        self._forecasters: dict[str, Forecaster] = {}
        self.choices = plan.describe()
        self.warnings = plan.warnings

    def predict(
        self, target: str, x: ArrayLike, *, level: float = 0.95, explain: bool = False, quantiles: Sequence[float] = ()
    ) -> Prediction:
        """Forecast `target` at `x`, of shape (m,) or (m, D)."""
        with _THREAD_POOLS.limit(limits=1, user_api="blas"):
            return self._forecaster(target).predict(x, level, explain, quantiles)

    def pairs(self, target: str) -> list[dict[str, Any]]:
        """The target's pairs, with the fields of `GET /v1/fits/{id}/pairs`."""
        self._check(target)
        return [
            describe_pair(self._plan, self._pair_fits[target][link.source], target, link)
            for link in self._target_fits[target].links
        ]

    def _forecaster(self, target: str) -> Forecaster:
        self._check(target)
        if target not in self._forecasters:
            fits = Fits(self._plan, self._target_fits[target], self._output_fits, self._pair_fits[target])
            self._forecasters[target] = Forecaster(fits, self._series)
        return self._forecasters[target]

    def _check(self, target: str) -> None:
        if target not in self._target_fits:
            raise unknown_output(target, self._target_fits)


def fit(
    series: Sequence[Series],
    *,
    targets: Sequence[str] | None = None,
    sources: Sequence[str] | None = None,
    options: ModelOptions | None = None,
) -> Model:
    """Fit each target with each source. Both default to every output, and `sources=[]` fits targets alone."""
    # Matrices this small are slower on several threads, and one thread gives the workers' very answer.
    with _THREAD_POOLS.limit(limits=1, user_api="blas"):
        return Model(make_plan(series, targets, sources, options or ModelOptions()), series)
