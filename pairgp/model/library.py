"""The model with no server: the workers' stages and the service's answers, in this process."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from datetime import date
from typing import Any

from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from pairgp.model.answers.anomalies import find_anomalies
from pairgp.model.answers.backtests import Holdout, HoldoutKind, run_window, summarise
from pairgp.model.answers.crossings import Direction, first_crossing
from pairgp.model.answers.episodes import find_episodes
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.pairs import describe_pair
from pairgp.model.answers.places import check_place
from pairgp.model.answers.predictions import Prediction, predict
from pairgp.model.fitting.in_process import run_stages
from pairgp.model.fitting.outputs import cleaning_notices, found_choices
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.options import ModelOptions
from pairgp.model.results import Anomaly, BacktestResult, Crossing, Episode
from pairgp.model.series import Series

_THREAD_POOLS = ThreadpoolController()


def _one_thread() -> AbstractContextManager[object]:
    """Matrices this small are slower on several threads, and one thread gives the workers' very answer."""
    limit: AbstractContextManager[object] = _THREAD_POOLS.limit(limits=1, user_api="blas")
    return limit


class Model:
    """A fitted model. Get one from `fit`."""

    def __init__(self, plan: Plan, series: Sequence[Series], asked: ModelOptions | None = None) -> None:
        self._series, self._asked = {one.name: one for one in series}, asked or plan.options
        self._fitted = run_stages(plan, self._series)
        self._forecasters: dict[str, Forecaster] = {}
        self.choices = plan.describe() | found_choices(self._fitted.outputs[name] for name in plan.targets)
        self.warnings = (*plan.warnings, *cleaning_notices(self._fitted.outputs.values()))

    def predict(
        self,
        target: str,
        x: ArrayLike | None = None,
        *,
        horizon: int | None = None,
        step: float | str | None = None,
        level: float = 0.95,
        explain: bool = False,
        components: bool = False,
        quantiles: Sequence[float] = (),
        samples: int | None = None,
        seed: int = 0,
    ) -> Prediction:
        """Forecast `target` at `x`, of shape (m,) or (m, D), or else `horizon` steps past its last point."""
        check_place(x, horizon, step)
        with _one_thread():
            forecaster = self._forecaster(target)
            x = forecaster.ahead(horizon or 0, step) if x is None else x
            return predict(
                forecaster,
                x,
                level,
                explain=explain,
                components=components,
                quantiles=quantiles,
                samples=samples,
                seed=seed,
            )

    def pairs(self, target: str) -> list[dict[str, Any]]:
        """The target's pairs, with the fields of `GET /v1/fits/{id}/pairs`."""
        fits = self._fitted.of(target)
        return [
            describe_pair(fits.plan, fits.pairs[link.source], target, link, fits.target.share)
            for link in fits.target.links
        ]

    def anomalies(self, target: str, *, level: float = 0.95) -> list[Anomaly]:
        """The observations outside their leave-one-out interval."""
        with _one_thread():
            return find_anomalies(self._forecaster(target), level)

    def episodes(self, targets: Sequence[str] | None = None) -> list[Episode]:
        """Stretches in which a target left what the others imply."""
        with _one_thread():
            return [one for name in self._targets(targets) for one in find_episodes(self._forecaster(name))]

    def crossing(
        self,
        target: str,
        threshold: float,
        *,
        start: float | str | date,
        end: float | str | date,
        direction: Direction = "up",
        level: float = 0.95,
        seed: int = 0,
    ) -> Crossing:
        """The chance that the target reaches `threshold` between `start` and `end`, and when."""
        ends: Any = [start, end]
        with _one_thread():
            return first_crossing(self._forecaster(target), threshold, direction, ends, level, seed)

    def backtest(
        self,
        target: str,
        *,
        holdout: HoldoutKind = "tail",
        fraction: float | None = None,
        windows: int = 1,
        horizon: int | None = None,
        known: Sequence[str] = (),
        level: float = 0.95,
    ) -> BacktestResult:
        """Hides some of the target's points, refits, and scores the forecasts with the sources and without."""
        hidden, series = Holdout.of(holdout, fraction, windows, horizon, known), list(self._series.values())
        hidden.check_known(target, self._series)
        with _one_thread():
            model, alone = (
                [run_window(series, target, sources, self._asked, hidden, number, level) for number in range(windows)]
                for sources in (self._fitted.of(target).plan.sources, ())
            )
        return summarise(model, alone, self._series[target].kind)

    def _targets(self, names: Sequence[str] | None) -> Sequence[str]:
        return self._fitted.plan.targets if names is None else [names] if isinstance(names, str) else names

    def _forecaster(self, target: str) -> Forecaster:
        if target not in self._forecasters:
            self._forecasters[target] = Forecaster(self._fitted.of(target), self._series)
        return self._forecasters[target]


def fit(
    series: Sequence[Series],
    *,
    targets: Sequence[str] | None = None,
    sources: Sequence[str] | None = None,
    options: ModelOptions | None = None,
) -> Model:
    """Fit each target with each source. Both default to every output, and `sources=[]` fits targets alone."""
    options = options or ModelOptions()
    options.check_outputs([one.name for one in series])
    with _one_thread():
        return Model(make_plan(series, targets, sources, options), series, options)
