"""The linear-time solver against the dense formulas (Rasmussen and Williams, chapters 2 and 5)."""

import weakref
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from pairgp import ModelOptions, Series, fit
from pairgp.model.inputs.options import RECIPES
from pairgp.model.plumbing.records import uncollected
from pairgp.model.process.algebra.waves import waves_at
from pairgp.model.process.design import Design
from pairgp.model.process.estimator import Estimator
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.markov import smoother
from pairgp.model.process.markov.estimator import Estimate, MarkovEstimator, MarkovSample
from pairgp.model.process.markov.laws import Coefficients, Hyperparameter, Law
from pairgp.model.process.markov.posterior import MarkovPosterior
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import Block, Points
from pairgp.model.process.posterior import DensePosterior, Prior
from pairgp.model.process.terms.term import ProcessRole

VARIANCES, RATES = np.array([1.0, 0.8, -0.2, 0.5, 0.5, 0.3]), np.array([0.0, 0.1, 0.4, 0.02, 0.02, 3.0])


def basis_at(x):
    return np.column_stack([x / 10, *np.ones((2, len(x))), np.cos(x), np.sin(x), np.ones(len(x))])


def dense(a, b, variances=VARIANCES, rates=RATES):
    decays = np.exp(-np.abs(a[:, None] - b)[..., None] * rates)
    return np.einsum("aj,bj,j,abj->ab", basis_at(a), basis_at(b), variances, decays)


def question(x):
    return x, lambda rows: basis_at(x[rows])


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
    found = smoother.Smoother(x, y, noise, lambda rows: basis_at(x[rows]), VARIANCES, RATES)
    np.testing.assert_allclose(found.predict(*question(asked)), [cross @ inverse @ y, np.diag(covariance)], atol=1e-10)
    np.testing.assert_allclose(found.covariance(*question(asked)), covariance, atol=1e-10)
    np.testing.assert_allclose(
        found.covariance(*question(asked[[3, 0]])), covariance[np.ix_([3, 0], [3, 0])], atol=1e-10
    )
    np.testing.assert_allclose(
        [found.residuals.weights, found.residuals.diagonal], [inverse @ y, np.diag(inverse)], atol=1e-10
    )
    each = [dense(asked, x, VARIANCES * (np.arange(6) == j)) @ inverse @ y for j in range(6)]
    np.testing.assert_allclose((found.coefficients(*question(asked)) * basis_at(asked)).T, each, atol=1e-10)


def test_the_likelihood_equals_the_dense_one_and_its_gradient_matches_finite_differences():
    x, y, known = points()
    size, length, season, fall = (Hyperparameter(name, 1.0, 1.0) for name in ("size", "length", "season", "fall"))
    groups = [
        Coefficients(1, Law()),
        Coefficients(1, Law.of(size), Law.of(length, 10.0)),
        Coefficients(1, Law.of(size, 0.5), Law.of(length, 2.5), sign=-1.0),
        Coefficients(3, Law({season: 1.0, fall: np.array([0, 0, -0.7])}), Law({fall: 1.0}, np.array([50, 50, 0.3]))),
    ]
    shape = np.linspace(1, 2, len(x))
    estimator = MarkovEstimator(
        MarkovSample(x, basis_at(x), y, known, shape), groups, Hyperparameter("noise", 0.3, 1.0)
    )
    found = estimator.fit()
    covariance = dense(x, x, found.variances, found.rates) + np.diag(known + found.noise * shape)
    assert found.log_likelihood == pytest.approx(multivariate_normal(cov=covariance).logpdf(y), rel=1e-10)
    logs = np.array([-1.0, 0.3, -0.2, -0.5, 0.4])
    expected = [(estimator.at(logs + step).cost - estimator.at(logs - step).cost) / 2e-6 for step in 1e-6 * np.eye(5)]
    np.testing.assert_allclose(estimator.shape_at(estimator.at(logs))[0], expected, rtol=1e-6, atol=1e-6)
    assert found.cost < minimize(lambda at: estimator.at(at).cost, logs).fun + 0.2


