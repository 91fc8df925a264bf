"""Each of the paper's methods as a function from a case to forecasts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import pairgp
from benchmarks.cases import Array, Case, Forecast
from benchmarks.paper.baselines.averaged import predict_averaged
from benchmarks.paper.baselines.full import predict_full
from benchmarks.paper.baselines.inducing import predict_inducing
from benchmarks.paper.baselines.observations import Observations
from benchmarks.paper.baselines.single import fit_single
from benchmarks.paper.settings import form_of
from benchmarks.peers.standardised import standardise

OURS, BIVARIATE = "MGCP-RD", "BIVARIATE"
ITERATIONS = 200  # As the served model allows each of its descents.

Baseline = Callable[[Observations, int, Array, int], tuple[Array, Array]]


def fit_case(case: Case, options: pairgp.ModelOptions, *, alone: bool = False) -> pairgp.Model:
    series = [pairgp.Series.of(output["name"], output["x"], output["y"]) for output in case.outputs]
    return pairgp.fit(series, targets=[case.target], sources=[] if alone else None, options=options)


def pairwise(case: Case, penalty: pairgp.Penalty) -> dict[str, list[Forecast]]:
    """MGCP-RD, and BIVARIATE: the same pairs before they are combined."""
    model = fit_case(case, pairgp.ModelOptions(preset="paper", penalty=penalty))
    prediction = model.predict(case.target, case.x, explain=True)
    return {
        OURS: [Forecast(prediction.mean, prediction.variance)],
        BIVARIATE: [Forecast(expert.mean, expert.variance) for expert in prediction.experts],
    }


def _predict_single(data: Observations, target: int, x: Array, iterations: int) -> tuple[Array, Array]:
    return fit_single(data.of([target])).predict(x)


BASELINES: dict[str, Baseline] = {
    "GCP": _predict_single,
    "MGCP": predict_full,
    "MGCP-I": predict_inducing,
    "MGCP-P": predict_averaged,
    "MGCP-Sep": predict_full,
}


def baseline(method: str, case: Case, iterations: int = ITERATIONS) -> Forecast:
    if method == "MGCP-Sep":  # It is told which outputs have the target's functional form.
        case = replace(case, outputs=[one for one in case.outputs if form_of(one["name"]) == form_of(case.target)])
    table = standardise(case)
    data = Observations(np.ravel(table.x), table.y, table.output)
    return table.in_target_units(*BASELINES[method](data, table.target, np.ravel(table.held_out_x), iterations))
