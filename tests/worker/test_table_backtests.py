"""A whole table's backtest, task by task."""

from dataclasses import asdict

import pytest
from sqlalchemy import func, select

from pairgp.library.sheets import open_sheet
from pairgp.model.answers.backtesting.holdouts import BacktestSpec, Holdout
from pairgp.model.axis.space import InputSpace
from pairgp.model.fitting import sections
from pairgp.model.interface.accuracy import TableAccuracy
from pairgp.model.plumbing.records import dump, load
from pairgp.model.stages import fitting
from pairgp.store import backtests, fits, schema
from pairgp.store.datasets import create_dataset, delete_dataset
from pairgp.tables.options import read_options
from tests.support.shops import TABLE, shops
from worker import stages
from worker.runner import Runner


def submit(database, count=2):
    series, holdout = open_sheet(shops(count, 20), read_options(TABLE)).series, Holdout.of("ahead", None, 2, 3)
    names, test = [one.name for one in series], dump(BacktestSpec(holdout, by=[[]]))
    request = fits.FitRequest(
        outputs=names, targets=names, sources=None, options="{}", holdout=asdict(holdout), table=test
    )
    with database.write() as connection:
        dataset = create_dataset(connection, None, InputSpace("datetime", ("day",)), series, [])
        job = stages.submit_backtest(connection, dataset, request)
    return job, Runner(database, lease_seconds=600, cores=1, ring=lambda _: None)


def rows_in(database, *tables):
    with database.read() as connection:
        return [connection.scalar(select(func.count()).select_from(table)) for table in tables]


def result_of(database, job):
    with database.read() as connection:
        return load(TableAccuracy, backtests.load_result(connection, job.id))


def test_it_fits_each_window_once_and_keeps_only_its_result(database, monkeypatch):
    fitted, real = [], fitting.fit_output
    monkeypatch.setattr(
        fitting,
        "fit_output",
        lambda plan, series, name, *more: fitted.append(len(series[name])) or real(plan, series, name, *more),
    )
    job, runner = submit(database)
    runner.drain()
    assert fitted == [14, 14, 17, 17]
    assert result_of(database, job).overall.points == 12
    assert rows_in(database, schema.fits, schema.stage_results, schema.output_fits, schema.tasks) == [1, 1, 0, 0]


@pytest.mark.parametrize("ending", ["cancel", "delete", "cascade"])
def test_ending_it_midway_leaves_nothing_of_its_window(database, ending):
    job, runner = submit(database)
    wanted = schema.fits, schema.output_fits, schema.tasks
    while not rows_in(database, schema.output_fits)[0]:
        assert runner.run_next() == job.id
    with database.write() as connection:
        assert fits.count_unfinished(connection) == 1
        {
            "cancel": lambda: fits.end_fit(connection, job.id, "cancelled"),
            "delete": lambda: fits.delete_fit(connection, job.id, "backtest"),
            "cascade": lambda: delete_dataset(connection, job.dataset_id, cascade=True),
        }[ending]()
    assert rows_in(database, *wanted) == [ending == "cancel", 0, 0]


def test_a_series_that_cannot_be_fitted_is_named_and_is_left_out_of_both_sides_of_its_total(database, monkeypatch):
    real = fitting.fit_target
    monkeypatch.setattr(fitting, "fit_target", lambda *given: 1 / 0 if given[5] == "b / 1" else real(*given))
    job, runner = submit(database, 3)
    runner.drain()
    found = result_of(database, job)
    assert [one.output for one in found.outputs] == ["a / 0", "a / 2"]
    assert {one.code for one in found.warnings} == {"target_failed", "not_tested"}
    assert found.levels[0].wape < 0.2


def test_a_large_tables_windows_are_planned_in_sections(database, monkeypatch):
    monkeypatch.setattr(sections, "LARGEST_SECTION", 2)
    job, runner = submit(database, 4)
    runner.drain()
    assert result_of(database, job).overall.points == 24
