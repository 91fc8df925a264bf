"""The baselines against their covariances written out entry by entry, and against finite differences."""

from itertools import combinations

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import pairgp
from benchmarks.paper import settings
from benchmarks.paper.baselines.averaged import OneLatent, average
from benchmarks.paper.baselines.full import FullLikelihood
from benchmarks.paper.baselines.inducing import JITTER, InducingLikelihood
from benchmarks.paper.baselines.loadings import Loadings
from benchmarks.paper.baselines.observations import Observations, condition, gaussian_cost
from benchmarks.paper.baselines.single import SingleLikelihood
from benchmarks.paper.methods import baseline, fit_case
from tests.support.textbook import finite_differences

INDUCING = np.linspace(-1.5, 1.5, 4)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def observations(rng, count):
    """Outputs of unequal sizes in shuffled rows, partly on a grid so that distances repeat."""
    output = rng.permutation(np.repeat(np.arange(count), 4 + np.arange(count)))
    x = np.where(rng.random(len(output)) < 0.6, rng.integers(-3, 4, len(output)) / 2, rng.normal(size=len(output)))
    return Observations(x, rng.normal(size=len(x)), output)


def coordinates(rng, count):
    sizes = rng.uniform(0.4, 1.6, (2, count, count))
    return Loadings(
        sizes[0] * rng.choice([-1, 1], (count, count)), sizes[1], rng.uniform(0.2, 0.5, count)
    ).coordinates()


def smoothed(x, lengths, z, other_lengths):
    """Section 3.3's covariance of two smoothings of one white noise."""
    total = lengths[:, None] ** 2 + other_lengths**2
    return np.sqrt(2 * np.outer(lengths, other_lengths) / total) * np.exp(-((x[:, None] - z) ** 2) / total)


def latents(data, loadings):
    """For each latent, every row's amplitude and length on it."""
    for i, j in combinations(range(data.output_count), 2):
        partner = np.where(data.output == i, j, i)
        amplitudes = np.isin(data.output, [i, j]) * loadings.amplitudes[data.output, partner]
        yield amplitudes, loadings.lengths[data.output, partner]


def dense_full(data, loadings):
    signal = sum(np.outer(a, a) * smoothed(data.x, ell, data.x, ell) for a, ell in latents(data, loadings))
    return signal + np.diag(loadings.noises[data.output] ** 2)


