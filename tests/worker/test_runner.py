"""The worker loop in this process, with faults put into the model."""

import json
import math
import sqlite3
from contextlib import suppress

import pytest
from sqlalchemy.exc import OperationalError

import pairgp
from pairgp.model.axis.space import InputSpace
from pairgp.model.experts.basis.expert import MOST_SOURCES
from pairgp.model.experts.pooled.expert import Pooled
from pairgp.model.fitting.budget import pilots_of
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.stages import fitting
from pairgp.store import fits, jobs, ledger, results
from pairgp.store.datasets import create_dataset, lock_dataset
from pairgp.store.teams import Caller, acting_as
from pairgp.store.versions import appended
from tests.support.service import wait_until, waves
from worker import stages
from worker.lease import Renewer
from worker.runner import MAX_ATTEMPTS, Runner


class Killed(BaseException):
    """Stands in for the death of the process: nothing in the worker catches it."""


def submit(database, sources=3, targets=("new",), model=None):
    series = [Series.of(**one) for one in waves(sources, points=10)]
    names = [one.name for one in series]
    request = fits.FitRequest(outputs=names, targets=targets, sources=None, options=json.dumps(model or {}))
    with database.write() as connection:
        dataset = create_dataset(connection, None, InputSpace("number", ("x",)), series, [])
        return stages.submit(connection, dataset, request, 3).id


def run_to_the_end(database):
    """Returns the fit and the sources that have a stored pair."""
    fit_id, ended = submit(database), []
    runner = Runner(database, lease_seconds=600, cores=1, ring=lambda _: None, on_ended=ended.append)
    for _ in range(4 * MAX_ATTEMPTS):
        with suppress(Killed):
            runner.drain()
        with database.write() as connection:
            ledger.release_holder(connection, runner.holder, refund=False)
    assert ended == [fit_id]
    with database.read() as connection:
        pairs = results.load_pair_fits(connection, fit_id, "new", ["old0", "old1", "old2"])
        return fits.read_fit(connection, fit_id), list(pairs)


def break_model(monkeypatch, function, error, when=lambda *_: True, module=fitting):
    real = getattr(module, function)

    def broken(*arguments):
        if when(*arguments):
            raise error
        return real(*arguments)

    monkeypatch.setattr(module, function, broken)


@pytest.mark.parametrize(("error", "cause"), [(ArithmeticError("no luck"), "no luck"), (Killed(), "worker died")])
def test_a_bad_pair_is_given_up_and_the_rest_of_its_batch_is_kept(database, monkeypatch, error, cause):
    monkeypatch.setattr(stages, "make_batches", lambda items, *_: [list(items)] if items else [])
    break_model(monkeypatch, "fit_pair", error, when=lambda *arguments: "old1" in arguments[3:])
    fit, sources = run_to_the_end(database)

    assert (fit.status, fit.pairs_done, fit.pairs_total, sources) == ("succeeded", 3, 3, ["old0", "old2"])
    [warning] = [warning for warning in fit.warnings if warning.code == "pair_failed"]
    assert "'old1'" in warning.message
    assert cause in warning.message


def test_a_fit_goes_on_without_what_its_group_failed_to_learn(database, monkeypatch):
    monkeypatch.setattr(fitting, "learners", lambda *_: [Pooled])
    break_model(monkeypatch, "fit_group", ArithmeticError("no luck"))
    fit, _ = run_to_the_end(database)
    assert fit.status == "succeeded"
    assert [warning.code for warning in fit.warnings if warning.code.endswith("_failed")] == ["groups_failed"]


def test_the_pairs_of_a_failed_output_are_skipped(database, monkeypatch):
    break_model(monkeypatch, "fit_output", ArithmeticError(), when=lambda _, series, name, *rest: name == "old0")
    fit, sources = run_to_the_end(database)
    assert (fit.status, fit.pairs_done, sources) == ("succeeded", fit.pairs_total, ["old1", "old2"])
    assert [warning.code for warning in fit.warnings if warning.code.endswith("_failed")] == ["output_failed"]


@pytest.mark.parametrize(
    ("module", "function"),
    [(jobs, "make_plan"), (stages, "make_batches"), (fitting, "fit_target"), (fitting, "weigh_group")],
)
def test_a_fit_with_nothing_left_fails_with_the_cause(database, monkeypatch, module, function):
    break_model(monkeypatch, function, ArithmeticError("no luck"), module=module)
    fit, _ = run_to_the_end(database)
    assert fit.status == "failed"
    assert "no luck" in fit.error.message


