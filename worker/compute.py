"""The work of one task: load what it needs, let go of the database, and call the model."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from sqlalchemy import Connection
from sqlalchemy.exc import NoResultFound, SQLAlchemyError

from pairgp.errors import PairgpError
from pairgp.model.answers.accuracy.outcomes import Outcome as Scored
from pairgp.model.answers.accuracy.windows import TableWindow
from pairgp.model.answers.backtests import Holdout, run_window
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.fitting.groups import fit_group
from pairgp.model.fitting.outputs import fit_output
from pairgp.model.fitting.pairs import fit_pair
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.fitting.refit import continue_plan
from pairgp.model.fitting.sections import Outline, Scope, SectionPlan, outline_of
from pairgp.model.fitting.sharing import pilots_of
from pairgp.model.fitting.targets import fit_target
from pairgp.model.fitting.weights import WeighedGroup, weigh_group
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.interface.accuracy import TableAccuracy
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.checkpoints import Stopped
from pairgp.model.plumbing.postponing import together
from pairgp.model.plumbing.records import uncollected
from pairgp.notices import Notice
from pairgp.store.backtests import Window
from pairgp.store.database import Database
from pairgp.store.errors import FitNotFound
from pairgp.store.fits import read_fit, read_request
from pairgp.store.ledger import Claim, Item, Stage, check_held
from pairgp.store.observations import corrected_since, load_series
from pairgp.store.results import (
    Result,
    load_group_fit,
    load_named_pairs,
    load_output_fits,
    load_pair_fits,
    load_plan,
    load_target_fit,
    load_target_fits,
)
from pairgp.store.sections import load_outline
from pairgp.store.windows import load_window
from worker import backtests
from worker.checks import Findings, check_job
from worker.slices import Slice, Unfinished

log = logging.getLogger(__name__)

Computed = Plan | Outline | SectionPlan | Result | Window | TableWindow | list[Scored] | TableAccuracy | Findings
Job = Callable[..., Computed]
"""Computes one item, given its outputs' names."""
Prepared = tuple[Job, list[str]]
"""A job, and the outputs to load for it in one query."""


@dataclass
class Outcome:
    plan: Plan | None = None
    plan_parts: list[Outline | SectionPlan] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)
    windows: list[Window] = field(default_factory=list)
    cut: TableWindow | None = None
    scored: list[Scored] = field(default_factory=list)
    accuracy: TableAccuracy | None = None
    findings: list[Findings] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    rest: Item | None = None
    """What is left of a window, for another task."""


def load_job(database: Database, claim: Claim) -> Job:
    if claim.stage in _OF_BACKTESTS:
        return partial(_OF_BACKTESTS[claim.stage], database, claim)
    if claim.stage is Stage.CHECKS:
        return check_job(database, claim)
    series: dict[str, Series] = {}
    with database.read() as connection, uncollected():
        check_held(connection, claim)
        job, names = _JOBS[claim.stage](connection, claim, series)
        loaded = load_series(connection, claim.dataset_id, claim.dataset_version, names)
        series.update(loaded if claim.window is None else load_window(connection, claim.results_id).seen(loaded))
    return job


def compute(claim: Claim, job: Job) -> Outcome:
    outcome = Outcome()
    work = partial(_result_of, claim.stage, job)
    for result in together(work, claim.items) if claim.stage is Stage.CHECKS else map(work, claim.items):
        if isinstance(result, Outcome):
            return result
        if isinstance(result, Notice):
            outcome.warnings.append(result)
        elif isinstance(result, Plan):
            outcome.plan = result
        elif isinstance(result, Outline | SectionPlan):
            outcome.plan_parts.append(result)
        elif isinstance(result, Window):
            outcome.windows.append(result)
        elif isinstance(result, TableWindow):
            outcome.cut = result
            outcome.warnings += result.warnings
        elif isinstance(result, list):
            outcome.scored += result
        elif isinstance(result, TableAccuracy):
            outcome.accuracy = result
        elif isinstance(result, Findings):
            outcome.findings.append(result)
            outcome.warnings += result.warnings
        else:
            outcome.results.append(result)
        if isinstance(result, WeighedGroup) and claim.window is None:
            outcome.warnings.extend(warning for one in result.targets for warning in one.warnings)
    return outcome


