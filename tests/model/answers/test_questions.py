"""Sample paths, crossings, anomalies and backtests."""

import numpy as np
import pytest
from scipy.stats import norm

from pairgp import InvalidInput, ModelOptions, Series, fit
from pairgp.model.answers.anomalies import find_anomalies
from pairgp.model.answers.backtesting.holdouts import Holdout
from pairgp.model.answers.crossings import chance_at_steps, first_crossing
from pairgp.model.answers.paths import sample_paths
from pairgp.model.answers.predictions import predict
from tests.support.curves import fleet, smooth_curve

X = np.linspace(0, 10, 60)


def pair(seed=0, lift=0.0):
    rng = np.random.default_rng(seed)
    truth = smooth_curve(rng)(X) + lift
    return [Series.of(name, X, truth + rng.normal(0, 0.1, 60)) for name in ("target", "source")]


def forecaster_of(series, **options):
    return fit(series, targets=["target"], options=ModelOptions(**options))._answerer.forecaster("target")


@pytest.mark.parametrize("options", [{}, {"preset": "paper"}, {"transform": "log"}])
def test_paths_have_the_forecasts_mean_and_latent_variance(options):
    target, source = pair(lift=4)
    forecaster = forecaster_of([target.take(np.arange(35)), source], **options)
    x = [9.0, 2.0, 7.0, 7.01, 13.0, 13.01, 9.0]
    answer, paths = predict(forecaster, x), sample_paths(forecaster, x, 40_000, seed=1)
    assert (np.abs(paths.mean(axis=0) - answer.mean) < 0.02 * np.sqrt(answer.latent_variance)).all()
    np.testing.assert_allclose(paths.var(axis=0), answer.latent_variance, rtol=0.04)
    np.testing.assert_array_equal(paths[:, 0], paths[:, -1])
    assert np.corrcoef(paths.T)[[2, 4], [3, 5]].min() > 0.99


def test_the_crossing_of_a_rising_curve_follows_its_marginal_chances():
    x, (target, *others) = fleet(np.random.default_rng(0), 10)
    series = [Series.of("target", x[:8], target[:8]), *(Series.of(str(i), x, y) for i, y in enumerate(others))]
    forecaster = forecaster_of(series)
    crossing = first_crossing(forecaster, 12.0, "up", [4, 10], level=0.8)
    answer = predict(forecaster, [crossing.lower, crossing.median, crossing.upper])
    chances = norm.sf(12, answer.mean, np.sqrt(answer.latent_variance))
    np.testing.assert_allclose(chances, [0.1, 0.5, 0.9], atol=0.03)
    early = first_crossing(forecaster, 12.0, "up", [4, crossing.median + 0.01], level=0.8)
    assert (early.probability, early.upper) == (pytest.approx(0.5, abs=0.07), None)
    assert first_crossing(forecaster, 12.0, "down", [4, 10]).upper == 4
    assert first_crossing(forecaster, 1e3, "up", [4, 10]).lower is None


def test_a_spike_is_an_anomaly_unless_the_source_has_it_too():
    target, source = pair()
    spike = 0.9 * (np.arange(60) == 20)
    odd = Series.of("target", X[::-1], (target.y + spike)[::-1])
    (found,) = find_anomalies(forecaster_of([odd, source]), 0.999)
    assert (found.x, found.y) == (X[20], target.y[20] + 0.9)
    assert found.lower < found.expected < found.upper < found.y
    assert found.lower < target.y[20] < found.upper
    echo = Series.of("source", X, 2 * odd.y[::-1] + np.random.default_rng(1).normal(0, 0.02, 60))
    assert X[20] not in [one.x for one in find_anomalies(forecaster_of([odd, echo]), 0.999)]


def test_a_target_without_points_has_no_anomalies():
    assert len(find_anomalies(forecaster_of([Series.of("target", [], []), pair()[1]]), 0.95)) == 0


