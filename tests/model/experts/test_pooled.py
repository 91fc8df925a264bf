"""The model that a table's series share."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.signal import lfilter
from scipy.stats import norm

from pairgp import ModelOptions, Series, fit, load
from pairgp.model.distributions.distribution import STORED_SCORES
from pairgp.model.experts.pooled.expert import _least_absolute
from pairgp.model.experts.pooled.network import QuantileNetwork, slopes_of


def pooled(answer):
    return next((one for one in answer.experts if one.name == "(pooled)"), None)


@pytest.fixture(scope="module")
def table():
    """Short series of very different sizes, which all swing back after each step. With their next two values."""
    rng = np.random.default_rng(0)
    values = lfilter([1], [1, 0.9], rng.normal(size=(40, 82)))[:, 50:] * np.logspace(-3, 6, 40)[:, None]
    series = [Series.of(str(number), np.arange(30), y[:30]) for number, y in enumerate(values)]
    return fit(series, sources=[], options=ModelOptions(horizon=1, seasons=[])), values


def test_series_of_any_size_learn_from_each_other(table):
    model, values = table
    means = [model.predict(name, horizon=1).mean[0] for name in model.targets]
    sizes = np.logspace(-3, 6, 40)
    assert np.mean(np.abs(means + 0.9 * values[:, 29]) / sizes) < 0.4 * np.mean(np.abs(0.9 * values[:, 29]) / sizes)
    assert np.mean([row.weight for row in model.validation() if row.expert == "pooled"]) > 0.7


def test_it_speaks_only_ahead_and_within_twice_its_horizon(table):
    weights = pooled(table[0].predict("0", [10.5, 30, 31, 60], explain=True)).weights
    assert (weights > 0).tolist() == [False, True, False, False]


def test_a_saved_model_keeps_it(table, tmp_path):
    table[0].save(tmp_path / "model.json")
    first, second = (one.predict("7", horizon=1, explain=True) for one in (table[0], load(tmp_path / "model.json")))
    assert (first.upper, pooled(first).mean) == (second.upper, pooled(second).mean)


def test_an_intermittent_series_keeps_its_mean_beside_smooth_ones():
    rng, days = np.random.default_rng(0), np.arange("2024-01-01", "2024-11-01", dtype="datetime64[D]")
    week = np.resize([1, 1, 1, 1.1, 1.4, 1.8, 0.6], len(days))
    series = [Series.of(name, days, 200 * week + rng.normal(0, 10, len(days))) for name in "abc"]
    series.append(Series.of("rare", days, rng.poisson(0.4, len(days))))
    model = fit(series, sources=[], options=ModelOptions(horizon=28))
    answer = model.predict("rare", horizon=28)
    np.testing.assert_allclose(answer.mean, fit(series[-1:]).predict("rare", horizon=28).mean, rtol=0.1)
    assert answer.upper.min() >= 1
    assert max(row.windows for row in model.validation()) == 3


def test_too_little_data_has_none():
    series = [Series.of("t", np.arange(60), np.random.default_rng(0).normal(size=60))]
    assert pooled(fit(series).predict("t", horizon=1, explain=True)) is None


def test_with_no_ridge_the_coefficients_are_those_of_a_linear_programme():
    rng = np.random.default_rng(0)
    features = rng.uniform(-1, 1, (400, 3))
    y = features @ [1, -2, 0.5] + rng.laplace(0, 0.3, 400) + 50 * (rng.random(400) < 0.05)
    exact = linprog(
        [0] * 3 + [1] * 800,
        A_eq=np.hstack([features, np.eye(400), -np.eye(400)]),
        b_eq=y,
        bounds=[(None, None)] * 3 + [(0, None)] * 800,
    )
    np.testing.assert_allclose(_least_absolute(features, y, 0.0), exact.x[:3], atol=0.03)


def test_the_slopes_of_the_networks_match_finite_differences():
    rng, usual = np.random.default_rng(0), STORED_SCORES + 0.1
    layers = [rng.normal(0, 0.5, shape) for shape in ((1, 4, 5), (1, 5, 3))]
    inputs, y = rng.normal(size=(1, 50, 4)), rng.normal(size=(1, 50))

    def loss(first, second):
        shift, below, above = (np.maximum(inputs @ first, 0) @ second)[0].T[..., None]
        misses = y.T - (0.1 + shift + STORED_SCORES * np.exp(np.where(STORED_SCORES < 0, below, above)))
        pinball = misses * (norm.cdf(STORED_SCORES) - (misses < 0))
        return pinball.sum(axis=0) @ norm.pdf(STORED_SCORES) / norm.pdf(STORED_SCORES).sum()

    moves = [1e-7 * rng.normal(size=one.shape) for one in layers]
    change = loss(*map(np.add, layers, moves)) - loss(*layers)
    slopes = slopes_of(layers, inputs, y, usual)
    assert sum((slope * move).sum() for slope, move in zip(slopes, moves, strict=True)) == pytest.approx(change, 1e-4)


def test_a_network_learns_a_bend_and_a_spread():
    rng, asked = np.random.default_rng(0), np.array([-1.2, 0.0, 1.2])
    x = rng.uniform(-1.7, 1.7, 20_000)
    network = QuantileNetwork.fitted(100 + x[:, None], np.abs(x) + np.exp(x / 2) * rng.normal(size=len(x)), len(x), rng)
    table = network.table(100 + asked[:, None])
    np.testing.assert_allclose(table[4], np.abs(asked), atol=0.35)
    np.testing.assert_allclose((table[6] - table[2]) / 2, np.exp(asked / 2), rtol=0.2)
