"""Which methods meet on which data, and the loop that scores them."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from numpy.random import Generator, default_rng

import pairgp
from benchmarks.cases import Case, Forecast
from benchmarks.metrics import error
from benchmarks.paper import settings
from benchmarks.paper.methods import baseline, pairwise

JOINT = ("MGCP", "MGCP-I", "MGCP-P")
L1, RIDGE = pairgp.Penalty(kind="l1", strength="cv"), pairgp.Penalty(kind="ridge", strength="cv")


@dataclass(frozen=True)
class Experiment:
    """`draw` gives the case of a replication. The `costly` baselines may get fewer replications than the rest."""

    name: str
    draw: Callable[[int], Case]
    baselines: tuple[str, ...] = ()
    costly: tuple[str, ...] = ()
    penalty: pairgp.Penalty = L1


@dataclass(frozen=True)
class Score:
    experiment: str
    method: str
    replication: int
    mae: float
    smse: float
    seconds: float
    """CPU time to fit and predict. BIVARIATE has that of the fit that it comes from."""


def experiments(seed: int, rates: Sequence[Case] | None) -> dict[str, list[Experiment]]:
    """By the part of the study that they make up. Without `rates`, Setting IV draws from the bundled ones."""

    def seeded(draw: Callable[[Generator], Case]) -> Callable[[int], Case]:
        return lambda replication: draw(default_rng([seed, replication]))

    def currency(replication: int) -> Case:
        return rates[replication] if rates else settings.bundled_rates(default_rng([seed, replication]), replication)

    return {
        "transfer": [Experiment("Negative transfer", seeded(settings.negative_transfer), ("GCP", "MGCP"))],
        "1": [Experiment("Setting I", seeded(settings.setting_1), ("GCP", *JOINT), penalty=RIDGE)],
        "2": [Experiment("Setting II", seeded(settings.setting_2), ("GCP",), JOINT)],
        "outputs": [Experiment(f"N = {n}", seeded(partial(settings.setting_2, count=n))) for n in (2, 5, 10, 20, 50)],
        "history": [
            Experiment(f"Setting II on [0, {end}]", seeded(partial(settings.setting_2, history=end)), ("GCP",))
            for end in (10, 5)
        ],
        "3": [Experiment("Setting III", seeded(settings.setting_3), ("GCP", *JOINT, "MGCP-Sep"))],
        "4": [Experiment("Setting IV", currency, ("GCP",), JOINT)],
    }


def replicate(experiment: Experiment, replication: int, *, costly: bool, iterations: int) -> Iterator[Score]:
    case = experiment.draw(replication)

    def score(method: str, forecast: Forecast, seconds: float) -> Score:
        errors = error("mae", case, forecast), error("smse_test", case, forecast)
        return Score(experiment.name, method, replication, *errors, seconds)

    started = time.process_time()
    forecasts = pairwise(case, experiment.penalty)
    seconds = time.process_time() - started
    for method, group in forecasts.items():
        yield from (score(method, forecast, seconds) for forecast in group)
    for method in experiment.baselines + (experiment.costly if costly else ()):
        started = time.process_time()
        forecast = baseline(method, case, iterations)
        yield score(method, forecast, time.process_time() - started)


def warm_up() -> None:
    """Compile the inner loops, so that the first method is not charged for it."""
    case = settings.negative_transfer(default_rng(0))
    pairwise(case, L1)
    baseline("MGCP", case)
