"""Totals and backtests of a whole table, from the command line."""

import io

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pairgp
from app.cli import cli
from tests.support.shops import TABLE, shops

COLUMNS = ["output", "error", "error_alone", "error_naive", "coverage"]


@pytest.fixture
def run(tmp_path):
    def invoke(command, *more, table=None):
        (shops(4, 42) if table is None else table).to_csv(tmp_path / "shops.csv", index=False)
        flags = "--key", "region", "--key", "shop", "--value", "units", "--horizon", "7"
        return CliRunner().invoke(cli, [command, str(tmp_path / "shops.csv"), *flags, *map(str, more)])

    return invoke


def frame_of(result):
    assert result.exit_code == 0, result.output
    return pd.read_csv(io.StringIO(result.stdout))


def test_forecast_gives_totals_by_keys_and_weeks(run):
    found = frame_of(
        run("forecast", "--by", "", "--by", "region,shop", "--every", "P1W", "--quantile", 0.95, "--format", "csv")
    )
    expected = pairgp.forecast(shops(4, 42), 7, by=[[], ["region", "shop"]], every="P1W", quantiles=[0.95], **TABLE)
    assert (list(found.output), set(found.x)) == (list(expected.output), {"2024-02-12"})
    np.testing.assert_allclose(found["q0.95"], expected["q0.95"], rtol=1e-4)


def test_backtest_keeps_its_columns_and_gives_the_verdict(run):
    result = run("backtest", "--format", "csv")
    assert list(frame_of(result).columns) == COLUMNS
    assert "than repeating the past" in result.stderr
    by_region = frame_of(run("backtest", "--by", "region", "--format", "csv"))
    assert (list(by_region.columns), list(by_region.region)) == ([*COLUMNS, "region"], ["a", "b"])


def test_series_that_end_apart_each_hide_their_own_last_points(run):
    table = shops(2, 42)
    assert (
        len(frame_of(run("backtest", "--format", "csv", table=table[(table.shop == 0) | (table.day < "2024-01-30")])))
        == 2
    )


def test_backtest_writes_the_report_for_the_holdout_ahead_only(run, tmp_path):
    assert run("backtest", "--windows", 2, "--out", tmp_path / "accuracy.html").exit_code == 0
    assert "4 series, forecast up to 7 steps ahead in 2 windows" in (tmp_path / "accuracy.html").read_text(
        encoding="utf-8"
    )
    assert run("backtest", "--holdout", "gap", "--out", tmp_path / "gap.html").exit_code == 1


def test_combine_gives_means(run):
    summed, averaged = (
        frame_of(run("forecast", "--by", "", "--combine", way, "--format", "csv")) for way in ("sum", "mean")
    )
    np.testing.assert_allclose(averaged["mean"], summed["mean"] / 4, rtol=1e-4)
    summed, averaged = (
        frame_of(run("backtest", "--by", "", "--combine", way, "--format", "csv")) for way in ("sum", "mean")
    )
    np.testing.assert_allclose(averaged["error"], summed["error"] / 4, rtol=1e-3)
