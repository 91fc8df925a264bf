"""The linear-time solver against the dense formulas (Rasmussen and Williams, chapters 2 and 5)."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from pairgp.model.process.markov import smoother
from pairgp.model.process.markov.estimator import MarkovEstimator, Sample
from pairgp.model.process.markov.laws import Coefficients, Knob, Law

VARIANCES, RATES = np.array([1.0, 0.8, -0.2, 0.5, 0.5, 0.3]), np.array([0.0, 0.1, 0.4, 0.02, 0.02, 3.0])


def basis_at(x):
    return np.column_stack([x / 10, *np.ones((2, len(x))), np.cos(x), np.sin(x), np.ones(len(x))])


def dense(a, b, variances=VARIANCES, rates=RATES):
    decays = np.exp(-np.abs(a[:, None] - b)[..., None] * rates)
    return np.einsum("aj,bj,j,abj->ab", basis_at(a), basis_at(b), variances, decays)


def points(count=40):
    rng = np.random.default_rng(0)
    x = np.sort(np.round(rng.uniform(0, 30, count) * 2) / 2)  # Irregular, with repeats.
    return x, rng.normal(size=count), rng.uniform(0.05, 0.3, count)


@pytest.mark.parametrize("block", [7, 20, 1024])
def test_the_posterior_equals_the_dense_one(block, monkeypatch):
    monkeypatch.setattr(smoother, "BLOCK", block)
    x, y, noise = points()
    asked = np.array([35.0, -2.0, x[6], 11.3, x[-1], x[0], 29.9, 11.3, x[7], 50.0])
    inverse, cross = np.linalg.inv(dense(x, x) + np.diag(noise)), dense(asked, x)
    covariance = dense(asked, asked) - cross @ inverse @ cross.T
    found = smoother.Smoother(x, y, noise, basis_at, VARIANCES, RATES)
    np.testing.assert_allclose(found.predict(asked), [cross @ inverse @ y, np.diag(covariance)], atol=1e-10)
    np.testing.assert_allclose(found.covariance(asked), covariance, atol=1e-10)
    np.testing.assert_allclose(found.covariance(asked[[3, 0]]), covariance[np.ix_([3, 0], [3, 0])], atol=1e-10)
    np.testing.assert_allclose([found.weights, found.diagonal], [inverse @ y, np.diag(inverse)], atol=1e-10)
    each = [dense(asked, x, VARIANCES * (np.arange(6) == j)) @ inverse @ y for j in range(6)]
    np.testing.assert_allclose((found.coefficients(asked) * basis_at(asked)).T, each, atol=1e-10)


def test_the_likelihood_equals_the_dense_one_and_its_gradient_matches_finite_differences():
    x, y, known = points()
    size, length, season, fall = (Knob(name, 1.0, 1.0) for name in ("size", "length", "season", "fall"))
    groups = [
        Coefficients(1, Law()),
        Coefficients(1, Law.of(size), Law.of(length, 10.0)),
        Coefficients(1, Law.of(size, 0.5), Law.of(length, 2.5), sign=-1.0),
        Coefficients(3, Law({season: 1.0, fall: np.array([0, 0, -0.7])}), Law({fall: 1.0}, np.array([50, 50, 0.3]))),
    ]
    shape = np.linspace(1, 2, len(x))
    estimator = MarkovEstimator(Sample(x, basis_at(x), y, known, shape), groups, Knob("noise", 0.3, 1.0))
    found = estimator.fit()
    covariance = dense(x, x, found.variances, found.rates) + np.diag(known + found.noise * shape)
    assert found.log_likelihood == pytest.approx(multivariate_normal(cov=covariance).logpdf(y), rel=1e-10)
    logs = np.array([-1.0, 0.3, -0.2, -0.5, 0.4])
    expected = [(estimator.cost(logs + step)[0] - estimator.cost(logs - step)[0]) / 2e-6 for step in 1e-6 * np.eye(5)]
    np.testing.assert_allclose(estimator.cost(logs)[1], expected, rtol=1e-6, atol=1e-6)
