"""The ways in which a source can help, and must not hurt, on generated data."""

import numpy as np
import pytest
from scipy.signal import lfilter

from pairgp import ModelOptions, Series, fit
from tests.support.curves import wander

X = np.arange(260)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def noisy(rng, name, x, y, deviation=0.05):
    return Series.of(name, x, y + rng.normal(0, deviation, len(y)))


def miss(model, x, truth):
    return np.abs(model.predict("t", x).mean - truth).mean()


@pytest.mark.parametrize("count", [70, 260])
def test_a_twin_that_is_out_too_counts_as_if_it_had_never_been(rng, count):
    level, x, gap = wander(rng)[:count], X[:count], np.arange(30, 50)
    kept = np.delete(x, gap)
    target, twin = (noisy(rng, name, kept, level[kept]) for name in ("t", "twin"))
    far = noisy(rng, "far", x, level, 0.3)
    model = fit([target, twin, far], targets=["t"])
    assert miss(model, gap, level[gap]) < 1.05 * miss(fit([target, far], targets=["t"]), gap, level[gap])
    answer = model.predict("t", [10, 40], explain=True)
    weights = {expert.name: expert.weights for expert in answer.experts}
    np.testing.assert_allclose(sum(weights.values()), 1)
    assert weights["twin"][1] == 0
    assert model.predict("t", [40]).mean[0] == pytest.approx(answer.mean[1], abs=1e-9)
    assert [pair["direct"] for pair in model.pairs("t")] == [True, False]


@pytest.mark.parametrize("lag", [17, -4])
def test_a_lead_or_a_lag_is_found(rng, lag):
    level, gap = wander(rng, size=300), np.arange(100, 130)
    kept = np.delete(X, gap)
    series = [noisy(rng, "t", 0.5 * kept, -2 * level[kept + 20]), noisy(rng, "s", 0.5 * X, level[X + 20 + lag])]
    model = fit(series, targets=["t"])
    assert [(pair["linked"], pair["lag"]) for pair in model.pairs("t")] == [(True, 0.5 * lag)]
    assert miss(model, 0.5 * gap, -2 * level[gap + 20]) < 0.15


@pytest.mark.parametrize("lead", [13, 60, 120])
def test_a_far_lead_is_found_among_many_and_correlates_there(rng, lead):
    x, level = np.arange(700), wander(rng, size=700 + lead)
    series = [noisy(rng, "t", x, level[:700], 0.1), noisy(rng, "leader", x, level[lead:], 0.1)]
    series += [Series.of(f"s{number}", x, wander(rng, size=700)) for number in range(30)]
    model = fit(series, targets=["t"], options=ModelOptions(max_sources=3, horizon=10))
    [pair] = [one for one in model.pairs("t") if one["linked"]]
    assert (pair["source"], pair["lag"], pair["direct"]) == ("leader", lead, True)
    assert pair["correlation"] == pytest.approx(np.corrcoef(series[0].y[lead:], series[1].y[:-lead])[0, 1], abs=0.005)
    assert pair["influence"] > 0.8
    answer = model.predict("t", horizon=10)
    assert np.abs(answer.mean - level[700:710]).mean() < 0.2
    assert "no_related_source" not in [one.code for one in answer.warnings]


def test_names_decide_nothing(rng):
    a, b = wander(rng, 0.5), (rng.random(260) < 0.3) * 1.0
    target = noisy(rng, "t", X[:230], (a * (1 + 2 * b) + b)[:230])
    first, second = (
        fit([target, Series.of(one, X, a), Series.of(other, X, b)], targets=["t"]).predict("t", X[230:]).mean
        for one, other in ("az", "za")
    )
    np.testing.assert_allclose(first, second, atol=1e-3)


def test_beyond_a_leading_source_the_forecast_has_its_uncertainty(rng):
    level = wander(rng, size=265)
    model = fit([noisy(rng, "t", X, level[:260]), noisy(rng, "s", X, level[5:])], targets=["t"])
    deviation = np.sqrt(model.predict("t", horizon=20).variance)
    assert deviation[:5].max() < 0.15 < 0.6 < deviation[10:].min()


