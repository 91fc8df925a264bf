import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import pairgp
from benchmarks import ablation, forecasts
from benchmarks.accuracy import tables
from benchmarks.accuracy.__main__ import main
from benchmarks.accuracy.methods import METHODS, Method
from benchmarks.accuracy.results import score_set
from benchmarks.accuracy.scores import Answer, Score
from benchmarks.cases import Case, CaseSet, Forecast, load_sets
from benchmarks.metrics import LEVELS, crps
from benchmarks.tasks import LEVELS as TASK_LEVELS
from benchmarks.tasks import Task

# The target's values, seen and held out, have a standard deviation of 2.
CASE = Case([{"name": "t", "x": [0, 1], "y": [1, 5]}], "t", [2, 3], y=np.array([1.5, 4.0]), truth=np.array([1.0, 5.0]))


@pytest.fixture
def folder(tmp_path: Path) -> Path:
    """One set, in which the target has a gap that only its source can fill."""
    rng = np.random.default_rng(0)
    x = np.linspace(0, 12, 30)
    source, target = np.sin(x) + rng.normal(0, 0.05, (2, 30))
    seen = (x < 4) | (x > 9)
    outputs = [
        {"name": "source", "x": x.tolist(), "y": source.tolist()},
        {"name": "target", "x": x[seen].tolist(), "y": target[seen].tolist()},
    ]
    case = {"outputs": outputs, "target": "target", "x": x[~seen].tolist(), "y": target[~seen].tolist()}
    (tmp_path / "waves").mkdir()
    content = {"metric": "mae", "reference": {"single_gp": {"error": 0.5}}, "cases": [case]}
    (tmp_path / "waves" / "gap.json").write_text(json.dumps(content))
    return tmp_path


def cells(report: str, first: str) -> list[str]:
    line = next(line for line in report.splitlines() if line.startswith(f"| {first} |"))
    return line.strip("| ").split(" | ")[1:]


@pytest.mark.parametrize("forecast", [stats.norm(2, 1.5), stats.lognorm(0.6, scale=2)])
def test_crps_matches_the_integral_that_defines_it(forecast):
    integrals = [
        integrate.quad(lambda z: forecast.cdf(z) ** 2, -20, y)[0]
        + integrate.quad(lambda z: forecast.sf(z) ** 2, y, 60)[0]
        for y in CASE.y
    ]
    assert crps(CASE, forecast.ppf(LEVELS)[:, None]) == pytest.approx(np.mean(integrals) / 2, rel=2e-3)


def test_error_is_against_the_truth_and_coverage_against_the_measurements():
    # The measurements lie 1.95 and 1.97 deviations from the mean, and the truth further out.
    answer = Answer.gaussian(Forecast(np.array([1.5 + 3.9, 4 - 3.94]), np.full(2, 4.0)))
    score = Score.of("mae", CASE, answer)

    assert score.coverage == 0.5
    assert (score.error, score.median_error) == pytest.approx((4.67, 4.67))


def test_kept_scores_are_reused_until_the_cases_change(tmp_path: Path):
    asked = []

    def answer(case: Case) -> Answer:
        asked.append(case)
        return Answer.gaussian(Forecast(np.zeros(2), np.ones(2)))

    method, case_set = Method("zero", answer, "benchmarks.peers"), CaseSet("set", "mae", [CASE])
    first, again = (score_set(method, case_set, tmp_path) for _ in range(2))
    assert (first, first.error, len(asked)) == (again, 3, 1)

    changed = replace(case_set, cases=[replace(CASE, truth=np.array([2.0, 6.0]))])
    assert score_set(method, changed, tmp_path).error == 4


