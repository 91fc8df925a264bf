"""A whole table's backtest in this process, by the same steps that the workers take."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pairgp.model.answers.accuracy.outcomes import Outcome, Part, part_of, series_outcome, total_outcomes
from pairgp.model.answers.accuracy.summary import summarise
from pairgp.model.answers.accuracy.windows import TableTest, TableWindow, window_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.sums.draws import series_at_once
from pairgp.model.answers.sums.summing import in_rounds
from pairgp.model.fitting.in_process import Each, plan_table, run_stages
from pairgp.model.fitting.sections import Scope
from pairgp.model.inputs.series import Series
from pairgp.model.interface.accuracy import TableAccuracy
from pairgp.notices import Notice


def backtest_table(
    series: Sequence[Series], scope: Scope, test: TableTest, each: Each, warnings: Sequence[Notice] = ()
) -> TableAccuracy:
    """The `scope` names its targets."""
    whole, outcomes, warnings = {one.name: one for one in series}, list[Outcome](), list(warnings)
    for number in range(test.holdout.windows):
        window = window_of([whole[name] for name in scope.targets or ()], scope.options, test, number)
        own = replace(scope, targets=window.targets, options=window.aimed(scope.options))
        outcomes += _outcomes(window, whole, own, each)
        warnings += window.warnings
    return summarise(window, lambda: outcomes, warnings)


def _outcomes(window: TableWindow, whole: dict[str, Series], scope: Scope, each: Each) -> list[Outcome]:
    seen = window.seen(whole)
    fitted = run_stages(plan_table(list(seen.values()), scope, each), seen, each)

    def parts_of(names: list[str]) -> Iterator[Part]:
        for first in range(0, len(names), size := series_at_once(window.size)):
            yield from each(
                lambda one: part_of(window, Forecaster(fitted.of(one), seen), whole[one]), names[first : first + size]
            )

    outcomes = each(lambda one: series_outcome(window, Forecaster(fitted.of(one), seen), whole[one]), window.targets)
    for numbers in in_rounds(window.nodes, window.size):
        outcomes += total_outcomes(window, numbers, parts_of)
    return outcomes
