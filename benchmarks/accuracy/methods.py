"""The models that are compared."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from statistics import fmean

from benchmarks.accuracy.scores import Answer
from benchmarks.cases import Case, CaseSet, Forecast
from benchmarks.metrics import LEVELS
from pairgp import ModelOptions, Series, fit

# An exact joint fit takes cubic time: minutes for each case beyond this.
MOST_JOINT_POINTS = 2000


@dataclass(frozen=True)
class Method:
    """`code` names the package that computes the answers, so that kept results end with a change to it."""

    name: str
    answer: Callable[[Case], Answer]
    code: str
    most_points: float = float("inf")

    def can_fit(self, case_set: CaseSet) -> bool:
        return all(sum(len(output["y"]) for output in case.outputs) <= self.most_points for case in case_set.cases)


def _pairgp_answer(options: ModelOptions, case: Case) -> Answer:
    series = [Series.of(output["name"], output["x"], output["y"]) for output in case.outputs]
    model = fit(series, targets=[case.target], options=options)
    prediction = model.predict(case.target, case.x, quantiles=LEVELS.tolist())
    linked = fmean([pair["linked"] for pair in model.pairs(case.target)] or [0])
    forecast = Forecast(prediction.mean, prediction.variance)
    return Answer(forecast, prediction.lower, prediction.upper, prediction.quantiles, linked)


def _peer_answer(module: str, case: Case) -> Answer:
    return Answer.gaussian(import_module(f"benchmarks.peers.{module}").forecast(case))


def _pairgp(name: str, options: ModelOptions) -> Method:
    return Method(name, partial(_pairgp_answer, options), "pairgp.model")


AUTO = _pairgp("auto", ModelOptions(preset="auto"))
METHODS = {
    method.name: method
    for method in (
        AUTO,
        _pairgp("paper", ModelOptions(preset="paper")),
        Method("gpytorch", partial(_peer_answer, "gpytorch_multitask"), "benchmarks.peers", MOST_JOINT_POINTS),
        Method("sklearn", partial(_peer_answer, "sklearn_single"), "benchmarks.peers"),
    )
}
