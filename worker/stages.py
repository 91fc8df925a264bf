"""Moves a job through the table of stages.

Whoever finishes a stage's last task opens the next stage, in the same transaction and holding the fit's lock.
"""

from collections.abc import Sequence
from itertools import dropwhile

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from pairgp.model.answers.backtesting.holdouts import BacktestSpec
from pairgp.model.answers.backtesting.outcomes import Outcome
from pairgp.model.answers.backtesting.windows import BacktestWindow
from pairgp.model.stages.costs import ANSWER_SECONDS
from pairgp.model.stages.table import STAGES, SUMMARY, Stage
from pairgp.notices import Notice
from pairgp.store import counters, fits, ledger, results
from pairgp.store.backtests import backtest_of
from pairgp.store.database import Database
from pairgp.store.datasets import Dataset
from pairgp.store.gates import shut_gate
from pairgp.store.jobs import StoredJob
from pairgp.store.ledger import Claim
from pairgp.store.watches import Check
from worker.batching import make_batches
from worker.checks import CHECKS, save_findings
from worker.compute import BY_NAME, Done, cause_of

ENDED = -1
"""Stands for the end of the job, where a number of new tasks is returned."""


def submit(connection: Connection, dataset: Dataset, request: fits.FitRequest, pairs: int) -> fits.Fit:
    """Store a fit with its first task. The caller must ring a worker after the commit."""
    fit = fits.create_fit(connection, dataset, request, pairs)
    ledger.enqueue(connection, fit.id, "plan", [[()]])
    return fit


def submit_backtest(connection: Connection, dataset: Dataset, request: fits.FitRequest) -> fits.Fit:
    """Store a backtest with its first tasks. Its progress counts its runs."""
    backtest = backtest_of(request)
    fit = fits.create_fit(connection, dataset, request, backtest.runs)
    for run in range(runs_at_once(backtest)):
        _start_run(connection, fit.id, run)
    return fit


def submit_check(connection: Connection, dataset: Dataset, check: Check, names: Sequence[str], cores: int) -> fits.Fit:
    """Store a standing model's check, with tasks for the whole table and for the series named."""
    request = fits.FitRequest(outputs=[], targets=None, sources=None, options="{}", check=check.model_dump_json())
    job = fits.create_fit(connection, dataset, request, 0)
    items = [(), *((name,) for name in names)]
    ledger.enqueue(connection, job.id, CHECKS.name, make_batches(items, [ANSWER_SECONDS] * len(items), cores))
    return job


def runs_at_once(backtest: BacktestSpec) -> int:
    """Return how many of a backtest's runs go at once.

    One fit of a whole table keeps all the workers busy, and one of a single target does not.
    """
    return 1 if backtest.target is None else backtest.runs


def record(connection: Connection, claim: Claim, database: Database, done: Done, cores: int) -> int:
    """Store a task's results. Return how many tasks that opened, or ENDED."""
    stage = BY_NAME[claim.stage]
    job = StoredJob(database, claim, connection)
    if done.failures and (error := _fatal(job, stage, done.failures[0])):
        return _give_up(connection, claim, error)
    is_last = ledger.finish(connection, claim)
    save = save_findings if stage is CHECKS else job.save
    save(connection, done.records)
    fits.add_warnings(connection, claim.fit_id, [*done.warnings, *done.failures])
    if stage.name == ledger.COUNTED_STAGE:
        counters.add(connection, pairs_fitted=len(done.records), pairs_failed=len(done.failures))
    if not is_last:
        return 0
    if stage in (SUMMARY, CHECKS):
        return _end(connection, claim.fit_id)
    try:
        return _open_next(connection, job, stage, cores) or _conclude(connection, job)
    except SQLAlchemyError:
        raise
    except Exception as error:  # Another attempt would fail the same way.
        return _end(connection, claim.fit_id, Notice("plan_failed", cause_of(error)))


def abandon(connection: Connection, claim: Claim) -> int:
    """Fail a job whose task could not even be given up."""
    cause = f"Workers kept dying or failing in its {claim.stage} stage. Check their memory and logs, and fit again."
    return _give_up(connection, claim, Notice("plan_failed", cause))


def _fatal(job: StoredJob, stage: Stage, failure: Notice) -> Notice | None:
    """Return the error with which an item's failure ends the job, or None if the job goes on.

    A single target's runs can be compared only if they are whole, so there any failure ends the backtest.
    """
    if job.run is not None and job.test.target is not None:
        return Notice(
            "window_failed", f"Window {job.run // job.test.fits_per_window} could not be fitted: {failure.message}"
        )
    return failure if stage.is_essential else None


def _give_up(connection: Connection, claim: Claim, error: Notice) -> int:
    shut_gate(connection, claim.fit_id)  # First, or two workers that had both passed it would wait for each other.
    ledger.finish(connection, claim)
    return _end(connection, claim.fit_id, error)


def _open_next(connection: Connection, job: StoredJob, ended: Stage, cores: int) -> int:
    """Queue the next stage that has items, and any that need not wait for it. Return how many tasks that makes."""
    opened = 0
    claim = job.claim
    for stage in dropwhile(lambda stage: not stage.waits, STAGES[STAGES.index(ended) + 1 :]):
        if opened and stage.waits:
            break
        items = stage.items(job)
        if stage.name == ledger.COUNTED_STAGE:  # Pairs that were inherited or skipped count as done.
            fits.update_fit(connection, claim.results_id, {"pairs_issued": job.plan.pair_count - len(items)})
        if batches := make_batches(items, [stage.seconds(job, *item) for item in items], cores):
            ledger.enqueue(connection, claim.fit_id, stage.name, batches, claim.window)
            opened += len(batches)
    return opened


def _conclude(connection: Connection, job: StoredJob) -> int:
    """End a fit, or one run of a backtest, after its last stage. Return how many tasks that opened, or ENDED."""
    fit_id = job.claim.fit_id
    if job.run is None:
        results.save_found_choices(connection, fit_id, job.plan)
    if job.plan.targets and not results.has_target_fits(connection, job.claim.results_id):
        causes = [warning.message for warning in job.warnings if warning.code.endswith("_failed")]
        return _end(
            connection, fit_id, Notice("no_target_fitted", " ".join(["No target could be fitted.", *causes[:3]]))
        )
    job.discard(connection, kept=(BacktestWindow, Outcome))
    if job.run is None:
        return _end(connection, fit_id)
    if fits.count_done(connection, fit_id) == job.test.runs:
        ledger.enqueue(connection, fit_id, SUMMARY.name, [[()]])
        return 1
    if (following := job.run + runs_at_once(job.test)) < job.test.runs:
        _start_run(connection, fit_id, following)
        return 1
    return 0


def _start_run(connection: Connection, backtest_id: str, run: int) -> None:
    ledger.enqueue(connection, backtest_id, STAGES[0].name, [[(str(run),)]], run)


def _end(connection: Connection, fit_id: str, error: Notice | None = None) -> int:
    fits.end_fit(connection, fit_id, "failed" if error else "succeeded", error)
    return ENDED
