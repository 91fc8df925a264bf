"""Moves a fit through plan, sections, pilots, outputs, pairs, groups, targets and weights.

Whoever finishes a stage's last task opens the next stage, in the same transaction and holding the fit's lock.
"""

from collections.abc import Callable, Sequence
from functools import partial

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from pairgp.model.answers.sums.summing import in_rounds
from pairgp.model.fitting.costs import ANSWER_SECONDS, group_seconds, output_seconds, pair_seconds, target_seconds
from pairgp.model.fitting.groups import learners
from pairgp.model.fitting.sections import Outline
from pairgp.model.fitting.sharing import all_pilots
from pairgp.model.planning.plan import Plan
from pairgp.notices import Notice
from pairgp.store import backtests, counters, fits, ledger, results, sections, windows
from pairgp.store.datasets import Dataset
from pairgp.store.gates import shut_gate
from pairgp.store.inheritance import inherit_outputs, inherit_pairs
from pairgp.store.ledger import Claim, Item, Stage
from pairgp.store.watches import Check
from worker.backtests import TOTALS
from worker.batching import LONGEST_SECONDS, make_batches
from worker.checks import save_findings
from worker.compute import Outcome, cause_of

ENDED = -1
"""Returned in place of a number of new tasks."""
_ALL_OR_NOTHING = (Stage.PLAN, Stage.SECTIONS, Stage.WEIGHTS, Stage.WINDOWS, Stage.CUT, Stage.SUMMARY)
"""An item that fails in any other stage costs only its own result."""


def submit(connection: Connection, dataset: Dataset, request: fits.FitRequest, pairs: int) -> fits.Fit:
    """Stores a fit with its first task. Ring a worker after the commit."""
    fit = fits.create_fit(connection, dataset, request, pairs)
    ledger.enqueue(connection, fit.id, Stage.PLAN, [[()]])
    return fit


def submit_backtest(connection: Connection, dataset: Dataset, request: fits.FitRequest) -> fits.Fit:
    """Each window is a whole fit, with the sources and then without. Its progress counts those fits."""
    items = [
        (variant, str(number)) for variant in backtests.VARIANTS for number in range(request["holdout"]["windows"])
    ]
    fit = fits.create_fit(connection, dataset, request, len(items))
    ledger.enqueue(connection, fit.id, Stage.WINDOWS, [[item] for item in items])
    return fit


def submit_table_backtest(connection: Connection, dataset: Dataset, request: fits.FitRequest) -> fits.Fit:
    """Its windows are fitted in turn, each on all the workers. Its progress counts them."""
    fit = fits.create_fit(connection, dataset, request, request["holdout"]["windows"])
    ledger.enqueue(connection, fit.id, Stage.CUT, [[("0",)]])
    return fit


def submit_check(connection: Connection, dataset: Dataset, check: Check, names: Sequence[str], cores: int) -> fits.Fit:
    """Of the series named, and of the table."""
    request = fits.FitRequest(outputs=[], targets=None, sources=None, options="{}", check=check.model_dump_json())
    job, items = fits.create_fit(connection, dataset, request, 0), [(), *((name,) for name in names)]
    ledger.enqueue(connection, job.id, Stage.CHECKS, make_batches(items, [ANSWER_SECONDS] * len(items), cores))
    return job


def record(connection: Connection, claim: Claim, outcome: Outcome, cores: int) -> int:
    """Stores a task's outcome. Returns how many tasks that opened, or ENDED."""
    if claim.stage in _ALL_OR_NOTHING and (failed := [one for one in outcome.warnings if one.code.endswith("_failed")]):
        return _give_up(connection, claim, failed[0])
    if outcome.rest:
        return ledger.replace(connection, claim, [outcome.rest])
    last = ledger.finish(connection, claim)
    backtests.save_windows(connection, claim.fit_id, outcome.windows)
    windows.save_outcomes(connection, claim.fit_id, outcome.scored)
    save_findings(connection, outcome.findings)
    for part in outcome.plan_parts:
        sections.save_part(connection, claim.results_id, part)
        if isinstance(part, Outline):
            ledger.enqueue(
                connection, claim.fit_id, Stage.SECTIONS, [[(str(n),)] for n in range(len(part.sections))], claim.window
            )
            return len(part.sections)
    results.save_results(connection, claim.results_id, outcome.results)
    fits.add_warnings(connection, claim.fit_id, outcome.warnings)
    if claim.stage is Stage.PAIRS:
        counters.add(
            connection, pairs_fitted=len(outcome.results), pairs_failed=len(claim.items) - len(outcome.results)
        )
    if not last:
        return 0
    if outcome.cut:
        windows.open_window(connection, claim.fit_id, outcome.cut)
        ledger.enqueue(connection, claim.fit_id, Stage.PLAN, [[()]], outcome.cut.number)
        return 1
    if claim.stage is Stage.SCORES:
        return _after_scores(connection, claim)
    if outcome.accuracy:
        windows.save_accuracy(connection, claim.fit_id, outcome.accuracy)
    if claim.stage in (Stage.WINDOWS, Stage.SUMMARY, Stage.CHECKS):
        fits.end_fit(connection, claim.fit_id, "succeeded")
        return ENDED
    if claim.stage is Stage.WEIGHTS:
        return _conclude(connection, claim, cores)
    try:
        find_plan = sections.join_sections if claim.stage is Stage.SECTIONS else results.load_plan
        plan = outcome.plan or find_plan(connection, claim.results_id)
        return _OPEN_AFTER[claim.stage](connection, claim, plan, cores)
    except SQLAlchemyError:
        raise
    except Exception as error:  # Another attempt would fail the same way.
        return _fail(connection, claim.fit_id, Notice("plan_failed", cause_of(error)))