RESPONSES = {
    "slow": lambda a, b: 5 * lfilter([0.08], [1, -0.92], a),
    "curved": lambda a, b: a**2,
    "on and off": lambda a, b: 3.0 * b,
    "product": lambda a, b: a * (1 + 2 * b) + b,
    "by the hour": lambda a, b: 3 * np.sin(np.pi * X / 6) + a * (1.5 + np.sin(np.pi * X / 6)),
}


@pytest.mark.parametrize("response", RESPONSES)
def test_a_response_of_any_shape_is_learned(rng, response):
    a, b = wander(rng, 0.5), (rng.random(260) < 0.3) * 1.0
    truth = RESPONSES[response](a, b)
    model = fit([noisy(rng, "t", X[:230], truth[:230]), Series.of("a", X, a), Series.of("b", X, b)], targets=["t"])
    answer = model.predict("t", X[230:], components=True)
    assert np.abs(answer.mean - truth[230:]).mean() < 0.12 * truth.std()
    assert any(part.name.startswith("source ") for part in answer.components)


def test_a_sum_of_sources_comes_out_exactly(rng):
    parts = [size * np.exp(wander(rng)[:90]) for size in (1, 4, 20)]
    series = [Series.of(str(index), X[:90], y) for index, y in enumerate(parts)]
    assert (
        miss(fit([Series.of("t", X[:70], sum(parts)[:70]), *series], targets=["t"]), X[70:90], sum(parts)[70:]) < 0.01
    )


def test_sharing_a_season_or_a_trend_is_no_link(rng):
    shared = 3 * np.sin(np.pi * X[:120] / 6) + 0.1 * X[:120]
    series = [Series.of(name, X[:120], shared + wander(rng)[:120]) for name in "tabcdefgh"]
    assert not any(pair["linked"] for pair in fit(series, targets=["t"]).pairs("t"))


@pytest.mark.parametrize("related", [True, False])
def test_a_young_series_borrows_a_season_only_if_it_fits(rng, related):
    months = np.arange("2015-01", "2023-01", dtype="datetime64[M]")
    shape = np.tile([0, 1, 3, 6, 4, 0, -5, -6, -2, 1, 4, 9], 8)
    old = [noisy(rng, str(size), months[:84], size * (20 + shape[:84]), 0.5 * size) for size in (1, 3, 7)]
    truth = 40 + 2 * shape * related
    model = fit([noisy(rng, "t", months[75:84], truth[75:84], 1), *old], targets=["t"])
    assert miss(model, months[84:], truth[84:]) < 1.5


def test_a_life_cycle_is_borrowed_by_age(rng):
    def life(size):
        return size * np.sin(np.pi * X[:40] / 40) ** 2

    old = [noisy(rng, str(start), start + X[:40], life(rng.uniform(8, 12))) for start in (0, 31, 55, 90)]
    model = fit(
        [noisy(rng, "t", 200 + X[:12], life(11)[:12]), *old], targets=["t"], options=ModelOptions(align="start")
    )
    answer = model.predict("t", horizon=28)
    assert (answer.x[0], [one.code for one in answer.warnings if one.code == "extrapolating"]) == (212, [])
    assert np.abs(answer.mean - life(11)[12:]).mean() < 0.3


def test_a_long_gap_is_left_to_dense_sources_on_other_inputs(rng):
    own, theirs, ahead = rng.uniform(0, 8, 1500), rng.uniform(0, 10, 1500), np.linspace(8.5, 10, 9)
    model = fit(
        [noisy(rng, name, x, np.sin(2 * x) + np.cos(x**1.3), 0.1) for name, x in (("t", own), ("s", theirs))],
        targets="t",
    )
    assert miss(model, ahead, np.sin(2 * ahead) + np.cos(ahead**1.3)) < 0.06