@pytest.mark.parametrize("structure", ["tied", "separable"])
@pytest.mark.parametrize("kernel", ["matern12", "matern32", "matern52"])
def test_a_filtered_pair_equals_the_dense_one(kernel, structure, monkeypatch):
    monkeypatch.setattr("pairgp.model.process.likelihood._filter_is_quicker", lambda _: True)
    monkeypatch.setattr(smoother, "BLOCK", 16)
    (x, y, known), rng = points(60), np.random.default_rng(1)
    order = np.concatenate([np.sort(rows) for rows in np.split(rng.permutation(60), [25])])
    pair = Points(x[order, None] / 10 - 1, y[order], known[order] / 10, 25)
    own = {"private_scale": (0.5, 0.9), "noise": (0.2, 0.4), "level": 1.0, "trend": (0.3, 0.1)}
    links = {"noise_correlation": -0.6, "trend_correlation": 0.7}
    if structure == "tied":
        links |= {"shared_scale": 0.8, "angle": -0.5, "shared_lengths": 0.7, "private_lengths": [[0.2], [1.5]]}
    else:
        own, links = own | {"private_scale": 0.7}, links | {"private_correlation": 0.6, "private_lengths": 0.4}
    parameters, design = Parameters.of(1, 2, **own, **links), Design(kernel, 0.0, 1, structure, False, RECIPES["auto"])
    blocks = [Block(pair, 0.7), Block(pair.take(np.arange(10, 40)), -0.2)]
    filtered, dense = (Likelihood(one, blocks) for one in (design, replace(design, frequency=1.0)))
    for part in (lambda whole: whole, lambda whole: whole.of_output(0), lambda whole: whole.of_output(1)):
        assert part(filtered).log_at(parameters) == pytest.approx(part(dense).log_at(parameters), rel=1e-9)
    cost, theta = Estimator(filtered, ProcessRole.LINKED).objective(parameters)
    expected = Estimator(
        Likelihood(replace(design, recipe=replace(design.recipe, markov=False)), blocks), ProcessRole.LINKED
    )
    np.testing.assert_allclose(cost(theta)[1], expected.objective(parameters)[0](theta)[1], atol=1e-8)
    asked = np.vstack([[[3.0], [-2.0], [0.123]], pair.x[[3, 30, 59]]])
    for output in (0, 1):
        found, exact = (kind(Prior(design, parameters), pair, output) for kind in (MarkovPosterior, DensePosterior))
        for ask in (
            lambda one: np.broadcast_arrays(*vars(one.predict(asked)).values()),
            lambda one: one.covariance(asked),
            lambda one: [one.leave_one_out().mean, one.leave_one_out().variance],
        ):
            np.testing.assert_allclose(ask(found), ask(exact), atol=1e-9)


def test_a_long_series_has_no_steps_between_its_readings():
    rng = np.random.default_rng(2)
    x = np.sort(rng.uniform(0, 100, (2, 3000)))
    series = [
        Series.of(name, own, np.sin(own / 5) + rng.normal(0, 0.3, 3000)) for name, own in zip("ab", x, strict=True)
    ]
    model = fit(series, targets=["a"], options=ModelOptions(kernel="matern32"))
    assert model.choices["solver"] == {"name": "markov", "exact": True}
    for expert in model.predict("a", np.linspace(40, 50, 4000), explain=True).experts:
        if expert.name in ("a", "b"):
            assert np.abs(np.diff(expert.mean, 2)).max() < 1e-4


