"""Among very many drivers, the few that matter are picked before the fit."""

import numpy as np

import pairgp
from pairgp import Series
from pairgp.model.adjustment.selection import MOST_BLOCKS, most_telling


def test_two_drivers_are_found_among_a_hundred():
    rng, x = np.random.default_rng(0), np.arange(126.0)
    drivers = rng.normal(size=(100, 126))
    sales = 50 + 20 * drivers[70] - 1.5 * drivers[3]  # The second shows only beside the first.
    series = [Series.of(f"driver {number}", x, values, role="known") for number, values in enumerate(drivers)]
    series.append(Series.of("sales", x[:120], sales[:120] + 100 + rng.normal(0, 0.5, 120)))
    answer = pairgp.fit(series, options={"horizon": 6}, cores=1).predict("sales", horizon=6)
    np.testing.assert_allclose(answer.median, sales[120:] + 100, atol=1)


def test_a_slight_effect_that_many_series_share_is_picked():
    rng = np.random.default_rng(0)
    tables = rng.normal(size=(100, 50, 200))
    whitened = [(0.09 * columns[:, 17] + rng.normal(size=50), columns) for columns in tables]
    picked = most_telling(whitened, np.arange(200))
    assert 17 in picked
    assert len(picked) <= 2


def test_no_more_are_picked_than_can_be_fitted_in_bounded_time():
    columns = np.random.default_rng(0).normal(size=(2000, 100))
    assert len(most_telling([(columns.sum(axis=1), columns)], np.arange(100))) == MOST_BLOCKS