def dense_inducing(data, loadings, length):
    lengths = np.full(len(INDUCING), length)
    cross = np.hstack([a[:, None] * smoothed(data.x, ell, INDUCING, lengths) for a, ell in latents(data, loadings)])
    one_latent = smoothed(INDUCING, lengths, INDUCING, lengths) + JITTER * np.eye(len(INDUCING))
    low_rank = cross @ np.linalg.solve(np.kron(np.eye(cross.shape[1] // len(INDUCING)), one_latent), cross.T)
    return np.where(data.output[:, None] == data.output, dense_full(data, loadings), low_rank)


def assert_matches(likelihood, theta, covariance, y):
    cost, gradient = likelihood(theta)
    assert cost == pytest.approx(-multivariate_normal(cov=covariance).logpdf(y), rel=1e-9)
    assert gradient == pytest.approx(finite_differences(lambda at: likelihood(at)[0], theta), rel=1e-5, abs=1e-6)


def test_the_single_output_likelihood_and_gradient(rng):
    data = observations(rng, 3).of([2])
    covariance = 1.3**2 * np.exp(-0.5 * ((data.x[:, None] - data.x) / 0.7) ** 2) + 0.2**2 * np.eye(len(data.x))

    assert_matches(SingleLikelihood(data), np.log([1.3, 0.7, 0.2]), covariance, data.y)


@pytest.mark.parametrize("count", [2, 4])
def test_the_full_likelihood_and_gradient(rng, count):
    data, theta = observations(rng, count), coordinates(rng, count)

    assert len(theta) == 2 * count * (count - 1) + count  # The paper's count of parameters, in one dimension.
    assert_matches(FullLikelihood(data), theta, dense_full(data, Loadings.at(theta, count)), data.y)


@pytest.mark.parametrize("count", [2, 4])
def test_the_inducing_likelihood_and_gradient(rng, count):
    data, theta = observations(rng, count), np.append(coordinates(rng, count), np.log(0.8))
    covariance = dense_inducing(data, Loadings.at(theta, count), 0.8)

    assert_matches(InducingLikelihood(data, INDUCING), theta, covariance, data.y)


def test_enough_inducing_variables_give_the_full_model(rng):
    data, theta = observations(rng, 3), coordinates(rng, 3)
    approximate = InducingLikelihood(data, np.linspace(-7, 7, 60))(np.append(theta, np.log(0.3)))[0]

    assert approximate == pytest.approx(FullLikelihood(data)(theta)[0], abs=1e-3)


def test_the_averaged_model_has_one_latent_for_all_outputs(rng):
    data = observations(rng, 3)
    model = OneLatent(np.array([1.0, -0.5, 2.0]), np.array([0.5, 1.0, 1.5]), np.array([0.1, 0.2, 0.3]))
    a, ell, noise = (values[data.output] for values in (model.amplitudes, model.lengths, model.noises))

    expected = np.outer(a, a) * smoothed(data.x, ell, data.x, ell) + np.diag(noise**2)
    assert model.covariance(data) == pytest.approx(expected)


def test_averaging_is_geometric_and_ignores_the_sign_of_each_latent():
    def pair(first, second):
        return Loadings(np.array([[0, first], [second, 0]]), np.abs([[1, first], [second, 1]]), np.ones(2))

    model = average({(0, 1): pair(1.0, -2.0), (0, 2): pair(-4.0, -3.0), (1, 2): pair(8.0, -3.0)}, 3)

    assert model.amplitudes * np.sign(model.amplitudes[0]) == pytest.approx([2, -4, 3])
    assert model.lengths == pytest.approx([2, 4, 3])


def test_conditioning_agrees_with_the_precision_matrix(rng):
    data = observations(rng, 3)
    covariance = FullLikelihood(data.with_query(1, np.array([0.3]))).covariance(coordinates(rng, 3))[0]
    precision = np.linalg.inv(covariance)[-1]

    expected = [-precision[:-1] @ data.y / precision[-1], 1 / precision[-1]]
    assert np.concatenate(condition(covariance, data.y)) == pytest.approx(expected)


def test_a_matrix_that_does_not_factor_costs_infinity():
    assert gaussian_cost(np.array([[1.0, 2.0], [2.0, 1.0]]), np.ones(2))[0] == np.inf


def test_gcp_is_the_served_model_without_sources(rng):
    case = settings.negative_transfer(rng)
    served = fit_case(case, pairgp.ModelOptions(preset="paper"), alone=True).predict(case.target, case.x)

    assert baseline("GCP", case).mean == pytest.approx(served.mean, abs=1e-3)


@pytest.mark.parametrize("method", ["MGCP", "MGCP-I", "MGCP-P"])
def test_a_joint_model_fills_a_gap_from_a_mirrored_source(rng, method):
    x = np.linspace(0, 4 * np.pi, 30)
    curves = {"source": (lambda x: -3 * np.sin(x), x), "target": (np.sin, x[(x < 4) | (x > 10)])}
    case = settings.simulate(rng, curves, noise=0.05, end=4 * np.pi)

    assert np.abs(baseline(method, case).mean - case.truth).mean() < 0.1


def test_mgcp_sep_sees_only_outputs_of_the_targets_form(rng):
    case = settings.setting_3(rng)
    separate = baseline("MGCP-Sep", case)
    del case.outputs[:6]

    assert separate.mean == pytest.approx(baseline("MGCP", case).mean)
