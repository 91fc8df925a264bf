"""`pairgp predict`, in this process where that will do."""

import csv
import io
import json
import os
import re
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from typer.testing import CliRunner

import pairgp
from app.cli import cli
from tests.support.service import PATIENCE_SECONDS, ROOT, wait_until

HOURS = np.arange(30) / 3
OLD = (np.sin(HOURS) + np.random.default_rng(0).normal(0, 0.02, 30)).round(4)
NEW = np.where((HOURS > 3.9) & (HOURS < 5.1), np.nan, 2 * np.sin(HOURS)).round(4)


def write(path, names, *columns):
    with path.open("w", newline="") as file:
        rows = ([cell if cell == cell else "" for cell in row] for row in zip(*columns, strict=True))
        csv.writer(file).writerows([names, *rows])
    return path


def predict(*arguments, **options):
    return CliRunner().invoke(cli, ["predict", *map(str, arguments)], env={"PAIRGP_WORKERS": "1"}, **options)


def rows(*arguments, **options):
    result = predict(*arguments, "--format", "csv", **options)
    assert result.exit_code == 0, result.output
    return list(csv.DictReader(io.StringIO(result.stdout)))


def column(found, name):
    return [float(row[name]) for row in found]


@pytest.fixture
def table(tmp_path):
    return write(tmp_path / "waves.csv", ["hour", "old", "new"], HOURS, OLD, NEW)


def test_gaps_are_filled_as_the_library_would(table):
    found, gaps = rows(table, "--target", "new"), HOURS[np.isnan(NEW)]
    model = pairgp.fit([pairgp.Series.of("new", HOURS, NEW), pairgp.Series.of("old", HOURS, OLD)], targets=["new"])
    assert column(found, "hour") == gaps.tolist()
    np.testing.assert_allclose(column(found, "upper"), model.predict("new", gaps).upper, rtol=1e-9)
    np.testing.assert_allclose(column(found, "mean"), 2 * np.sin(gaps), atol=0.1)


def test_model_options_and_the_level_reach_the_fit(table):
    options = ["--preset", "paper", "--penalty", "ridge", "--strength", 2, "--kernel", "matern32", "--level", 0.5]
    found = rows(table, "--target", "new", "--at", "5,-1", "--at", 4, *options)
    chosen = pairgp.ModelOptions(preset="paper", kernel="matern32", penalty=pairgp.Penalty(kind="ridge", strength=2))
    series = [pairgp.Series.of("new", HOURS, NEW), pairgp.Series.of("old", HOURS, OLD)]
    expected = pairgp.fit(series, targets=["new"], options=chosen).predict("new", [5, -1, 4], level=0.5)
    np.testing.assert_allclose(column(found, "lower"), expected.lower, rtol=1e-9)


def test_a_range_of_times_from_standard_input():
    text = "day;a\n" + "".join(f"{day:02}/02/2024;{day},5\n" for day in range(1, 9))
    found = rows("-", "--target", "a", "--date-order", "dmy", "--to", "2024-02-05", "--points", 3, input=text)
    assert [row["day"] for row in found] == [f"2024-02-0{day}T00:00:00Z" for day in (1, 3, 5)]
    np.testing.assert_allclose(column(found, "mean"), [1.5, 3.5, 5.5], atol=0.1)


@pytest.mark.parametrize("inputs", [2, 3])
def test_several_inputs(tmp_path, inputs):
    x, names = np.random.default_rng(1).uniform(size=(inputs, 30)), ["east", "north", "depth"][:inputs]
    table = write(tmp_path / "map.csv", [*names, "old", "new"], *x, x.sum(0), 2 * x.sum(0) + 0 * NEW)
    options = [table, "--target", "new", *(f"--input={name}" for name in names)]
    (found,) = rows(*options, "--at", ",".join(["0.5"] * inputs))
    assert float(found["mean"]) == pytest.approx(inputs, abs=0.1)
    traces = figure(predict(*options, "--format", "html").stdout)["data"]
    assert len(traces[-1]["x"]) == np.isnan(NEW).sum()


def figure(page):
    return json.loads(re.search('id="figure">(.*?)</script>', page)[1])


