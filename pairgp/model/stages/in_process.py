"""A job that keeps its records in memory, and walks the stages in this process."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from pairgp.errors import unknown_output
from pairgp.model.answers.backtesting.holdouts import BacktestSpec
from pairgp.model.answers.backtesting.outcomes import Outcome
from pairgp.model.answers.backtesting.windows import BacktestWindow
from pairgp.model.experts.problem import PairFit
from pairgp.model.fitting.fits import Fits
from pairgp.model.fitting.groups import GroupFit
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.fitting.sections import Outline, PlanScope, SectionPlan
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import Key, Record
from pairgp.model.stages.job import Each, Job, RecordT
from pairgp.model.stages.table import STAGES, SUMMARY, Stage
from pairgp.notices import Notice


class LocalJob(Job):
    """A job in memory. `each` maps a stage's work over its items."""

    warnings: list[Notice]

    def __init__(self, series: Iterable[Series], asked: PlanScope, each: Each = map) -> None:
        self.asked = asked
        self.each = each
        self.warnings = []
        self._series = {output.name: output for output in series}
        self._runs = list[Job]()
        self._records: dict[str, dict[Any, Any]] = defaultdict(dict)
        self._pairs: dict[str, dict[str, PairFit]] = defaultdict(dict)

    def walk(self, stages: Sequence[Stage] = STAGES) -> "LocalJob":
        """Do the stages in turn. Plans, outputs and pairs that the job has already are not fitted again."""
        for stage in stages:
            if items := stage.items(self):
                work = stage.work(self, items)
                for results in self.each(lambda item: work(*item), items):  # noqa: B023
                    self.save(results)
        for kind in (Outline, SectionPlan, GroupFit):  # Only the stages needed these.
            self._records.pop(kind.stored_as, None)
        return self

    def backtest(self, test: BacktestSpec) -> "LocalJob":
        """Walk the stages for each run of the backtest. The summary is then this job's only record."""
        self.test = test
        for number in range(test.runs):
            run = LocalJob(self._series.values(), self.asked, self.each)
            run.test = test
            run.run = number
            run.warnings = self.warnings
            run.walk()
            self._runs.append(LocalJob((), self.asked).save([*run.every(BacktestWindow), *run.every(Outcome)]))
        return self.walk([SUMMARY])

    def save(self, results: Iterable[Record | Notice]) -> "LocalJob":
        for result in results:
            if isinstance(result, Notice):
                self.warnings.append(result)
                continue
            self._records[result.stored_as][result.key] = result
            if isinstance(result, PairFit):
                self._pairs[result.first][result.second] = self._pairs[result.second][result.first] = result
        return self

    def of(self, target: str) -> Fits:
        """Return the records that a target's answers need, or raise an error if it is no fitted target."""
        self.plan.require_targets()
        if not (fits := self.fits_of(target)):
            raise unknown_output(target, self.plan.targets)
        return fits

    def load(self, names: Sequence[str]) -> dict[str, Series]:
        return {name: self._series[name] for name in names}

    def read(self, kind: type[RecordT], keys: Collection[Key]) -> dict[Any, RecordT]:
        records = self._records[kind.stored_as]
        return {key: records[key] for key in keys if key in records}

    def every(self, kind: type[RecordT]) -> Iterator[RecordT]:
        return iter(self._records[kind.stored_as].values())

    def stored(self, kind: type[Record]) -> Collection[Key]:
        return self._records[kind.stored_as]

    def pairs_of(self, target: str) -> Mapping[str, PairFit]:
        return self._pairs[target]

    def of_run(self, run: int) -> Job:
        return self._runs[run]

    def planner(self) -> Callable[[Sequence[Series], PlanScope], Plan]:
        return lambda series, scope: make_plan(series, scope.targets, scope.sources, scope.options)


def fit_plan(plan: Plan, series: Iterable[Series]) -> LocalJob:
    """Fit a plan that has been made already."""
    return LocalJob(series, PlanScope(plan.outputs, plan.targets, plan.sources, plan.options)).save([plan]).walk()