def test_sets_are_summed_up_by_geometric_mean_and_only_when_all_were_run():
    def row(name: str, error: float, methods: list[str]) -> tables.Row:
        case_set = CaseSet(name, "mae", [], reference={"single_gp": 2, "gpy": 1, "published": 3})
        return tables.Row(case_set, dict.fromkeys(methods, Score(error, error, error, error / 10, 0)))

    rows = [row("a", 0.5, ["always", "once"]), row("b", 8, ["always"])]
    report = tables.comparison(rows, ["always", "once"])

    assert cells(report, "b") == ["8.0000 (4.000)", "–", "0.500"]
    assert cells(report, "**all**, ratio") == ["1.000", "–", "0.500"]


def test_the_command_reports_the_error_of_the_public_fit(folder: Path, capsys: pytest.CaptureFixture[str]):
    case = load_sets(folder, ["waves"])[0].cases[0]
    model = pairgp.fit([pairgp.Series.of(**output) for output in case.outputs], targets=["target"])
    expected = np.abs(model.predict("target", case.x).mean - case.y).mean()

    main([str(folder), "waves", "--methods", "auto", "sklearn"])
    ours, alone, _ = cells(capsys.readouterr().out, "gap")

    assert ours == f"{expected:.4f} ({expected / 0.5:.3f})"
    assert expected < float(alone.split()[0]) < 0.5


def test_the_joint_model_skips_sets_that_are_too_large():
    large = replace(CASE, outputs=[{"name": "t", "x": range(5000), "y": range(5000)}])

    assert METHODS["gpytorch"].can_fit(CaseSet("small", "mae", [CASE]))
    assert not METHODS["gpytorch"].can_fit(CaseSet("mixed", "mae", [CASE, large]))


def test_an_unknown_set_is_named(folder: Path, capsys: pytest.CaptureFixture[str]):
    with pytest.raises(SystemExit):
        main([str(folder), "tides"])
    assert "'tides'" in capsys.readouterr().err


def test_the_ablation_shows_what_a_part_is_worth(tmp_path):
    rng, x = np.random.default_rng(0), np.arange(120)
    y = np.tile(rng.normal(size=12), 10) + rng.normal(0, 0.1, 120)
    case = {"outputs": [{"name": "t", "x": x[:96].tolist(), "y": y[:96].tolist()}], "target": "t"}
    case |= {"x": x[96:].tolist(), "y": y[96:].tolist()}
    (tmp_path / "ahead").mkdir()
    content = {"metric": "scaled_mae", "reference": {"single_gp": {"error": 0.5}}, "cases": [case]}
    (tmp_path / "ahead" / "season.json").write_text(json.dumps(content))
    [case_set] = load_sets(tmp_path, ["ahead"])
    whole, no_fleet, no_structure = ablation.score_set(["nothing", "fleet", "structure"], case_set)
    mean = pairgp.fit([pairgp.Series.of("t", x[:96], y[:96])]).predict("t", x[96:]).mean
    assert whole == no_fleet
    assert whole[0] == pytest.approx(np.abs(mean - y[96:]).mean() / y.std() / 0.5)
    assert no_structure[0] > 3 * whole[0]


def test_a_table_is_scored_beside_a_seasonal_naive_forecast(tmp_path, capsys):
    x, rng = pd.date_range("2020-01-01", periods=72, freq="MS"), np.random.default_rng(0)
    y = 50 + np.tile(rng.normal(0, 10, 12), 6) + np.arange(72) + rng.normal(0, 1, 72)
    pd.DataFrame({"series": "a", "time": x, "y": y}).to_csv(tmp_path / "rising.csv.gz")
    (tmp_path / "rising.json").write_text(json.dumps({"horizon": 12, "season": 12, "drivers": []}))
    task, spread = Task.read(tmp_path / "rising.json", 1), np.sqrt(np.mean((y[12:60] - y[:48]) ** 2))
    naive = stats.norm.ppf(TASK_LEVELS[:, None], y[48:60], spread)
    assert task.scores(lambda _: naive).loss == pytest.approx(1)
    assert task.scores(lambda _: np.tile(y[60:], (11, 1))) == (0, 1, 1)
    forecasts.main([str(tmp_path), "--methods", "pairgp"])
    assert float(cells(capsys.readouterr().out, "rising")[0]) < 0.3