@pytest.mark.parametrize("kind", ["tail", "gap", "scatter"])
def test_windows_hide_separate_inputs_with_all_their_repeats(kind):
    target = Series.of("a", np.repeat(np.arange(20.0), 2), np.arange(40.0))
    splits = [Holdout(kind, 0.2, 3).split(target, window, 0) for window in range(3)]
    splits = [(kept.y.astype(int), hidden.y.astype(int)) for kept, hidden in splits]  # A value is its row's number.
    assert len(np.unique([hidden for _, hidden in splits])) == 24
    for kept, hidden in splits:
        assert not set(target.x[kept, 0]) & set(target.x[hidden, 0])
        assert kind != "tail" or sorted(kept) == list(range(hidden.min()))
        assert kind != "tail" or kept.tolist() == target.in_order().y[: hidden.min()].tolist()
        assert kind != "gap" or kept.min() < hidden.min() == hidden.max() - 7 < kept.max()
    with pytest.raises(InvalidInput, match="Lower `fraction`"):
        Holdout(kind, 0.5, 3).split(target, 0, 0)


def test_hidden_values_never_reach_the_fit_and_the_scores_match_their_formulas():
    target, source = pair()
    changed = Series.of("target", X, target.y + 50 * (np.arange(60) >= 48))
    result, other = (fit([one, source], targets=["target"]).backtest("target") for one in (target, changed))
    assert [row.mean for row in result.rows] == [row.mean for row in other.rows]
    chances = (np.arange(4000) + 0.5) / 4000
    answer = fit([target.take(np.arange(48)), source], targets=["target"]).predict("target", X[48:], quantiles=chances)
    # E|X − y| − E|X − X'| / 2 (Gneiting and Raftery, 2007), which holds for a forecast of any shape.
    crps = np.abs(answer.quantiles - target.y[48:]).mean(axis=0) - (2 * chances - 1) @ answer.quantiles / len(chances)
    scores, inside = result.model, (answer.lower <= target.y[48:]) & (target.y[48:] <= answer.upper)
    assert scores.crps == pytest.approx(crps.mean(), rel=2e-3)
    assert (scores.mae, scores.coverage) == pytest.approx((np.abs(answer.mean - target.y[48:]).mean(), inside.mean()))
    assert scores.crps < result.single_output.crps


def test_pairs_past_the_memory_bound_give_the_same_answers(monkeypatch):
    (kept := forecaster_of(pair())).opinions(X[:1, None])  # That conditions every expert.
    monkeypatch.setattr("pairgp.model.experts.pair.product.MOST_PAIR_BYTES", 0)
    (unkept := forecaster_of(pair())).opinions(X[:1, None])
    assert unkept.nbytes < kept.nbytes - 8 * 120**2
    np.testing.assert_array_equal(sample_paths(unkept, X[:5], 3), sample_paths(kept, X[:5], 3))
    np.testing.assert_array_equal(unkept.leave_one_out().mean, kept.leave_one_out().mean)


@pytest.mark.parametrize(("direction", "sign"), [("up", 1), ("down", -1)])
def test_a_rules_chance_of_crossing_is_that_of_the_sample_paths(direction, sign):
    y = np.random.default_rng(0).normal(0, 1, 80).cumsum()
    model = fit([Series.of("t", np.arange(80), y)])
    paths, threshold = model.predict("t", horizon=10, samples=20_000).samples, y[-1] + 2.5 * sign
    chance, _ = chance_at_steps(model._answerer.forecaster("t"), threshold, direction, 10, 0.01)
    assert 0.1 < chance == pytest.approx((sign * (paths - threshold) >= 0).any(axis=1).mean(), abs=0.03)
    assert chance_at_steps(model._answerer.forecaster("t"), y[-1] + 50 * sign, direction, 10, 0.01) == (0, None)
    assert chance_at_steps(model._answerer.forecaster("t"), y[-1] - 50 * sign, direction, 10, 0.01) == (1, 80)