def test_names_stay_text(tmp_path):
    target, source = "</script><img src=x onerror=alert(1)>[red]x", "[/bold]\x1b[2J"
    options = [write(tmp_path / "odd.csv", ["=1+1", source, target], HOURS, OLD, NEW), "--target", target]
    shown = predict(*options, color=True)
    assert shown.stdout.startswith(target)
    assert "[/bold]" in shown.stderr
    assert "\x1b" not in shown.output
    assert next(iter(rows(*options)[0])) == "'=1+1"
    assert predict(*options, "--out", tmp_path / "chart.html").stdout == ""
    page = (tmp_path / "chart.html").read_text()
    assert "<img src=x" not in page
    assert figure(page)["layout"]["yaxis"]["title"]["text"] == target.replace("<", "&lt;").replace(">", "&gt;")


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("waves.csv", "--target"),
        ("absent.csv --target new", "Check the path"),
        ("waves.csv --target knew", "Did you mean 'new'?"),
        ("waves.csv --target hour", "--input"),
        ("waves.csv --target new --source nobody", "'nobody'"),
        ("waves.csv --target old", "no gaps"),
        ("waves.csv --target new --at soon", "a finite number"),
        ("waves.csv --target new --at 1e200", "a finite number"),
        ("waves.csv --target new --at 1 --to 2", "points or a range"),
        ("waves.csv --target new --from 99", "after --to"),
        ("waves.csv --target new --points 0", "--points"),
        ("waves.csv --target new --points 999999999999", "PAIRGP_MAX_PREDICTION_POINTS"),
        ("waves.csv --target new --level 95", "such as 0.95"),
        ("waves.csv --target new --kernel round", "--kernel"),
        ("waves.csv --target new --strength much", "--strength"),
        ("waves.csv --target new --period P7D", "inputs are numbers"),
        ("waves.csv --target new --transform log", "log"),
        ("waves.csv --target new --date-order day", "--date-order"),
        ("waves.csv --target new --out waves.csv", "would be lost"),
        ("waves.csv --target new --out absent/a.csv", "Cannot write"),
        ("waves.csv --target new --out a.png", "--format"),
        ("waves.csv --target new --output a.csv", "use --out"),
        ("- --target new", "empty"),
    ],
)
def test_bad_input_is_one_line(table, monkeypatch, arguments, remedy):
    monkeypatch.chdir(table.parent)
    result = predict(*arguments.split())
    assert result.exit_code in (1, 2)
    assert result.stdout == ""
    (line,) = result.stderr.splitlines()
    assert remedy in line
    assert list(table.parent.iterdir()) == [table]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_stops_the_workers_and_leaves_nothing(tmp_path, number):
    values = np.random.default_rng(0).normal(size=(200, 300))
    table = write(tmp_path / "large.csv", ["x", *(f"s{index}" for index in range(200))], range(300), *values)
    (scratch := tmp_path / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch), "PAIRGP_DATA_DIR": str(scratch), "PAIRGP_WORKERS": "2"}
    command = [sys.executable, "-m", "app.cli", "predict", table, "--target", "s0", "--at", "1", "--preset", "paper"]
    # A shell ignores Ctrl-C in its background jobs, and their children inherit that.
    heed = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, cwd=ROOT, env=environment, stderr=subprocess.PIPE, **heed) as process:

        def workers():
            assert process.poll() is None
            return psutil.Process(process.pid).children()

        try:
            wait_until(lambda: len(workers()) == 2)
            children = workers()
            process.send_signal(number)
            assert process.communicate(timeout=PATIENCE_SECONDS)[1] == b""
        finally:
            process.kill()
    assert process.returncode == -number
    assert not [child for child in children if child.is_running()]
    assert not list(scratch.iterdir())


def test_validation_lists_the_library_s_weights(table):
    result = CliRunner().invoke(cli, ["validation", str(table), "--target", "new", "--horizon", "3", "--format", "csv"])
    assert result.exit_code == 0, result.output
    found = list(csv.DictReader(io.StringIO(result.stdout)))
    expected = pairgp.fit(table, targets=["new"], options=pairgp.ModelOptions(horizon=3)).validation()
    assert [(row["output"], row["expert"]) for row in found] == [(row.output, row.expert) for row in expected]
    assert column(found, "weight") == pytest.approx([row.weight for row in expected], abs=1e-4)