def test_a_fit_fails_if_opening_a_stage_kills_every_worker(database, monkeypatch):
    break_model(monkeypatch, "learners", Killed())
    monkeypatch.setattr(stages, "make_batches", lambda items, *_: [[item] for item in items])
    fit, _ = run_to_the_end(database)
    assert (fit.status, fit.error.code) == ("failed", "plan_failed")
    assert "outputs stage" in fit.error.message


@pytest.mark.parametrize(("code", "status"), [(sqlite3.SQLITE_FULL, "succeeded"), (sqlite3.SQLITE_ERROR, "failed")])
def test_an_outage_uses_up_no_attempts_but_a_bad_statement_does(database, monkeypatch, code, status):
    cause, failures = sqlite3.OperationalError(), iter(range(3 * MAX_ATTEMPTS, 0, -1))
    cause.sqlite_errorcode = code
    error = OperationalError("INSERT", None, cause)
    break_model(monkeypatch, "upsert", error, when=lambda *_: next(failures, 0), module=jobs)
    fit, sources = run_to_the_end(database)
    assert (fit.status, len(sources)) == (status, 3 if status == "succeeded" else 0)


def test_a_running_task_has_its_lease_renewed(database):
    submit(database)
    claim = ledger.claim_next(database, "a", lease_seconds=-1)

    def lease_until():
        with database.read() as connection:
            return connection.exec_driver_sql("SELECT lease_until FROM tasks").scalar_one()

    before = lease_until()
    with Renewer(database, lease_seconds=0.06, holder=claim.holder).renewing(claim):
        wait_until(lambda: lease_until() != before)
    assert lease_until() > before


def test_a_small_fit_starts_with_the_next_task_and_overtakes_a_huge_one(database):
    huge, ended = submit(database, sources=150, targets=None, model={"max_sources": "all"}), []
    runner = Runner(database, lease_seconds=600, cores=1, ring=lambda _: None, on_ended=ended.append)

    def read(fit_id):
        with database.read() as connection:
            return fits.read_fit(connection, fit_id)

    while not read(huge).pairs_done:
        runner.run_next()
    small = submit(database)
    runner.run_next()
    assert read(small).status == "running"
    while not ended:
        runner.run_next()
    assert ended == [small]
    assert read(huge).pairs_done < read(huge).pairs_total / 2


def test_a_target_among_many_sources_pools_the_best_and_matches_the_library(database):
    sources = MOST_SOURCES + 6
    fit_id = submit(database, sources, model={})
    runner = Runner(database, lease_seconds=600, cores=1, ring=lambda _: None)
    runner.drain()

    with database.read() as connection:
        stored = results.load_target_fit(connection, fit_id, "new")
    assert [len(one.needs) for one in stored.candidates if one.name == "regression"] == [MOST_SOURCES]
    local = pairgp.fit([Series.of(**one) for one in waves(sources, points=10)], targets=["new"])
    for link, pair in zip(stored.links, local.pairs("new"), strict=True):
        assert (stored.share * link.weight, link.influence) == pytest.approx((pair["weight"], pair["influence"]))


@pytest.mark.parametrize(("turn_seconds", "interleaved"), [(0, True), (math.inf, False)])
def test_a_worker_stays_with_a_fit_until_its_turn_is_over(database, monkeypatch, turn_seconds, interleaved):
    first, second, served, record = submit(database), submit(database), [], stages.record

    def recording(connection, claim, **options):
        served.append(claim.fit_id)
        return record(connection, claim, **options)

    monkeypatch.setattr(stages, "record", recording)
    monkeypatch.setattr("worker.runner.TURN_SECONDS", turn_seconds)
    Runner(database, lease_seconds=600, cores=1, ring=lambda _: None).drain()
    tasks = len(served) // 2
    assert served == ([first, second] * tasks if interleaved else [first] * tasks + [second] * tasks)


