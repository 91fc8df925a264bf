"""The default preset on generated data, where the truth is known."""

import numpy as np
import pytest

from pairgp import InvalidInput, ModelOptions, Series, fit
from pairgp.model.experts.evidence import discoveries
from tests.support.curves import fleet, smooth_curve

X = np.linspace(0, 10, 40)
SEEN = (X < 3.5) | (X > 6.5)


def codes(result):
    return {notice.code for notice in result.warnings}


def error(answer, truth):
    return np.abs(answer.mean - truth).mean()


def covered(answer, values):
    return np.mean((answer.lower <= values) & (values <= answer.upper))


def among_strangers(seed, related):
    rng = np.random.default_rng(seed)
    truth = smooth_curve(rng)(X)
    sources = [-2 * truth if index < related else smooth_curve(rng)(X) for index in range(8)]
    series = [Series.of(f"s{index}", X, y + rng.normal(0, 0.1, 40)) for index, y in enumerate(sources)]
    measured = truth + rng.normal(0, 0.1, 40)
    return [Series.of("target", X[SEEN], measured[SEEN]), *series], truth[~SEEN], measured[~SEEN]


@pytest.mark.parametrize(("related", "most_error"), [(0, 1.1), (1, 0.25)])
def test_strangers_do_no_harm_and_one_relative_among_them_is_found(related, most_error):
    rows = []
    for seed in range(24):
        series, truth, measured = among_strangers(seed, related)
        model, alone = (fit(series, targets=["target"], sources=sources) for sources in (None, []))
        answer, linked = model.predict("target", X[~SEEN]), [pair["linked"] for pair in model.pairs("target")]
        assert all(linked[:related])
        assert ("no_related_source" in codes(answer)) == (not any(linked))
        baseline = error(alone.predict("target", X[~SEEN]), truth)
        rows.append((error(answer, truth), baseline, covered(answer, measured), np.mean(linked[related:])))
    own, baseline, coverage, falsely_linked = np.mean(rows, axis=0)
    assert own < most_error * baseline
    assert 0.85 <= coverage < 1  # Each gap is nearly one draw, so two dozen of them leave a wide margin.
    assert falsely_linked <= 0.05


def test_a_young_unit_follows_its_fleet_with_honest_intervals():
    rows = []
    for seed in range(16):
        x, (target, *others) = fleet(np.random.default_rng(seed), 10)
        series = [Series.of("new", x[:8], target[:8]), *(Series.of(str(i), x, y) for i, y in enumerate(others))]
        answer, alone = (fit(series, targets=["new"], sources=s).predict("new", x[8:]) for s in (None, []))
        rows.append((error(answer, target[8:]), error(alone, target[8:]), covered(answer, target[8:])))
    own, baseline, coverage = np.mean(rows, axis=0)
    assert own < 0.4 * baseline
    assert coverage >= 0.88


@pytest.mark.parametrize("count", [0, 1, 2])
@pytest.mark.parametrize("stray", [False, True])
def test_a_unit_with_hardly_a_point_is_forecast_from_its_fleet(count, stray):
    x, (target, *others) = fleet(np.random.default_rng(1), 13)
    series = [Series.of("new", x[:count], target[:count]), *(Series.of(str(i), x, y) for i, y in enumerate(others))]
    series += [Series.of("in other units", x, 1e4 * others[0])] * stray
    answer = fit(series, targets=["new"]).predict("new", x[5:])
    spread = np.std(others, axis=0)[5:]
    assert {"few_points", "fleet_forecast"} <= codes(answer)
    assert (np.abs(answer.mean - np.mean(others, axis=0)[5:]) < 1.5 * spread).all()
    assert covered(answer, np.array(others)[:, 5:]) > 0.85
    assert np.sqrt(answer.variance[-1]) < 3 * spread[-1]


@pytest.mark.parametrize("factor", [1e4, 1e-4])
def test_a_source_in_other_units_does_not_spoil_the_fleet(factor):
    errors = np.zeros(2)
    for seed in range(6):
        x, (target, first, *others) = fleet(np.random.default_rng(seed), 10)
        series = [Series.of("new", x[:8], target[:8]), *(Series.of(str(i), x, y) for i, y in enumerate(others))]
        models = [fit([*series, Series.of("first", x, first * unit)], targets=["new"]) for unit in (1, factor)]
        errors += [error(model.predict("new", x[8:]), target[8:]) for model in models]
    assert errors[1] < 1.25 * errors[0]


