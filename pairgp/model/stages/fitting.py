"""The stages of a fit.

For each, `*_items` lists the items that are still to do. `*_work` reads what some of them need, and returns the
function that does one.
"""

from collections.abc import Iterable, Sequence

from pairgp.model.experts.problem import OutputFit, PairFit
from pairgp.model.fitting.budget import pilots_of
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.fitting.groups import GroupFit, fit_group, learners
from pairgp.model.fitting.outputs import fit_output
from pairgp.model.fitting.pairs import fit_pair
from pairgp.model.fitting.sections import Outline, SectionPlan, join_plans, outline_of
from pairgp.model.fitting.targets import fit_target
from pairgp.model.fitting.weights import weigh_group
from pairgp.model.planning.plan import Plan
from pairgp.model.stages.job import Item, Job, Work
from pairgp.notices import Notice


def plan_items(job: Job) -> list[Item]:
    return [] if job.stored(Plan) else [()]


def plan_work(job: Job, _: Sequence[Item]) -> Work:
    """Return the function that makes the plan or, for a large table, only the outline of its sections."""
    scope = job.scope
    planner = job.planner()
    by_name = job.series(scope.outputs)
    series = [by_name[name] for name in scope.outputs]  # A name given twice is there twice, to be refused.
    return lambda: [outline_of(series, scope) or planner(series, scope)]


def section_items(job: Job) -> list[Item]:
    return [(str(number),) for outline in job.every(Outline) for number in range(len(outline.sections))]


def section_work(job: Job, _: Sequence[Item]) -> Work:
    outline = job.only(Outline)
    planner = job.planner()

    def plan_section(number: str) -> list[SectionPlan]:
        scope = outline.scope(int(number))
        plan = planner(list(job.series(scope.outputs).values()), scope)
        return [SectionPlan(int(number), outline.without_guests(int(number), plan))]

    return plan_section


def join_work(job: Job, _: Sequence[Item]) -> Work:
    outline = job.only(Outline)
    sections = sorted(job.every(SectionPlan), key=lambda section: section.number)
    return lambda: [join_plans(outline, [section.plan for section in sections])]


def pilot_items(job: Job) -> list[Item]:
    done = job.stored(OutputFit)
    return [(name,) for name in pilots_of(job.plan, job.plan.outputs) if name not in done]


def output_items(job: Job) -> list[Item]:
    done = {*job.stored(OutputFit), *pilots_of(job.plan, job.plan.outputs)}
    return [(name,) for name in job.plan.outputs if name not in done]


def output_work(job: Job, items: Sequence[Item]) -> Work:
    plan = job.plan
    names = _distinct_names(items)
    series = job.series(plan.with_drivers(names))
    earlier = job.earlier(OutputFit, names)
    pilots = pilots_of(plan, names)
    fitted = job.read(OutputFit, pilots)
    return lambda name: [fit_output(plan, series, name, earlier.get(name), {} if name in pilots else fitted)]


def group_items(job: Job) -> list[Item]:
    return [(str(number),) for number in range(len(job.plan.groups))]


def learning_items(job: Job) -> list[Item]:
    """List the groups that some expert can learn from."""
    return [item for item in group_items(job) if learners(job.plan, int(item[0]))]


def group_work(job: Job, items: Sequence[Item]) -> Work:
    plan = job.plan
    names = [name for number in _distinct_names(items) for name in plan.groups[int(number)]]
    series = job.series(plan.with_drivers(names))
    outputs = job.read(OutputFit, names)
    return lambda number: [fit_group(plan, series, outputs, int(number))]


def pair_items(job: Job) -> list[Item]:
    """List the pairs still to fit, but for those of an output that could not be fitted."""
    fitted, done = job.stored(OutputFit), job.stored(PairFit)
    return [pair for pair in job.plan.pairs() if pair[0] in fitted and pair[1] in fitted and pair not in done]


def pair_work(job: Job, items: Sequence[Item]) -> Work:
    plan = job.plan
    names = _distinct_names(items)
    series = job.series(plan.with_drivers(names))
    outputs = job.read(OutputFit, names)
    earlier = job.earlier(PairFit, [(first, second) for first, second in items])
    return lambda first, second: [fit_pair(plan, series, outputs, first, second, earlier.get((first, second)))]


def target_items(job: Job) -> list[Item]:
    return [(name,) for name in job.plan.targets]


def target_work(job: Job, items: Sequence[Item]) -> Work:
    plan = job.plan
    targets = _distinct_names(items)
    names = _distinct_names([targets, *map(plan.sources_of, targets)])
    series = job.series(plan.with_drivers(names) if plan.recipe.ensemble else ())  # The paper's weights read no points.
    outputs = job.read(OutputFit, {*names, *pilots_of(plan, targets)})
    pairs = {name: job.pairs_of(name) for name in targets}
    groups = job.read(GroupFit, {str(plan.group_of(name)) for name in targets})
    earlier = job.earlier(TargetFit, targets)

    def fit(name: str) -> list[TargetFit]:
        number = plan.group_of(name)
        group = groups.get(str(number)) or GroupFit(number)
        return [fit_target(plan, series, outputs, pairs[name], group, name, earlier.get(name))]

    return fit


def weight_work(job: Job, items: Sequence[Item]) -> Work:
    """Return the function that weighs a group's targets, which then replace the unweighed ones.

    A backtest does not repeat their warnings.
    """
    plan = job.plan
    targets = {number: job.read(TargetFit, plan.targets_in(int(number))) for number in _distinct_names(items)}

    def weigh(number: str) -> list[TargetFit | Notice]:
        weighed = weigh_group(plan, list(targets[number].values()))
        return [*weighed, *(warning for fit in weighed if job.run is None for warning in fit.warnings)]

    return weigh


def _distinct_names(items: Iterable[Item]) -> list[str]:
    return list(dict.fromkeys(name for item in items for name in item))