@pytest.mark.parametrize("tasks_done", range(4))
def test_a_refit_outlives_its_parent(database, monkeypatch, tasks_done):
    monkeypatch.setattr(stages, "make_batches", lambda items, *_: [list(items)] if items else [])
    runner, parent_id = Runner(database, lease_seconds=600, cores=1, ring=lambda _: None), submit(database, model={})
    runner.drain()
    with database.write() as connection:
        dataset = lock_dataset(connection, fits.read_fit(connection, parent_id).dataset_id)
        dataset = appended(connection, dataset, [Series.of("old1", [10.5], [-1.3])], []).write(connection)
        refit_id = stages.submit(
            connection, dataset, fits.read_request(connection, parent_id) | {"parent": parent_id}, 3
        ).id
    for _ in range(tasks_done):
        assert runner.run_next()
    with database.write() as connection:
        fits.delete_fit(connection, parent_id)
    runner.drain()
    with database.read() as connection:
        refit = fits.read_fit(connection, refit_id)
        assert len(results.load_pair_fits(connection, refit_id, "new", ["old0", "old1", "old2"])) == 3
    assert (refit.status, [one for one in refit.warnings if one.code.endswith("_failed")]) == ("succeeded", [])


def test_a_table_in_sections_is_fitted_and_refitted_as_in_the_library(database, monkeypatch):
    monkeypatch.setattr("pairgp.model.fitting.sections.LARGEST_SECTION", 8)
    monkeypatch.setattr("pairgp.model.fitting.sections.FEW_SOURCES", 4)
    monkeypatch.setattr("pairgp.store.database.MOST_PARAMETERS", 5)
    monkeypatch.setattr("pairgp.store.inheritance.MOST_PARAMETERS", 5)
    served, record, options = [], stages.record, {"max_sources": 2}
    monkeypatch.setattr(stages, "record", lambda to, claim, **rest: served.append(claim) or record(to, claim, **rest))
    fit_id, runner = submit(database, 17, None, options), Runner(database, 600, cores=1, ring=lambda _: None)
    runner.drain()
    assert [claim.stage for claim in served[:4]] == ["plan", *["sections"] * 3]
    local = pairgp.fit([Series.of(**one) for one in waves(17, points=10)], options=options)._fitted
    with database.write() as connection:
        assert results.load_plan(connection, fit_id) == local.plan
        assert results.load_target_fit(connection, fit_id, "new").links == local.of("new").target.links
        assert connection.exec_driver_sql("SELECT count(*) FROM stage_results").scalar() == 0
        dataset = lock_dataset(connection, fits.read_fit(connection, fit_id).dataset_id)
        dataset = appended(connection, dataset, [Series.of("old9", [10.5], [-4.8])], []).write(connection)
        refit_id = stages.submit(connection, dataset, fits.read_request(connection, fit_id) | {"parent": fit_id}, 3).id

    served.clear()
    runner.drain()
    assert [claim.items for claim in served if claim.stage in ("pilots", "outputs")] == [[["old9"]]]
    with database.read() as connection:
        assert len(results.fitted_targets(connection, refit_id)) == 18


def test_a_group_goes_on_without_a_pilot_that_failed(database, monkeypatch):
    break_model(monkeypatch, "fit_output", ArithmeticError(), when=lambda _, series, name, *rest: name == "old0")
    monkeypatch.setattr("pairgp.model.fitting.groups.usual_step", lambda _: 1.0)  # So that they are one group.
    fit_id = submit(database, 7, None)
    Runner(database, 600, cores=1, ring=lambda _: None).drain()
    with database.read() as connection:
        assert "old0" in pilots_of(results.load_plan(connection, fit_id), ["old0"])
        assert len(results.fitted_targets(connection, fit_id)) == 7
        assert "output_failed" in [one.code for one in fits.read_fit(connection, fit_id).warnings]


def test_a_long_task_makes_way_for_a_team_that_has_no_worker(database, monkeypatch):
    with acting_as(Caller(team="large")):
        large, queued_behind = submit(database), submit(database)
    ended, small, plan = [], [], jobs.make_plan

    def long_plan(*arguments):
        if not small:
            with acting_as(Caller(team="small")):
                small.append(submit(database))
            wait_until(lambda: checkpoint() or ended)
        return plan(*arguments)

    monkeypatch.setattr(jobs, "make_plan", long_plan)
    Runner(database, lease_seconds=600, cores=1, ring=lambda _: None, on_ended=ended.append).drain()
    assert (ended[:1], set(ended[1:])) == (small, {large, queued_behind})
    with database.read() as connection:
        assert {fits.read_fit(connection, fit_id).status for fit_id in ended} == {"succeeded"}