@pytest.mark.parametrize("with_source", [False, True])
@pytest.mark.parametrize("wiggle", [0.0, 1.0])
def test_a_trend_carries_on_past_all_data(with_source, wiggle):
    rng = np.random.default_rng(2)
    x, future = np.linspace(0, 30, 90), np.array([40.0, 60.0])
    series = [
        Series.of(name, x, slope * x - 5 + wiggle * smooth_curve(rng)(x) + rng.normal(0, 0.3, 90))
        for name, slope in [("target", 0.8), ("source", 0.5)][: 1 + with_source]
    ]
    answer = fit(series, targets=["target"]).predict("target", future)
    np.testing.assert_allclose(answer.mean, 0.8 * future - 5, rtol=0.15)
    assert covered(answer, 0.8 * future - 5) == 1


@pytest.mark.parametrize("with_source", [False, True])
def test_a_season_repeats_past_all_data(with_source):
    def curve(x):
        return 0.05 * x + np.exp(1.5 * np.sin(2 * np.pi * x / 12)) - 2

    rng = np.random.default_rng(3)
    x, future = np.arange(60.0), np.arange(60.0, 96)
    series = [Series.of(name, x, curve(x) + rng.normal(0, 0.1, 60)) for name in ["target", "source"][: 1 + with_source]]
    answer = fit(series, targets=["target"], options=ModelOptions(period=12)).predict("target", future)
    assert error(answer, curve(future)) < 0.15


def test_skewed_positive_values_are_fitted_as_logs_and_come_back_in_their_own_units():
    rng = np.random.default_rng(4)
    x = np.linspace(0, 10, 150)
    series = [Series.of(name, x, np.exp(2 * np.sin(x) + rng.normal(0, 0.5, 150))) for name in "ab"]
    model = fit(series, targets=["a"])
    chances = (np.arange(20000) + 0.5) / 20000
    answer = model.predict("a", [1.5, 4.5], quantiles=chances)
    assert model.choices["transform"] == "log"
    assert (answer.lower > 0).all()
    np.testing.assert_allclose(answer.mean, np.exp(2 * np.sin([1.5, 4.5]) + 0.125), rtol=0.3)
    np.testing.assert_allclose(answer.mean, answer.quantiles.mean(axis=0), rtol=1e-3)
    np.testing.assert_allclose(answer.variance, answer.quantiles.var(axis=0), rtol=1e-2)


def test_additive_noise_keeps_its_units_and_logs_of_negative_values_are_refused():
    y = 3 * np.sin(X) + np.random.default_rng(5).normal(0, 0.2, 40)
    assert fit([Series.of("a", X, y + 4)]).choices["transform"] == "none"
    with pytest.raises(InvalidInput, match=r"'a' holds -3.*above zero"):
        fit([Series.of("a", X, y)], options=ModelOptions(transform="log"))


def test_the_kernel_follows_the_roughness_of_the_data():
    rng = np.random.default_rng(6)
    x = np.linspace(0, 10, 120)
    walks = [Series.of(name, x, rng.normal(size=120).cumsum()) for name in "abc"]
    waves = [Series.of(name, x, smooth_curve(rng)(x) + rng.normal(0, 0.02, 120)) for name in "abc"]
    assert [fit(series, sources=[]).choices["kernel"] for series in (walks, waves)] == ["matern12", "matern52"]
    assert fit([one.take(np.arange(0, 120, 2)) for one in waves], sources=[]).choices["kernel"] == "gaussian"


def test_explain_lists_every_expert_and_changes_no_answer():
    series = among_strangers(0, related=1)[0][:5]
    model = fit(series, targets=["target"])
    plain, explained = model.predict("target", X), model.predict("target", X, explain=True)
    weights = {expert.name: expert.weight for expert in explained.experts}
    assert set(weights) == {one.name for one in series} | {"(fleet)", "(regression)", "(structure)", "(drivers)"}
    assert sum(weights.values()) == pytest.approx(1)
    assert all(pair["weight"] == pytest.approx(weights[pair["source"]]) for pair in model.pairs("target"))
    np.testing.assert_array_equal(plain.mean, explained.mean)


def test_many_modest_sources_are_linked_together_where_one_would_be_chance():
    assert discoveries([5.0] * 500 + [0.0] * 500) == [True] * 500 + [False] * 500
    assert discoveries([5.0, 12.0] + [0.0] * 998) == [False, True] + [False] * 998


def test_a_positive_series_may_have_more_inputs_than_points():
    rng = np.random.default_rng(0)
    x, y = rng.random((40, 60)), rng.normal(100, 1, 40)
    assert fit([Series.of("t", x, y)]).predict("t", x[:3]).mean == pytest.approx(100, abs=3)