def _result_of(stage: Stage, job: Job, item: Item) -> Computed | Notice | Outcome:
    """Or the warning of its failure, or the outcome of a window that has to go on in another task."""
    try:
        return job(*item)
    except (SQLAlchemyError, Stopped):
        raise
    except Unfinished as unfinished:
        return Outcome(rest=(*item[:2], *unfinished.records))
    except Exception as error:  # The model is deterministic, so another attempt would fail the same way.
        return failure(stage, item, cause_of(error))


def failure(stage: Stage, item: Item, cause: str) -> Notice:
    """The warning that an item leaves when it is given up."""
    if stage in (Stage.PLAN, Stage.SECTIONS):
        return Notice("plan_failed", cause)
    if stage in (Stage.CUT, Stage.SUMMARY):
        return Notice("window_failed", cause)
    if stage is Stage.SCORES:
        return Notice(
            "score_failed", f"{repr(item[0]) if len(item) == 1 else 'Some totals'} could not be scored: {cause}"
        )
    if stage is Stage.CHECKS:
        return Notice("check_failed", f"{repr(item[0]) if item else 'Silence'} could not be checked: {cause}")
    if stage is Stage.WINDOWS:
        return Notice("window_failed", f"Window {item[1]} could not be fitted: {cause}")
    if stage in (Stage.GROUPS, Stage.WEIGHTS):
        return Notice(f"{stage}_failed", f"The {stage} stage failed for one group of like series: {cause}")
    kind = (Stage.OUTPUTS if stage is Stage.PILOTS else stage).removesuffix("s")
    return Notice(f"{kind}_failed", f"The {kind} {' and '.join(map(repr, item))} could not be fitted: {cause}")


def cause_of(error: Exception) -> str:
    if isinstance(error, PairgpError):
        return str(error)
    log.error("The model raised an unexpected error", exc_info=error)
    return f"{type(error).__name__}: {str(error)[:300]}"


def _plan_job(connection: Connection, claim: Claim, series: Mapping[str, Series]) -> Prepared:
    request = read_request(connection, claim.results_id)
    names, options = request["outputs"], ModelOptions.model_validate_json(request["options"])
    whole = Scope(names, request["targets"], request["sources"], options)
    plan = _planner(connection, claim, series, request.get("parent"))
    return lambda: outline_of([series[name] for name in names], whole) or plan(whole), names


def _section_job(connection: Connection, claim: Claim, series: Mapping[str, Series]) -> Prepared:
    outline, parent_id = (
        load_outline(connection, claim.results_id),
        read_request(connection, claim.results_id).get("parent"),
    )
    plan = _planner(connection, claim, series, parent_id)
    scopes = {int(number): outline.scope(int(number)) for number in _named(claim)}
    names = [name for scope in scopes.values() for name in scope.outputs]
    return lambda number: SectionPlan(
        int(number), outline.without_guests(int(number), plan(scopes[int(number)]))
    ), list(dict.fromkeys(names))


def _planner(
    connection: Connection, claim: Claim, series: Mapping[str, Series], parent_id: str | None
) -> Callable[[Scope], Plan]:
    corrected = corrected_since(connection, claim.dataset_id, 0)

    def of(scope: Scope) -> tuple[list[Series], Sequence[str] | None, Sequence[str] | None]:
        return [series[name] for name in scope.outputs], scope.targets, scope.sources

    if parent_id:
        try:
            parent = load_plan(connection, parent_id)
            changed = corrected_since(connection, claim.dataset_id, read_fit(connection, parent_id).dataset_version)
            return lambda scope: continue_plan(parent, parent_id, *of(scope), changed, corrected)
        except (NoResultFound, FitNotFound):
            log.info("The parent of fit %s was deleted, so it starts afresh with the same options", claim.results_id)
    return lambda scope: make_plan(*of(scope), scope.options, None, corrected)