def abandon(connection: Connection, claim: Claim) -> int:
    cause = f"Workers kept dying or failing in its {claim.stage} stage. Check their memory and logs, and fit again."
    return _give_up(connection, claim, Notice("plan_failed", cause))


def _give_up(connection: Connection, claim: Claim, error: Notice) -> int:
    shut_gate(connection, claim.fit_id)  # First, or two workers that had both passed it would wait for each other.
    ledger.finish(connection, claim)
    return _fail(connection, claim.fit_id, error)


def _open_pilots(connection: Connection, claim: Claim, plan: Plan, cores: int) -> int:
    results.save_plan(connection, claim.results_id, plan)
    inherited = inherit_outputs(connection, claim.results_id, plan)
    items = [(name,) for name in all_pilots(plan) if name not in inherited]
    opened = _open(connection, claim, Stage.PILOTS, items, partial(output_seconds, plan), cores)
    return opened or _open_outputs(connection, claim, plan, cores)


def _open_outputs(connection: Connection, claim: Claim, plan: Plan, cores: int) -> int:
    done = {*all_pilots(plan), *(results.fitted_outputs(connection, claim.results_id) if plan.parent else ())}
    items = [(name,) for name in plan.outputs if name not in done]
    opened = _open(connection, claim, Stage.OUTPUTS, items, partial(output_seconds, plan), cores)
    return opened or _open_pairs_and_groups(connection, claim, plan, cores)


def _open_pairs_and_groups(connection: Connection, claim: Claim, plan: Plan, cores: int) -> int:
    results.save_found_choices(connection, claim.results_id, plan)
    failed = set(plan.outputs) - results.fitted_outputs(connection, claim.results_id)
    inherited = inherit_pairs(connection, claim.results_id, plan)
    pairs = [pair for pair in plan.pairs() if failed.isdisjoint(pair) and pair not in inherited]
    if skipped := plan.pair_count - len(pairs):
        fits.update_fit(connection, claim.results_id, {"pairs_issued": skipped})
    # Neither needs the other, so they are queued together. Whichever ends last opens the targets.
    learning = [item for item in _groups(plan) if learners(plan, int(item[0]))]
    opened = _open(connection, claim, Stage.GROUPS, learning, partial(group_seconds, plan), cores)
    opened += _open(connection, claim, Stage.PAIRS, pairs, partial(pair_seconds, plan), cores)
    return opened or _open_targets(connection, claim, plan, cores)


def _open_targets(connection: Connection, claim: Claim, plan: Plan, cores: int) -> int:
    items = [(name,) for name in plan.targets]
    return _open(connection, claim, Stage.TARGETS, items, partial(target_seconds, plan), cores)


def _open_weights(connection: Connection, claim: Claim, plan: Plan, cores: int) -> int:
    return _open(connection, claim, Stage.WEIGHTS, _groups(plan), partial(group_seconds, plan), cores)


def _groups(plan: Plan) -> list[Item]:
    return [(str(number),) for number in range(len(plan.groups))]


def _open(
    connection: Connection, claim: Claim, stage: Stage, items: Sequence[Item], cost: Callable[..., float], cores: int
) -> int:
    batches = make_batches(items, [cost(*item) for item in items], cores)
    if batches:
        ledger.enqueue(connection, claim.fit_id, stage, batches, claim.window)
    return len(batches)


def _conclude(connection: Connection, claim: Claim, cores: int) -> int:
    if not results.has_target_fits(connection, claim.results_id):
        warnings = fits.read_fit(connection, claim.fit_id, "fit" if claim.window is None else "backtest").warnings
        causes = [one.message for one in warnings if one.code.endswith("_failed")]
        return _fail(
            connection, claim.fit_id, Notice("no_target_fitted", " ".join(["No target could be fitted.", *causes[:3]]))
        )
    if claim.window is None:
        fits.end_fit(connection, claim.fit_id, "succeeded")
        return ENDED
    window = windows.load_window(connection, claim.results_id)
    items: list[Item] = [(TOTALS, str(number)) for number in range(len(in_rounds(window.nodes, window.size)))]
    items += [(name,) for name in window.targets]
    return _open(
        connection, claim, Stage.SCORES, items, lambda *item: LONGEST_SECONDS if item[1:] else ANSWER_SECONDS, cores
    )


def _after_scores(connection: Connection, claim: Claim) -> int:
    window = windows.load_window(connection, claim.results_id)
    fits.count_done(connection, claim.fit_id)
    if window.number + 1 == window.test.holdout.windows:
        ledger.enqueue(connection, claim.fit_id, Stage.SUMMARY, [[()]], claim.window)
    else:
        fits.drop_window_fits(connection, claim.fit_id)
        ledger.enqueue(connection, claim.fit_id, Stage.CUT, [[(str(window.number + 1),)]])
    return 1


def _fail(connection: Connection, fit_id: str, error: Notice) -> int:
    fits.end_fit(connection, fit_id, "failed", error)
    return ENDED


_OPEN_AFTER = {
    Stage.PLAN: _open_pilots,
    Stage.SECTIONS: _open_pilots,
    Stage.PILOTS: _open_outputs,
    Stage.OUTPUTS: _open_pairs_and_groups,
    Stage.PAIRS: _open_targets,
    Stage.GROUPS: _open_targets,
    Stage.TARGETS: _open_weights,
}