@pytest.mark.parametrize("size", [1, 7, 8, 9, 21, 40, 43])
def test_the_filter_equals_the_dense_formulas_however_its_rows_fill_the_lanes(size):
    rng, (x, y, noise) = np.random.default_rng(size), points()
    basis, variances, rates = rng.normal(size=(len(x), size)), rng.uniform(0.1, 1, size), rng.uniform(0, 1, size)
    prior = np.einsum("aj,bj,j,abj->ab", basis, basis, variances, np.exp(-np.abs(x[:, None] - x)[..., None] * rates))
    found = Estimate(MarkovSample(x, basis, y, noise, 0 * x), {}, variances, rates, 0.0, 0.0)
    covariance, columns = prior + np.diag(noise), rng.normal(size=(len(x), size + 3))
    assert found.log_likelihood == pytest.approx(multivariate_normal(cov=covariance).logpdf(y))
    np.testing.assert_allclose(found.residuals.weights, np.linalg.solve(covariance, y), atol=1e-9)
    np.testing.assert_allclose(found.residuals.diagonal, np.diag(np.linalg.inv(covariance)), atol=1e-9)
    np.testing.assert_allclose(
        found.whiten(columns), np.linalg.solve(np.linalg.cholesky(covariance), columns), atol=1e-9
    )


def test_harmonics_by_turns_are_sines_and_cosines():
    cycles, harmonics = np.random.default_rng(0).uniform(-5, 5, 50), np.array([1, 2, 5, 24])
    angles = 2 * np.pi * np.outer(cycles, harmonics)
    expected = np.hstack([np.cos(angles), np.sin(angles), np.cos(angles[:, :2]), np.sin(angles[:, :2])])
    np.testing.assert_allclose(waves_at(cycles, harmonics, 2), expected, atol=1e-12)


def test_a_series_that_has_grown_is_filtered_on_from_where_it_was_but_a_corrected_one_anew(monkeypatch):
    monkeypatch.setattr(smoother, "BLOCK", 8)
    (x, y, noise), ahead = points(43), np.array([31.0, 35.0])

    def forecast(count, values, basis):
        read = []

        def columns(rows):
            read.extend(rows)
            return basis_at(x[rows])

        found = smoother.Smoother(x[:count], values[:count], noise[:count], columns, VARIANCES, RATES, basis=basis)
        return np.array(found.predict(*question(ahead))).tolist(), min(read)

    forecast(42, y, "grown")
    corrected = y + (np.arange(43) == 3)
    assert forecast(43, y, "grown") == (forecast(43, y, None)[0], 40)
    assert forecast(43, corrected, "grown") == forecast(43, corrected, None)
    assert forecast(43, y, "another basis")[1] == 0


def test_a_long_fit_from_a_poor_start_ends_where_scipy_does():
    rng, t = np.random.default_rng(0), np.arange(1500.0)
    y = 0.02 * rng.normal(size=len(t)).cumsum() + 0.02 * rng.normal(size=len(t))
    level = Coefficients(1, Law.of(Hyperparameter("size", 5.0, 2.0)), Law.of(Hyperparameter("length", 10.0, 2.0)))
    sample = MarkovSample(t, np.ones((len(t), 1)), y, 0 * t, 1 + 0 * t)
    estimator = MarkovEstimator(sample, [level], Hyperparameter("noise", 1.0, 2.0))
    best = minimize(lambda logs: estimator.at(logs).cost, np.log([0.02, 0.5, 1000]), method="Nelder-Mead")
    assert estimator.fit().cost == pytest.approx(best.fun, abs=1.0)


def test_a_posterior_is_freed_without_the_collector_of_cycles():
    x = np.arange(400.0)
    model = fit([Series.of("a", x, np.sin(x / 9))], options={"kernel": "matern32"})._fitted
    prior = Prior(model.plan.design, model.of("a").outputs["a"].whole.parameters)
    with uncollected():
        posterior = MarkovPosterior(prior, model.plan.points(Series.of("a", x, np.sin(x / 9))))
        posterior.predict(np.zeros((1, 1)))
        held = weakref.ref(posterior.smoother)
        del posterior
        assert held() is None