def _output_job(connection: Connection, claim: Claim, series: Mapping[str, Series]) -> Prepared:
    plan, names = load_plan(connection, claim.results_id), _named(claim)
    earlier = load_output_fits(connection, plan.parent.id, names) if plan.parent else {}
    pilots = load_output_fits(
        connection, claim.results_id, _pilots(plan, names) if claim.stage is Stage.OUTPUTS else ()
    )
    return lambda name: fit_output(plan, series, name, earlier.get(name), pilots), plan.with_drivers(names)


def _pair_job(connection: Connection, claim: Claim, series: Mapping[str, Series]) -> Prepared:
    plan, names = load_plan(connection, claim.results_id), _named(claim)
    output_fits = load_output_fits(connection, claim.results_id, names)
    earlier = load_named_pairs(connection, plan.parent.id, claim.items) if plan.parent else {}
    return lambda one, other: fit_pair(
        plan, series, output_fits, one, other, earlier.get((one, other))
    ), plan.with_drivers(names)


def _group_job(connection: Connection, claim: Claim, series: Mapping[str, Series]) -> Prepared:
    plan = load_plan(connection, claim.results_id)
    names = [name for number in _named(claim) for name in plan.groups[int(number)]]
    output_fits = load_output_fits(connection, claim.results_id, names)
    return lambda number: fit_group(plan, series, output_fits, int(number)), plan.with_drivers(names)


def _target_job(connection: Connection, claim: Claim, series: Mapping[str, Series]) -> Prepared:
    plan, targets = load_plan(connection, claim.results_id), _named(claim)
    names = list(dict.fromkeys([*targets, *(source for name in targets for source in plan.sources_of(name))]))
    output_fits = load_output_fits(connection, claim.results_id, {*names, *_pilots(plan, targets)})
    pairs = {name: load_pair_fits(connection, claim.results_id, name, plan.paired_with(name)) for name in targets}
    earlier = {name: load_target_fit(connection, plan.parent.id, name) for name in targets} if plan.parent else {}
    groups = {
        number: load_group_fit(connection, claim.results_id, number) for number in set(map(plan.group_of, targets))
    }

    def run(name: str) -> TargetFit:
        return fit_target(plan, series, output_fits, pairs[name], groups[plan.group_of(name)], name, earlier.get(name))

    return run, plan.with_drivers(names) if plan.recipe.ensemble else []  # The paper's weights read no points.


def _weights_job(connection: Connection, claim: Claim, series: Mapping[str, Series]) -> Prepared:
    plan = load_plan(connection, claim.results_id)
    targets = {one: load_target_fits(connection, claim.results_id, plan.targets_in(int(one))) for one in _named(claim)}
    return lambda number: weigh_group(plan, targets[number]), []


def _window_job(connection: Connection, claim: Claim, series: Mapping[str, Series]) -> Prepared:
    request = read_request(connection, claim.results_id)
    options, holdout = ModelOptions.model_validate_json(request["options"]), Holdout(**request["holdout"])
    (target,) = request["targets"] or []

    def run(variant: str, number: str, *records: str) -> Window:
        names, sources = (request["outputs"], request["sources"]) if variant == "model" else ([target], [])
        used = [series[name] for name in names]
        result = run_window(used, target, sources, options, holdout, int(number), request["level"], Slice(records).each)
        return Window(variant, int(number), result)

    return run, request["outputs"] if any(variant == "model" for variant, *_ in claim.items) else [target]


def _pilots(plan: Plan, names: Sequence[str]) -> set[str]:
    return {pilot for name in names for pilot in pilots_of(plan, name)}


def _named(claim: Claim) -> list[str]:
    return list(dict.fromkeys(name for item in claim.items for name in item))


_JOBS = {
    Stage.PLAN: _plan_job,
    Stage.SECTIONS: _section_job,
    Stage.PILOTS: _output_job,
    Stage.OUTPUTS: _output_job,
    Stage.PAIRS: _pair_job,
    Stage.GROUPS: _group_job,
    Stage.TARGETS: _target_job,
    Stage.WEIGHTS: _weights_job,
    Stage.WINDOWS: _window_job,
}
_OF_BACKTESTS: dict[Stage, Job] = {
    Stage.CUT: backtests.cut,
    Stage.SCORES: backtests.score,
    Stage.SUMMARY: backtests.sum_up,
}
