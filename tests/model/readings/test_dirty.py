"""Glitches, shifts, changing noise and kinds of quantity, on generated data."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import poisson

from pairgp import InvalidInput, ModelOptions, Series, fit
from pairgp.model.answers.episodes import find_episodes
from pairgp.model.answers.forecaster import Forecaster

X = np.arange(200)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def wander(rng, size=200):
    return lfilter([0.4], [1, -0.92], rng.normal(size=size + 50))[50:]


def alone(y, **options):
    return fit([Series.of("t", X[: len(y)], y)], options=ModelOptions(**options))


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.mark.parametrize("glitch", [0.0, -9999.0, 1e30])
@pytest.mark.parametrize("rows", [[0], [90], [90, 91, 92], [20, 120, 199]])
def test_glitches_are_set_aside_and_are_the_only_anomalies(rng, glitch, rows):
    truth = 30 + 2 * np.sin(X / 15)
    y = truth + rng.normal(0, 0.2, 200)
    y[rows] = glitch
    model = alone(y)
    answer = model.predict("t", X)
    assert "outliers_set_aside" in codes(model) & codes(answer)
    assert np.abs(answer.mean - truth).max() < 0.35
    assert [(one.x, one.y) for one in model.anomalies("t", level=0.99999)] == [(row, glitch) for row in rows]
    assert {one.kind for one in model.episodes()} == {"spike"}


def test_kept_outliers_count_in_full(rng):
    y = rng.normal(0, 1, 60) + 600 * (X[:60] == 30)
    model = alone(y, outliers="keep")
    assert not codes(model)
    assert model.predict("t", [70]).upper[0] > 50


@pytest.mark.parametrize(("seen_by", "value", "kept"), [("abt", 9.0, True), ("a", 9.0, False), ("abt", -9999, False)])
def test_a_peak_is_kept_if_the_others_saw_it_and_it_is_no_code(rng, seen_by, value, kept):
    level = wander(rng)
    series = [
        Series.of(n, X, np.where((X == 80) & (n in seen_by), value, level + rng.normal(0, 0.1, 200))) for n in "abt"
    ]
    assert ("outliers_set_aside" in codes(fit(series, targets=["t"]))) != kept


def test_a_rare_flag_and_a_sharp_season_are_no_glitches(rng):
    for y in (1.0 * np.isin(X, [17, 90, 151]), rng.normal(0, 1, 200) + 40 * (X % 25 == 3)):
        assert "outliers_set_aside" not in codes(alone(y))


def test_a_forecast_follows_a_shift_with_its_old_interval(rng):
    model = alone(rng.normal(0, 1, 200) - 40 * (X >= 120))
    answer = model.predict("t", horizon=10)
    assert np.abs(answer.mean + 40).max() < 0.7
    assert (answer.upper - answer.lower).max() < 6
    assert [(one.kind, one.start, one.end, round(one.size / 5)) for one in model.episodes()] == [
        ("shift", 120, 199, -8)
    ]


def test_a_solar_roof_is_certain_at_night(rng):
    hours = np.arange("2024-06-01", "2024-06-22", dtype="datetime64[h]")
    sun = np.maximum(np.sin((np.arange(len(hours)) % 24 - 6) * np.pi / 12), 0).round(9)
    answer = fit([Series.of("t", hours, 5 * sun * rng.uniform(0.3, 1, len(sun)))]).predict("t", horizon=24)
    assert answer.lower.min() >= 0
    assert answer.upper[[0, 1, 2, 22, 23]].max() < 0.25 < 2.5 < (answer.upper - answer.lower)[12]


def test_noise_that_has_calmed_gives_a_narrow_interval(rng):
    answer = alone(rng.normal(0, np.where(X < 120, 5, 0.5))).predict("t", horizon=3)
    assert 1.5 < (answer.upper - answer.lower).mean() < 4


@pytest.mark.parametrize("rate", [0.15, 1.5, 6.0])
def test_counts_are_found_and_have_poissons_quantiles(rng, rate):
    answer = alone(rng.poisson(rate, 200)).predict("t", horizon=2, quantiles=[0.1, 0.9], samples=20)
    assert not (answer.quantiles % 1).any()
    np.testing.assert_allclose(answer.quantiles[:, 0], poisson.ppf([0.1, 0.9], rate), atol=1)
    np.testing.assert_allclose(answer.mean, rate, atol=0.07 + 0.2 * np.sqrt(rate))
    assert answer.samples.min() >= 0


def test_readings_on_a_bound_stand_for_values_beyond_it(rng):
    y = np.maximum(3 * np.sin(2 * np.pi * X / 20) + rng.normal(0, 0.2, 200), -1)
    model = alone(y, scales={"t": {"lower": -1}})
    answer = model.predict("t", horizon=20, samples=20)
    assert min(answer.lower.min(), answer.samples.min()) == -1
    assert np.abs(answer.mean - np.maximum(3 * np.sin(2 * np.pi * X[:20] / 20), -1)).mean() < 0.1
    assert model.crossing("t", -1.01, start=200, end=230, direction="down").probability == 0


def test_only_a_clear_trend_goes_through_zero(rng):
    fading, falling = 50 * 0.9 ** X[:40] * rng.uniform(0.7, 1.3, 40), 100 - 1.8 * X[:40] + rng.normal(0, 0.5, 40)
    assert alone(fading).predict("t", horizon=30).lower.min() >= 0
    assert alone(falling).predict("t", [73]).mean[0] == pytest.approx(-32, abs=8)


def test_an_automatic_scale_keeps_the_mean_within_the_data(rng):
    y = np.where(rng.random(200) < 0.3, rng.lognormal(1, 1.2, 200), rng.uniform(1e-4, 1e-3, 200))
    near, far = alone(y).predict("t", [201, 5000]).mean
    assert near == pytest.approx(y.mean(), rel=0.5)
    assert 0 < far < np.quantile(y, 0.95)


def test_a_counter_rises_between_its_readings_and_past_its_restarts(rng):
    total = rng.uniform(1, 3, 200).cumsum()
    y, kept = total - np.select([X >= 150, X >= 60], [total[149], total[59]]), np.r_[:100, 110:200]
    model = fit([Series.of("t", kept, y[kept])], options=ModelOptions(scales={"*": {"kind": "counter"}}))
    gap, ahead = model.predict("t", X[100:110]), model.predict("t", horizon=20, samples=10, components=True)
    assert y[99] - 1e-9 <= gap.lower.min() < gap.upper.max() <= y[110] + 1e-9
    np.testing.assert_allclose(ahead.mean, y[-1] + 2 * np.arange(1, 21), atol=5)
    np.testing.assert_allclose(sum(part.values for part in ahead.components), ahead.mean)
    assert np.diff(ahead.samples).min() >= 0


def test_an_angle_goes_round_through_north(rng):
    model = alone((5.0 * X + rng.normal(0, 2, 200)) % 360, scales={"t": {"kind": "angle"}})
    np.testing.assert_allclose(model.predict("t", [210, 220]).mean, [330, 20], atol=4)
    assert model.crossing("t", 10, start=200, end=240).median == pytest.approx(218, abs=1)
    assert not model.anomalies("t", level=0.99999)


def test_each_fault_is_one_episode_and_a_healthy_sensor_has_none(rng):
    level = wander(rng)
    y = {name: 2 * level + rng.normal(0, 0.1, 200) for name in ("drift", "stuck", "shift", "a", "b", "c")}
    y["drift"][140:] -= 0.04 * X[:60]
    y["stuck"][30:60] = y["stuck"][30]
    y["shift"][90:120] += 1.5
    found = fit([Series.of(name, X, one) for name, one in y.items()]).episodes()
    assert [(one.output, one.kind) for one in found] == [(name, name) for name in ("drift", "stuck", "shift")]
    np.testing.assert_allclose([(one.start, one.end) for one in found], [(140, 199), (30, 59), (90, 119)], atol=6)
    np.testing.assert_allclose([found[0].size, found[2].size], [-2.3, 1.5], atol=0.3)


def test_a_scale_for_an_unknown_output_is_refused():
    with pytest.raises(InvalidInput, match="scales"):
        alone(X, scales={"tt": {"kind": "count"}})


def test_a_glitch_beside_a_gap_is_judged_by_its_own_side(rng):
    x = np.r_[:30, 70:100]
    y = np.where(x == 70, 0, 0.5 * x - 15 + rng.normal(0, 0.5, 60))
    assert [one.start for one in fit([Series.of("t", x, y)]).episodes()] == [70]


@pytest.mark.parametrize("shared", [False, True])
def test_a_jump_is_an_episode_among_loose_peers_unless_they_jumped_too(rng, shared):
    common, jump = 4 * np.sin(X / 4), 5.0 * ((X >= 80) & (X < 110))
    y = {name: common + wander(rng) + jump * (shared or name == "t") for name in "tabc"}
    found = fit([Series.of(name, X, one) for name, one in y.items()], targets="t").episodes()
    assert [(one.kind, round(one.start, -1)) for one in found] == [("shift", 80)] * (not shared)


def _stuck_sensors(count):
    rng, x = np.random.default_rng(0), np.arange(240)
    y = {name: 20 + 3 * np.sin(x * np.pi / 12) + rng.normal(0, 0.15, 240) for name in ("t", "a", "b")}
    y["t"][150:190] = y["t"][150]
    return {name: Series.of(name, x[:count], one[:count]) for name, one in y.items()}


@pytest.mark.parametrize("fitted", [120, 192, 197])
def test_the_first_readings_after_a_stuck_spell_are_no_spikes(fitted):
    fits = fit(list(_stuck_sensors(fitted).values()), targets="t")._fitted.of("t")
    for count in range(max(fitted, 191), 204):
        forecaster = Forecaster(fits, _stuck_sensors(count), count > fitted)
        assert [(one.kind, one.start, one.end) for one in find_episodes(forecaster)[0]] == [("stuck", 150, 189)]
        assert not forecaster.is_set_aside.any()


def test_a_reading_that_only_its_peers_show_to_be_wrong_is_a_spike_and_an_anomaly():
    rng, x = np.random.default_rng(0), np.arange(200)
    shared = rng.normal(0, 1, 200)
    y = {name: shared + rng.normal(0, 0.05, 200) for name in "tabc"}
    y["t"][120] += 1.5
    model = fit([Series.of(name, x, one) for name, one in y.items()])
    assert [(one.output, one.kind, one.start) for one in model.episodes()] == [("t", "spike", 120)]
    assert 120 in [one.x for one in model.anomalies("t", level=0.9999)]


@pytest.mark.parametrize("seed", range(4))
def test_two_peers_that_share_only_a_cycle_accuse_nobody(seed):
    rng, x = np.random.default_rng(seed), np.arange(500)
    table = {name: (x, 5 * np.sin(x * np.pi / 12) + wander(rng, 500)) for name in "abc"}
    assert not fit(table).episodes()
