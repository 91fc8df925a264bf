"""Runs backtests in this process: of a whole table, and of single targets."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.library.cores import check_cores, on_every_core, working
from pairgp.library.sheets import Sheet
from pairgp.model.answers.backtesting.holdouts import BacktestSpec, Holdout
from pairgp.model.fitting.sections import PlanScope
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.interface.accuracy import TableAccuracy
from pairgp.model.interface.results import BacktestResult
from pairgp.model.stages.in_process import LocalJob
from pairgp.report.accuracy import AccuracyReport


def backtest_sheet(
    sheet: Sheet,
    targets: Sequence[str] | None,
    sources: Sequence[str] | None,
    options: ModelOptions,
    test: BacktestSpec,
    cores: int | None,
) -> AccuracyReport:
    """Backtest a whole table, and return scores whose frames have the table's own keys and inputs."""
    check_cores(cores)
    options = options.in_zone(sheet.time_zone)
    meanings = {series.name: series.meaning for series in sheet.series}
    options.check_outputs(meanings)
    scope = PlanScope(list(meanings), test.targets_among(meanings, targets, options), sources, options)
    with working():
        job = LocalJob(sheet.series, scope, partial(on_every_core, most=cores)).save(sheet.warnings)
        scores = job.backtest(test).only(TableAccuracy)
    return AccuracyReport(**dict(scores)).styled(replace(sheet.style, labels=None) if test.by else sheet.style)


def backtest_each(
    series: Sequence[Series],
    targets: Sequence[str],
    sources: Sequence[str] | None,
    options: ModelOptions,
    holdout: Holdout,
    level: float,
    cores: int | None,
) -> dict[str, BacktestResult]:
    """Backtest each target by itself. Those too short for the holdout are left out; if all are, that is an error."""
    counts = {output.name: len(np.unique(output.x, axis=0)) for output in series}
    long_enough = []
    for name in targets:
        with suppress(InvalidInput):
            holdout.check(counts[name])
            long_enough.append(name)
    names = long_enough or targets
    results = on_every_core(lambda name: backtest_one(series, name, sources, options, holdout, level), names, cores)
    return dict(zip(names, results, strict=True))


def backtest_one(
    series: Sequence[Series],
    target: str,
    sources: Sequence[str] | None,
    options: ModelOptions,
    holdout: Holdout,
    level: float,
) -> BacktestResult:
    """Backtest one target, with its sources and without."""
    names = [output.name for output in series]
    holdout.check_known(target, names)
    with working():
        job = LocalJob(series, PlanScope(names, [target], sources, options))
        return job.backtest(BacktestSpec(holdout, level, target=target)).only(BacktestResult)
