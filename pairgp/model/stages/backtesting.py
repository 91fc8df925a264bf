"""The stages that a backtest has beside those of its fits: to hide readings, to score, and to sum up."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from pairgp.model.answers.backtesting.outcomes import Outcome, Part, part_of, series_outcome, total_outcomes
from pairgp.model.answers.backtesting.summary import summarise_table, summarise_target
from pairgp.model.answers.backtesting.windows import BacktestWindow, table_window, target_window
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.sums.draws import series_at_once
from pairgp.model.answers.sums.summing import in_rounds
from pairgp.model.inputs.meaning import levels_of
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.stages.job import Item, Job, Work
from pairgp.notices import Notice

Scored = TypeVar("Scored")


def cut_items(job: Job) -> list[Item]:
    return [] if job.run is None else [(str(job.run),)]


def cut_work(job: Job, _: Sequence[Item]) -> Work:
    test, options, targets = job.test, job.asked.options, list(job.load(job.asked.targets or ()).values())

    def cut(run: str) -> list[BacktestWindow | Notice]:
        if test.target is not None:
            return [target_window(targets[0], options, test, int(run))]
        window, warnings = table_window(targets, options, test, int(run))
        return [window, *warnings]

    return cut


def total_items(job: Job) -> list[Item]:
    """One for each round of as many totals as there is room for."""
    window = job.window
    return (
        [(str(number),) for number in range(len(in_rounds(window.nodes, window.size)))]
        if window and window.nodes
        else []
    )


def total_work(job: Job, _: Sequence[Item]) -> Work:
    window = job.only(BacktestWindow)
    rounds = in_rounds(window.nodes, window.size)
    return lambda number: total_outcomes(window, rounds[int(number)], partial(_in_batches, job, window))


def score_items(job: Job) -> list[Item]:
    return [(name,) for name in job.window.targets] if job.window else []


def score_work(job: Job, _: Sequence[Item]) -> Work:
    return partial(_scored, job, partial(series_outcome, job.only(BacktestWindow)))


def summary_work(job: Job, _: Sequence[Item]) -> Work:
    runs, warnings = [job.of_run(run) for run in range(job.test.runs)], job.warnings
    window = runs[-1].only(BacktestWindow)

    def outcomes() -> Iterator[Outcome]:
        return (outcome for run in runs for outcome in run.every(Outcome))

    if window.test.target is not None:
        levels = levels_of(series.meaning for series in job.load([window.test.target]).values())
        return lambda: [summarise_target(list(outcomes()), window.kind, levels)]
    return lambda: [summarise_table(window, outcomes, warnings)]


def _in_batches(job: Job, window: BacktestWindow, names: Sequence[str]) -> Iterator[Part]:
    """A total may have thousands of series, whose draws would not fit in memory together."""
    size, part = series_at_once(window.size), partial(_scored, job, partial(part_of, window))
    for first in range(0, len(names), size):
        for parts in job.each(part, names[first : first + size]):
            yield from parts


def _scored(job: Job, score: Callable[[Forecaster, Series], Scored], target: str) -> list[Scored]:
    """Nothing for a target that has no fit. The backtest has a warning about it already."""
    checkpoint()
    with job.reading():
        if not (fits := job.fits_of(target)):
            return []
        seen, whole = job.series(job.plan.with_drivers(fits.outputs)), job.load([target])[target]
    return [score(Forecaster(fits, seen), whole)]
