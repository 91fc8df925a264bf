"""The regression and the fleet, against Bayesian linear regression written out densely."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from pairgp import Series, fit
from pairgp.model.experts.basis.bases import SourcePool, make_basis
from pairgp.model.experts.basis.fleet import fleet_pool
from pairgp.model.experts.basis.process import BasisFit, BasisProcess
from pairgp.model.experts.basis.sources import SourceValues
from pairgp.model.process.basis import DRIFT_LENGTH
from pairgp.model.process.design import Design
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import Block, Points
from pairgp.model.process.posterior import DensePosterior, Prior
from tests.support import textbook

DESIGN, SEEN, ASKED = Design("matern32", 2.5), slice(9), slice(9, None)
POOL = SourcePool("regression", (0.5, 0.3, 0.2), readings=True)
PARAMETERS = Parameters.of(1, private_scale=0.4, private_lengths=0.8, noise=0.2, level=1.0, basis_scales=(1.3, 0.6))


def part_of(values, columns):
    tables = (one[:, columns] for one in (values.mean, values.variance, values.reading))
    return SourceValues(values.x[columns], *tables, values.noise)


class Tabulated:
    nbytes = 0

    def __init__(self, *values):
        self._values = values

    def at(self, x, carried_on):
        return next(values for values in self._values if np.array_equal(values.x, x))

    def correlation(self, x):
        return np.eye(len(x))


@pytest.fixture(params=["dense", "filtered"])
def design(request, monkeypatch):
    monkeypatch.setattr("pairgp.model.process.likelihood._filter_is_quicker", lambda _: True)
    monkeypatch.setattr("pairgp.model.process.markov.posterior.FEWEST_TO_FILTER", 1)
    return DESIGN if request.param == "dense" else Design("matern32")


@pytest.fixture
def regression():
    rng = np.random.default_rng(0)
    x, (mean, reading) = rng.normal(size=(14, 1)), rng.normal(size=(2, 3, 14))
    reading[0, ::2] = np.nan
    values = SourceValues(x, mean, rng.uniform(0, 0.2, (3, 14)), reading, np.array([0.1, 0.2, 0.3]))
    features = np.where(np.isnan(reading), mean, reading)
    unread = np.diag(np.isnan(reading[0]) * POOL.shares[0] * (values.variance[0] + 0.1))
    covariance = (features.T @ np.diag(POOL.shares) @ features + unread) * (
        1.3**2 + 0.6**2 * np.exp(-np.abs(x - x.T) / DRIFT_LENGTH)
    )
    covariance += textbook.signal_covariance(DESIGN, PARAMETERS, x, 0, x, 0) + 0.04 * np.eye(14)
    return Points(x[SEEN], rng.normal(size=9), np.zeros(9), 9), values, covariance


def test_the_regressions_likelihood_and_gradient(regression, design):
    points, values, covariance = regression
    basis = make_basis(POOL, part_of(values, SEEN))
    likelihood, p = Likelihood(design, [Block(points, basis=basis)]), PARAMETERS.vector
    assert -likelihood(p)[0] == pytest.approx(multivariate_normal(cov=covariance[SEEN, SEEN]).logpdf(points.y))
    expected = textbook.finite_differences(lambda at: likelihood(at)[0], p)
    np.testing.assert_allclose(likelihood(p)[1][-2:], expected[-2:], rtol=1e-5)


def test_the_regressions_posterior(regression, design):
    points, values, covariance = regression
    seen, asked = part_of(values, SEEN), part_of(values, ASKED)
    expert = BasisProcess(design, BasisFit(POOL, 0.0, (PARAMETERS,), 0.0), points, Tabulated(seen, asked))
    solved = np.linalg.solve(covariance[SEEN, SEEN], covariance[SEEN, ASKED])
    answer = expert.predict(asked.x)
    np.testing.assert_allclose(answer.mean, solved.T @ points.y, atol=1e-10)
    expected = covariance[ASKED, ASKED] - covariance[ASKED, SEEN] @ solved
    np.testing.assert_allclose(expert.covariance(asked.x) + np.diag(answer.noise), expected, atol=1e-10)
    np.testing.assert_allclose(answer.variance + answer.noise, np.diag(expected), atol=1e-10)
    inverse, left_out = np.linalg.inv(covariance[SEEN, SEEN]), expert.leave_one_out()
    np.testing.assert_allclose(left_out.mean, points.y - inverse @ points.y / np.diag(inverse), atol=1e-10)
    np.testing.assert_allclose(left_out.variance, 1 / np.diag(inverse), atol=1e-10)


def test_an_even_fleet_has_its_units_mean_and_covariance():
    rng = np.random.default_rng(1)
    units, factors, offsets = rng.normal(size=(5, 8)), rng.uniform(1, 2, 5), rng.normal(size=5)
    standard = (units - offsets[:, None]) / factors[:, None]
    values = SourceValues(np.zeros((8, 1)), standard, np.zeros((5, 8)), standard, np.full(5, 0.1))
    basis = make_basis(SourcePool("fleet", (0.2,) * 5, True, tuple(factors), tuple(offsets), (2, -1, 0, 3, -4)), values)
    np.testing.assert_allclose(basis.mean, units.mean(axis=0))
    np.testing.assert_allclose(basis.grams()[0], np.cov(units.T, bias=True))


def test_a_fleet_does_not_jump_where_sources_at_other_levels_fade():
    x, heights = np.linspace(0, 3, 12), np.array([-100.0, 5, 60])
    curves, variance = np.tile(np.sin(x), (3, 1)), np.random.default_rng(3).uniform(0, 1, (3, 12))
    values = SourceValues(x[:, None], curves, variance, curves, np.full(3, 0.01))
    basis = make_basis(fleet_pool(curves, variance, np.sin(x), np.ones(3), heights, readings=True), values)
    assert np.ptp(basis.mean - np.sin(x)) < 1e-9
    assert np.ptp(basis.features[0], axis=1).max() < 1e-9


@pytest.mark.parametrize("output", [0, 1])
def test_leaving_one_out_equals_conditioning_without_it(output):
    rng = np.random.default_rng(2)
    parameters = textbook.random_parameters(rng, 1, every_term=True).changed(noise_correlation=0.5)
    points = textbook.random_points(rng, 1)
    covariance = textbook.covariance(DESIGN, parameters, points)
    answer = DensePosterior(Prior(DESIGN, parameters), points, output).leave_one_out()
    for place, row in enumerate(np.split(np.arange(len(points)), [points.split])[output]):
        rest = np.delete(np.arange(len(points)), row)
        solved = np.linalg.solve(covariance[np.ix_(rest, rest)], covariance[rest, row])
        expected = solved @ points.y[rest], covariance[row, row] - solved @ covariance[rest, row]
        assert (answer.mean[place], answer.variance[place]) == pytest.approx(expected)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(
    ("level", "fleet"), [(5, [9000, 9100]), (9000, [5, 6, 7]), (5, [100, 900, 4000, 20000]), (-40, [20, 21, 22])]
)
def test_a_stranger_is_not_taken_for_one_of_the_fleet(level, fleet, count):
    x, rng = np.arange(70), np.random.default_rng(0)
    units = [Series.of(str(one), x, one * (1 + 0.006 * rng.normal(size=70).cumsum())) for one in fleet]
    answer = fit([Series.of("new", x[58 : 58 + count], [level] * count), *units], targets=["new"]).predict(
        "new", [61, 69]
    )
    np.testing.assert_allclose(answer.mean, level, rtol=0.05)
    assert "fleet_forecast" not in {notice.code for notice in answer.warnings}
