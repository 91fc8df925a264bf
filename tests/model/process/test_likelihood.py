from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.stats import multivariate_normal, norm

from pairgp import Penalty
from pairgp.model.process.design import Design
from pairgp.model.process.estimator import Estimator
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.optimiser.penalties import penalise
from pairgp.model.process.points import Block
from pairgp.model.process.posterior import DensePosterior, Prior
from pairgp.model.process.terms.profiles import decay
from pairgp.model.process.terms.term import ProcessRole
from tests.support import textbook
from tests.support.textbook import KERNELS, finite_differences, random_parameters, random_points

PENALTIES = ["none", "ridge", "l1", "bridge", "scad"]


def test_the_vectorised_exponential_is_exact_to_rounding():
    x = np.linspace(0, 59, 5001)
    np.testing.assert_allclose([decay(value) for value in x], np.exp(-x), rtol=2e-14)
    assert decay(1e300) == 0


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_likelihood_and_posterior_equal_the_dense_formulas(kernel, dimensions):
    rng = np.random.default_rng(1)
    design, points = Design(kernel, 2.5), random_points(rng, dimensions)
    parameters = random_parameters(rng, dimensions, every_term=True)
    expected = multivariate_normal(cov=textbook.covariance(design, parameters, points)).logpdf(points.y)
    assert -Likelihood(design, [Block(points)])(parameters.vector)[0] == pytest.approx(expected, rel=1e-10)
    for output, read_by_the_other in ((0, 10), (1, 4)):
        query = np.vstack([rng.normal(size=(5, dimensions)), points.x[[read_by_the_other]]])
        mean, covariance = textbook.posterior(design, parameters, points, query, output)
        answer = DensePosterior(Prior(design, parameters), points, output).predict(query)
        np.testing.assert_allclose(answer.mean, mean, atol=1e-9)
        independent = parameters["noise"][output] ** 2 * (1 - abs(parameters["noise_correlation"]))
        np.testing.assert_allclose(answer.variance + answer.noise, np.diag(covariance) + independent, atol=1e-9)


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("structure", ["convolved", "tied", "separable"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_gradients_match_finite_differences(kernel, structure, penalty, dimensions):
    rng = np.random.default_rng(2)
    start = random_parameters(rng, dimensions)
    if structure == "separable":
        start = start.changed(shared_scale=0.0, private_correlation=-0.6)
    design = Design(kernel, 0.0, dimensions, structure, equal_noise=dimensions == 2)
    estimator = Estimator(Likelihood(design, [Block(random_points(rng, dimensions))]), ProcessRole.LINKED)
    cost, theta = estimator.objective(start, partial(penalise, Penalty(kind=penalty), 0.45))
    expected = finite_differences(lambda at: cost(at)[0], theta)
    np.testing.assert_allclose(cost(theta)[1], expected, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_gradients_of_the_level_trend_season_and_shared_noise_match_finite_differences(seed):
    rng = np.random.default_rng(seed)
    likelihood = Likelihood(Design("matern32", 2.5), [Block(random_points(rng, 1))])
    p = random_parameters(rng, 1, every_term=True).vector
    expected = finite_differences(lambda at: likelihood(at)[0], p)
    never_free = likelihood.layout.places["private_correlation"]  # Beside a shared latent.
    np.testing.assert_allclose(np.delete(likelihood(p)[1] - expected, never_free), 0, atol=1e-5)


@pytest.mark.parametrize("kind", PENALTIES)
def test_a_penalty_is_the_integral_of_its_slope_from_zero(kind):
    sizes = np.linspace(0, 2, 20001) ** 3
    values, slopes = np.array([penalise(Penalty(kind=kind), 1.5, size) for size in sizes]).T
    assert values[0] == 0
    for end in (8000, 15000, 20000):  # One in each of SCAD's three branches.
        assert values[end] == pytest.approx(trapezoid(slopes[: end + 1], sizes[: end + 1]), abs=1e-4)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_the_closed_form_covariance_is_the_convolution_of_the_smoothing_kernels(dimensions):
    rng = np.random.default_rng(3)
    p, x = random_parameters(rng, dimensions), rng.normal(size=(2, dimensions)) / 2
    axis = np.linspace(-9, 9, 361)
    grid = np.stack(np.meshgrid(*[axis] * dimensions), axis=-1).reshape(-1, dimensions)

    def smoother(at, lengths):
        precision = 2 / np.square(lengths)
        height = (4 * np.pi) ** (dimensions / 4) * precision.prod() ** -0.25
        return height * norm.pdf(at - grid, scale=precision**-0.5).prod(axis=1)

    named = textbook.by_name(p)
    loadings = named.shared_scale * np.sqrt(2) * np.array([np.cos(named.angle), np.sin(named.angle)])
    for i, j in [(0, 0), (0, 1), (1, 1)]:
        a, b = named.outputs[i], named.outputs[j]
        product = loadings[i] * loadings[j] * smoother(x[0], a.shared_lengths) @ smoother(x[1], b.shared_lengths)
        if i == j:
            product += a.private_scale**2 * smoother(x[0], a.private_lengths) @ smoother(x[1], a.private_lengths)
        closed_form = Prior(Design("gaussian"), p).between(x[:1], 1 - i, x[1:], j).item()
        assert closed_form == pytest.approx(product * (axis[1] - axis[0]) ** dimensions, rel=1e-8)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_covariance_is_positive_definite_for_very_different_lengths(kernel):
    rng = np.random.default_rng(4)
    p = random_parameters(rng, 2).changed(private_scale=0.0, noise=0.0, shared_lengths=[(0.1, 3.0), (2.0, 0.3)])
    points = replace(random_points(rng, 2, (40, 40)), known_noise=np.zeros(80))
    assert np.linalg.eigvalsh(Prior(Design(kernel), p).of(points)).min() > -1e-10
