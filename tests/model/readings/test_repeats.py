"""Series whose values are mostly equal, flat spells, shares, and exact curves."""

import numpy as np
import pytest

from pairgp import ModelOptions, Series, fit, load


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def alone(y, name="t", **options):
    return fit([Series.of(name, np.arange(len(y)), y)], options=ModelOptions(**options))


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.mark.parametrize("usual", [0, 5])
def test_lumpy_orders_keep_their_mean_and_their_shape(rng, usual, tmp_path):
    y = usual + 100.0 * rng.integers(1, 5, 400) * (rng.random(400) < 0.1)
    alone(y).save(tmp_path / "part")
    answer = load(tmp_path / "part").predict("t", horizon=20)
    assert answer.mean.mean() == pytest.approx(y.mean(), rel=0.35)
    np.testing.assert_allclose(answer.median, usual, atol=5)
    np.testing.assert_allclose(answer.upper, np.quantile(y, 0.975), atol=120)


def test_large_amounts_among_many_zeros_count_in_the_mean(rng):
    y = rng.lognormal(1, 1, 300) * (rng.random(300) > 0.35)
    assert alone(y).predict("t", horizon=10).mean.mean() == pytest.approx(y.mean(), rel=0.25)


@pytest.mark.parametrize("since", [1, 2, 6])
@pytest.mark.parametrize("before", [[9.99] * 38, [9.99] * 20 + [10.99] * 18, [14.99] * 30 + [13.99] * 40])
def test_a_new_list_price_holds(before, since):
    answer = alone(before + [12.49] * since).predict("t", horizon=3)
    np.testing.assert_allclose(answer.median, 12.49, atol=0.1)
    assert ((answer.lower <= 12.495) & (answer.upper >= 12.485)).all()


@pytest.mark.parametrize(("spell", "value"), [(slice(0, 240), 0.0), (slice(0, 240), 48.0), (slice(30, 270), 50.3)])
def test_a_flat_spell_is_as_if_it_had_not_been_read_but_is_answered_as_it_was(rng, spell, value):
    x, y = np.arange(300), rng.normal(50, 3, 300)
    y[spell] = value
    model, without = alone(y), fit([Series.of("t", np.delete(x, spell), np.delete(y, spell))])
    answer, inside = model.predict("t", horizon=5), model.predict("t", [100.5])
    np.testing.assert_allclose(answer.upper, without.predict("t", horizon=5).upper, rtol=0.01)
    assert (inside.lower[0], inside.mean[0], inside.upper[0]) == (value,) * 3
    assert "flat_spell" in codes(answer)
    assert "flat_spell" not in codes(alone(y, outliers="keep").predict("t", horizon=5))


def test_a_stuck_sensor_is_still_an_episode(rng):
    y = rng.normal(50, 3, 200)
    y[60:100] = y[60]
    assert [(one.kind, one.start, one.end) for one in alone(y).episodes()] == [("stuck", 60, 99)]


def test_nights_and_droughts_are_no_spells(rng):
    sun = np.maximum(np.sin(np.arange(240) * np.pi / 12), 0).round(9) * rng.uniform(0.5, 1, 240)
    rain = rng.exponential(5, 400) * (rng.random(400) < 0.2)
    rain[100:200] = 0
    assert not any("flat_spell" in codes(alone(y).predict("t", horizon=1)) for y in (sun, rain))


def test_a_percentage_stays_below_100_if_its_name_or_its_values_show_it(rng):
    rising, uptime = np.linspace(60, 96, 40) + rng.normal(0, 1, 40), 100 - rng.exponential(0.5, 100)
    assert alone(rising, "adoption %").predict("adoption %", horizon=20).upper.max() == 100
    assert alone(rising).predict("t", horizon=20).mean.max() > 105
    assert alone(uptime).predict("t", horizon=20).upper.max() <= 100
    assert alone(uptime / 100).predict("t", horizon=20).upper.max() <= 1


@pytest.mark.parametrize("count", [20, 40, 100])
@pytest.mark.parametrize("curve", [lambda x: 1 / (1 + (50 * x - 25) ** 2), lambda x: 1 / (x + 0.01), np.log])
def test_the_peak_of_an_exact_curve_is_no_glitch_but_a_spike_on_it_is(curve, count):
    y = curve(np.linspace(1e-4, 1, count))
    assert "outliers_set_aside" not in codes(alone(y))
    y[-5] += 3 * np.ptp(y)
    assert "outliers_set_aside" in codes(alone(y))
