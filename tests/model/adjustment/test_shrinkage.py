"""The hierarchical regression, against one dense Gaussian over all the series."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from pairgp.model.adjustment.shrinkage import Priors, Regressions, Shrunk, fit_priors


def regressions(columns, values):
    return Regressions(np.einsum("snj,snk->sjk", columns, columns), np.einsum("snj,sn->sj", columns, values))


def test_coefficients_and_evidence_are_those_of_the_textbook():
    rng = np.random.default_rng(0)
    columns, values = rng.normal(size=(4, 9, 3)), rng.normal(size=(4, 9)) * 2
    priors = Priors(np.array([1.0, 0.0, 0.3]), np.array([0.2, 0.5, 0.0]))
    prior = np.kron(np.ones((4, 4)), np.diag(priors.shared)) + np.kron(np.eye(4), np.diag(priors.own))
    design, y = block_diag(*columns), values.ravel()
    covariance = design @ prior @ design.T + np.eye(36)
    found = Shrunk(regressions(columns, values), priors)
    np.testing.assert_allclose(found.coefficients.ravel(), prior @ design.T @ np.linalg.solve(covariance, y))
    expected = multivariate_normal(cov=covariance).logpdf(y) - multivariate_normal(cov=np.eye(36)).logpdf(y)
    assert found.evidence == pytest.approx(expected)


def test_the_variances_are_found_and_a_useless_block_is_dropped():
    rng = np.random.default_rng(1)
    columns, own = rng.normal(size=(200, 50, 3)), rng.normal(0, 0.5, 200)
    values = 2 * columns[:, :, 0] + own[:, None] * columns[:, :, 1] + rng.normal(size=(200, 50))
    priors = fit_priors(regressions(columns, values), np.arange(3), np.full(3, 10.0))
    np.testing.assert_allclose(np.sqrt([priors.shared[0], priors.own[1]]), [2, own.std()], rtol=0.06)
    assert priors.own[0] < 0.05**2
    assert priors.shared[2] == priors.own[2] == 0
