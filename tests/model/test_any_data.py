"""Random mixtures of awkward data and options: the answer is finite, or the refusal is a clear one."""

import numpy as np
import pytest

from pairgp import InvalidInput, ModelOptions, Penalty, Series, fit
from pairgp.model.answers.anomalies import find_anomalies
from pairgp.model.answers.paths import sample_paths


def awkward_series(rng, name, dimensions, unit):
    count = rng.choice([0, 1, 2, 3, 4, 9, 30])
    x = rng.choice(
        [rng.normal(size=(count, dimensions)), rng.integers(0, 3, (count, dimensions)), np.ones((count, dimensions))]
    )
    shapes = [x[:, 0], np.sin(3 * x[:, 0]), rng.normal(size=count), np.ones(count), np.exp(20 * rng.normal(size=count))]
    y = rng.choice(shapes) * rng.choice([1, 1, 1e-200, 1e-9, 1e9, 1e60]) + rng.choice([0, 0, 5, 1e12])
    errors = rng.choice([0, 0.1, 1e-200, 1e90], count) if rng.random() < 0.2 else None
    return Series.of(name, x * unit, y, errors)


def any_options(rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    return ModelOptions(
        preset=pick("auto", "auto", "paper"),
        kernel=pick(None, "auto", "gaussian", "matern12"),
        structure=pick(None, None, "convolved", "separable"),
        penalty=pick(None, None, Penalty(kind="bridge", strength=2), Penalty(kind="scad", folds=2)),
        equal_noise=pick(False, False, True),
        transform=pick(None, None, "auto", "log"),
        period=pick(None, None, 2.0, 1e-100, 1e100),
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seeds", np.split(np.arange(200), 4))
def test_any_data_gives_a_finite_answer_or_a_clear_refusal(seeds):
    answered = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        dimensions, unit = rng.choice([1, 1, 3]), rng.choice([1, 1, 1e-90, 1e90])
        series = [awkward_series(rng, str(name), dimensions, unit) for name in range(rng.integers(1, 5))]
        x = np.vstack([rng.normal(size=(3, dimensions)) * unit, np.full(dimensions, 1e100)])
        try:
            model = fit(series, targets=["0"], options=any_options(rng))
        except InvalidInput:
            continue
        answer, forecaster = model.predict("0", x, explain=True), model._answerer.forecaster("0")
        parts = [answer.mean, answer.variance, answer.lower, answer.upper, *sample_paths(forecaster, x, 2)]
        assert np.isfinite(parts + [one.variance for one in answer.experts]).all(), seed
        assert ((answer.latent_variance >= 0) & (answer.latent_variance <= answer.variance)).all(), seed
        assert sum(one.weight for one in answer.experts) == pytest.approx(1), seed
        assert np.isfinite([one.expected for one in find_anomalies(forecaster, 0.9)]).all(), seed
        answered += 1
    assert answered > len(seeds) / 2
