"""The solvers for long series, against the dense one."""

import numpy as np
import pytest

from pairgp import ModelOptions, Penalty, Series, fit
from pairgp.model.process.design import Design
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import Block, Points
from pairgp.model.process.solvers.vecchia import conditional_blocks
from tests.support import textbook
from tests.support.curves import smooth_curve


def long_pair(dimensions, sizes=(450, 700), seed=0, gap=True):
    rng = np.random.default_rng(seed)
    curve = smooth_curve(rng, 0.4 * dimensions, dimensions)
    x, z = (rng.uniform(0, 10 / dimensions, (size, dimensions)) for size in sizes)
    x = x[np.abs(x[:, 0] - 3) > 0.5 * gap]
    noisy = [factor * curve(at) + rng.normal(0, 0.1, len(at)) for factor, at in ((1, x), (-2, z))]
    return [Series.of("target", x, noisy[0]), Series.of("source", z, noisy[1])], curve


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("kernel", textbook.KERNELS)
def test_vecchias_likelihood_is_near_the_dense_one(kernel, dimensions):
    rng, lengths = np.random.default_rng(1), (0.15 * dimensions,) * dimensions
    design = Design(kernel, dimensions=dimensions)
    own = {"private_scale": 0.3, "private_lengths": lengths, "noise": 0.2, "level": 1.0}
    truth = Parameters.of(dimensions, 2, shared_scale=1.0, angle=-0.7, shared_lengths=lengths, **own)
    x = np.vstack([np.unique(rng.uniform(-2, 2, (size, dimensions)), axis=0) for size in (300, 500)])
    points = Points(x, np.zeros(800), np.zeros(800), 300)
    y = np.linalg.cholesky(textbook.covariance(design, truth, points)) @ rng.normal(size=800)
    points = Points(x, y, np.zeros(800), 300)
    dense, vecchia = Likelihood(design, [Block(points)]), Likelihood(design, conditional_blocks(points))
    assert max(len(block.points) for block in conditional_blocks(points)) < 260
    for part in (lambda whole: whole, lambda whole: whole.of_output(0), lambda whole: whole.of_output(1)):
        assert part(vecchia).log_at(truth) == pytest.approx(part(dense).log_at(truth), abs=0.03 * 800)
    p, direction = truth.vector, np.eye(len(truth.vector))[0]
    slope = (vecchia(p + 1e-6 * direction)[0] - vecchia(p - 1e-6 * direction)[0]) / 2e-6
    assert vecchia(p)[1][0] == pytest.approx(slope, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_tiles_predict_nearly_as_all_the_points_do(monkeypatch, dimensions):
    series, curve = long_pair(dimensions)
    model = fit(series, targets=["target"], options=ModelOptions(kernel="gaussian"))
    x = np.random.default_rng(2).uniform(0, 10 / dimensions, (200, dimensions))
    exact, exact_left_out = model.predict("target", x), model._answerer.forecaster("target").leave_one_out()
    model._answerer._forecasters.clear()
    monkeypatch.setattr("pairgp.model.experts.gaussian.predicts_exactly", lambda *_: False)
    tiled, left_out = model.predict("target", x, explain=True), model._answerer.forecaster("target").leave_one_out()
    assert model.choices["solver"] == {"name": "vecchia", "exact": False}
    assert np.abs(exact.mean - curve(x)).mean() < 0.05
    assert 0 < np.abs(tiled.mean - exact.mean).mean() < 0.15 * np.sqrt(exact.variance).mean()
    assert np.median(tiled.variance / exact.variance) == pytest.approx(1, abs=0.06)
    assert np.abs(left_out.mean - exact_left_out.mean).mean() < 0.2 * np.sqrt(exact_left_out.variance).mean()
    assert model.predict("target", x[7:8]).mean[0] == pytest.approx(tiled.mean[7], rel=1e-7)
    assert np.abs(tiled.experts[0].mean - curve(x)).mean() < 0.05


@pytest.mark.parametrize(
    ("sizes", "options"),
    [
        ((20_000, 20_000), ModelOptions(kernel="matern52")),
        ((30, 20_000), ModelOptions()),
        ((3000, 3000), ModelOptions(preset="paper", penalty=Penalty(strength=1))),
    ],
)
def test_a_long_source_fills_the_gap(sizes, options):
    series, curve = long_pair(1, sizes)
    model, x = fit(series, targets=["target"], options=options), np.linspace(2.5, 3.5, 20)
    assert model.pairs("target")[0]["linked"]
    assert np.abs(model.predict("target", x).mean - curve(x)).mean() < 0.08


def test_thousands_of_repeats_of_a_few_inputs():
    rng = np.random.default_rng(3)
    x = np.repeat([0.0, 1, 2, 3], 900)
    model = fit([Series.of("a", x, x**2 + rng.normal(0, 0.5, len(x)))])
    answer = model.predict("a", [0, 1, 2, 3])
    np.testing.assert_allclose(answer.mean, [0, 1, 4, 9], atol=0.2)
    np.testing.assert_allclose(answer.variance, 0.25, rtol=0.2)
    assert np.isfinite(model._answerer.forecaster("a").leave_one_out().mean).all()
