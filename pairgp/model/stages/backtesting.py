"""The stages that a backtest has beside those of its fits: to hide readings, to score, and to sum up."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from pairgp.model.answers.backtesting.outcomes import Outcome, TotalPart, part_of, series_outcome, total_outcomes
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

ScoreT = TypeVar("ScoreT")


def cut_items(job: Job) -> list[Item]:
    return [] if job.run is None else [(str(job.run),)]


def cut_work(job: Job, _: Sequence[Item]) -> Work:
    """Return the function that chooses a run's window: which readings are hidden from its fit."""
    test = job.test
    options = job.asked.options
    targets = list(job.load(job.asked.targets or ()).values())

    def cut(run: str) -> list[BacktestWindow | Notice]:
        if test.target is not None:
            return [target_window(targets[0], options, test, int(run))]
        window, warnings = table_window(targets, options, test, int(run))
        return [window, *warnings]

    return cut


def total_items(job: Job) -> list[Item]:
    """List an item for each round, which has as many totals as there is memory for."""
    window = job.window
    rounds = in_rounds(window.nodes, window.size) if window and window.nodes else ()
    return [(str(number),) for number in range(len(rounds))]


def total_work(job: Job, _: Sequence[Item]) -> Work:
    window = job.only(BacktestWindow)
    rounds = in_rounds(window.nodes, window.size)
    return lambda number: total_outcomes(window, rounds[int(number)], partial(_in_batches, job, window))


def score_items(job: Job) -> list[Item]:
    return [(name,) for name in job.window.targets] if job.window else []


def score_work(job: Job, _: Sequence[Item]) -> Work:
    return partial(_score_target, job, partial(series_outcome, job.only(BacktestWindow)))


def summary_work(job: Job, _: Sequence[Item]) -> Work:
    """Return the function that sums up the outcomes of all the runs."""
    runs = [job.of_run(run) for run in range(job.test.runs)]
    warnings = job.warnings
    window = runs[-1].only(BacktestWindow)

    def outcomes() -> Iterator[Outcome]:
        return (outcome for run in runs for outcome in run.every(Outcome))

    if window.test.target is not None:
        levels = levels_of(series.meaning for series in job.load([window.test.target]).values())
        return lambda: [summarise_target(list(outcomes()), window.kind, levels)]
    return lambda: [summarise_table(window, outcomes, warnings)]


def _in_batches(job: Job, window: BacktestWindow, names: Sequence[str]) -> Iterator[TotalPart]:
    """Yield the series' parts of a total, a batch at a time. Thousands of series' draws would not fit in memory."""
    size = series_at_once(window.size)
    part = partial(_score_target, job, partial(part_of, window))
    for first in range(0, len(names), size):
        for parts in job.each(part, names[first : first + size]):
            yield from parts


def _score_target(job: Job, score: Callable[[Forecaster, Series], ScoreT], target: str) -> list[ScoreT]:
    """Return the target's score in a list, which is empty if it has no fit. The backtest has warned of that already."""
    checkpoint()
    with job.reading():
        if not (fits := job.fits_of(target)):
            return []
        seen = job.series(job.plan.with_drivers(fits.outputs))
        whole = job.load([target])[target]
    return [score(Forecaster(fits, seen), whole)]
