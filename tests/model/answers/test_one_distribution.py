"""Every field of an answer describes the same distribution."""

import numpy as np
import pytest
from scipy import stats

from pairgp import ModelOptions, Series, fit
from pairgp.model.distributions.distribution import Distribution
from tests.support.curves import wander

X = np.arange(150)
CHANCES = (np.arange(4000) + 0.5) / 4000
KINDS = {
    "plain": (lambda rng, level: level + rng.normal(0, 0.3, 150), {}),
    "skewed": (lambda rng, level: np.exp(3 + 0.6 * level + rng.normal(0, 0.2, 150)), {}),
    "counts": (lambda rng, level: rng.poisson(np.exp(0.5 * level)), {}),
    "on a floor": (lambda rng, level: np.maximum(level + rng.normal(0, 0.3, 150), 0), {}),
    "bounded": (lambda rng, level: np.clip(0.8 + 0.2 * level, 0, 1), {"scales": {"t": {"lower": 0, "upper": 1}}}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_moments_paths_and_components_agree_with_the_quantiles(kind):
    rng, (make, options) = np.random.default_rng(0), KINDS[kind]
    model = fit([Series.of("t", X, make(rng, wander(rng, size=150)))], options=ModelOptions(**options))
    x = [70.5, 150, 155, 170]
    answer = model.predict("t", x, samples=20_000, components=True)
    table = np.vstack([model.predict("t", x, quantiles=part).quantiles for part in CHANCES.reshape(-1, 50)])
    deviation = table.std(axis=0)
    assert np.abs((answer.mean - table.mean(axis=0)) / deviation).max() < 0.03
    np.testing.assert_allclose(answer.variance, deviation**2, rtol=0.06)
    np.testing.assert_allclose(answer.median, np.median(table, axis=0), atol=0.01 * deviation.max())
    assert np.abs((answer.samples.mean(axis=0) - answer.mean) / deviation).max() < 0.03
    np.testing.assert_allclose(answer.samples.var(axis=0), answer.latent_variance, rtol=0.12)
    np.testing.assert_allclose(sum(one.values for one in answer.components), answer.mean)


def test_a_log_normal_has_its_textbook_moments():
    found = Distribution(lambda scores: np.exp(1 + 0.7 * scores), 1, np.array([0.4]))
    whole = stats.lognorm(0.7, scale=np.e)
    assert (found.mean[0], found.variance[0]) == pytest.approx((whole.mean(), whole.var()), rel=1e-6)
    assert found.latent_variance[0] == pytest.approx(whole.mean() ** 2 * np.expm1(0.4 * 0.49), rel=1e-6)


def test_paths_stay_whole_where_a_source_goes_out():
    rng = np.random.default_rng(0)
    x = np.arange(300)
    level, own = wander(rng, size=300), 0.3 * rng.normal(size=300).cumsum()
    series = [Series.of("t", x[:260], (level + own)[:260]), Series.of("s", x[:280], level[:280])]
    answer = fit(series, targets=["t"]).predict("t", [278, 279, 280, 281], samples=4000, explain=True)
    reading = sum(one.weights for one in answer.experts if one.name in ("s", "(drivers)", "(regression)", "(fleet)"))
    assert reading[1] > 0.5
    assert reading[2] == 0
    assert np.corrcoef(answer.samples[:, 1], answer.samples[:, 2])[0, 1] > 0.7
