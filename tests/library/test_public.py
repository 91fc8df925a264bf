"""The public surface: its examples run, and it does what its docstrings say about its traps."""

import doctest
import inspect
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pairgp
from app.cli import cli
from pairgp.frames import Rows
from pairgp.report.accuracy import AccuracyReport

PUBLIC = [*(getattr(pairgp, name) for name in pairgp.__all__), Rows, AccuracyReport]
LINE = {"sales": (range(20), range(10, 30))}
QUICK = {"kernel": "matern32", "seasons": []}


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_the_docstrings_examples_run(public):
    assert public.__doc__
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(public):
        runner.run(example)
    assert runner.failures == 0


@pytest.mark.parametrize("owner", [pairgp.Model, pairgp.Client, Rows, AccuracyReport])
def test_every_method_s_docstring_names_its_arguments(owner):
    methods = {name: method for name, method in vars(owner).items() if callable(method) and name[0] != "_"}
    for name, method in methods.items():
        described = inspect.getdoc(method).partition("Args:")[2].partition("Returns:")[0]
        assert [word for word in list(inspect.signature(method).parameters)[1:] if word not in described] == [], name


def test_the_older_imports_give_the_public_names():
    from pairgp.model.warm import warm_up
    from pairgp.tables import ReadOptions, read_table

    assert (pairgp.warm_up, pairgp.read_table, pairgp.ReadOptions) == (warm_up, read_table, ReadOptions)


@pytest.mark.filterwarnings("ignore::pairgp.PairgpWarning")
def test_forecast_and_fill_are_fits_with_the_options_that_they_name():
    rng = np.random.default_rng(0)
    walk = rng.normal(size=40).cumsum()
    data = {f"s{number}": (range(40), walk + rng.normal(0, 0.5, 40)) for number in range(11)}
    data["s0"][1][20:23] = np.nan

    def fit(**options):
        return pairgp.fit(data, targets="s0", options=options)

    forecast, screened = pairgp.forecast(data, 3, targets="s0"), fit(max_sources=8)
    assert forecast.equals(fit(horizon=3, max_sources=8).forecasts(3).to_frame())
    assert not forecast.equals(fit().forecasts(3).to_frame())
    assert pairgp.forecast(data, 3, step=2, targets="s0").equals(screened.forecasts(3, step=2).to_frame())
    assert pairgp.fill(data, targets="s0")["s0"].tolist() == [row.y for row in screened.filled()]


@pytest.mark.parametrize(
    "call",
    [
        lambda **options: pairgp.fit(LINE, **options).choices,
        lambda **options: pairgp.forecast(LINE, 2, **options).to_csv(),
        lambda **options: pairgp.fill({"sales": (range(6), [1, 3, None, 4, 7, 8])}, **options).to_csv(),
        lambda **options: pairgp.backtest(LINE, 2, **options).overall,
    ],
    ids=["fit", "forecast", "fill", "backtest"],
)
@pytest.mark.filterwarnings("ignore::pairgp.PairgpWarning")
def test_model_is_another_name_for_options(call):
    paper = {"preset": "paper"}
    assert call(model=paper) == call(options=paper) != call()
    with pytest.raises(pairgp.InvalidInput, match="Give only `options`"):
        call(options={}, model=paper)


def test_mae_scores_the_mean_of_one_target_and_the_median_of_a_table():
    skewed = {"sales": (range(40), np.exp(np.random.default_rng(0).normal(size=40)))}
    options = {**QUICK, "transform": "log"}
    single = pairgp.fit(skewed, options=options).backtest("sales", holdout="ahead", horizon=4)
    assert single.model.mae == pytest.approx(np.mean([abs(row.mean - row.y) for row in single.rows]))
    table = pairgp.backtest(skewed, 4, options=options)
    misses = np.subtract(table.comparisons[0].median[-4:], table.comparisons[0].y[-4:])
    assert table.overall.mae == pytest.approx(np.abs(misses).mean())
    assert table.overall.rmse == pytest.approx(single.model.rmse)  # So the forecasts are the same.
    assert table.overall.mae != pytest.approx(single.model.mae, rel=0.01)


def test_the_sources_see_the_future_unless_the_holdout_is_ahead_as_in_the_command(tmp_path):
    rng = np.random.default_rng(0)
    walk = rng.normal(size=60).cumsum()
    frame = pd.DataFrame({"x": range(60), "a": walk + rng.normal(0, 0.05, 60), "b": walk})
    model = pairgp.fit(frame, targets="a")
    tail, ahead = model.backtest("a"), model.backtest("a", holdout="ahead")
    assert tail.model.mae < ahead.model.mae / 3
    frame.to_csv(path := tmp_path / "walk.csv", index=False)
    command = ["backtest", str(path), "--target", "a"]
    default, named = (CliRunner().invoke(cli, command + flags) for flags in ([], ["--holdout", "ahead"]))
    assert (default.exit_code, default.stdout) == (0, named.stdout)


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda data: pairgp.forecast(data, 1), "few_points"),
        (pairgp.fill, "few_points"),
        (lambda data: pairgp.backtest(data, 3), "not_tested"),
    ],
)
def test_a_warning_has_its_category_its_code_and_the_caller_s_line(call, code):
    data = {**LINE, "new": ([17, 19], [5, 6])}
    with pytest.warns(pairgp.PairgpWarning) as caught:
        call(data)
    assert code in [warning.message.code for warning in caught]
    assert {warning.filename for warning in caught} == {__file__}


def test_a_warning_can_be_an_error_and_cross_to_another_process():
    with warnings.catch_warnings(action="error", category=UserWarning), pytest.raises(pairgp.PairgpWarning) as raised:
        pairgp.forecast({"new": ([1, 2], [5, 6])}, 1)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (str(copy), copy.code) == (str(raised.value), raised.value.code)
