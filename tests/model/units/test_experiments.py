"""Categories among the inputs, exact readings, where to measure next, and which inputs matter."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import qmc

import pairgp
from pairgp import InvalidInput, Series
from tests.model.adjustment.test_drivers import codes
from tests.support.units import RUNS, runs, wear_at


def design(count, dimensions, seed=0):
    return qmc.LatinHypercube(dimensions, rng=seed).random(count)


@pytest.fixture(scope="module")
def bench():
    return pairgp.fit(runs(), **RUNS, exact=True)


def test_an_input_of_text_is_a_category(bench, tmp_path):
    bench.save(tmp_path / "model")
    asked = [[6.0, "steel"], [3.0, "nylon"]]
    for model, x in ((bench, pd.DataFrame(asked, columns=RUNS["inputs"])), (pairgp.load(tmp_path / "model"), asked)):
        answer = model.predict("wear", x)
        assert (answer.x, list(answer.mean)) == (asked, pytest.approx([wear_at(*one) for one in asked], abs=0.1))
    assert [4.0, "brass"] in [row.x for row in bench.filled()]
    assert bench.backtest("wear", holdout="scatter").rows[0].x[1] in set(runs().material)


@pytest.mark.parametrize(
    ("x", "complaint"), [([[6, "gold"]], "must be one of .*'steel'"), ([["fast", "steel"]], "Input 1 holds text")]
)
def test_an_input_that_the_data_lacks_is_refused(bench, x, complaint):
    with pytest.raises(InvalidInput, match=complaint):
        bench.predict("wear", x)


def test_a_slip_among_numbers_does_not_make_them_a_category():
    with pytest.raises(InvalidInput, match="text such as '1,5'"):
        pairgp.fit([Series.of("y", [[0.5, 1], ["1,5", 2], [2.5, 3]], [1, 2, 3])])


@pytest.mark.parametrize("dimensions", [1, 3])
def test_exact_readings_come_back_and_none_is_a_glitch(dimensions):
    x = design(40, dimensions)
    y = np.sin(3 * x).sum(axis=1) + 9 * (np.arange(40) == 7)
    model = pairgp.fit([Series.of("y", x, y, exact=True)])
    answer = model.predict("y", x)
    assert answer.mean == pytest.approx(y, abs=0.02)
    assert (answer.upper - answer.lower).max() < 0.1
    assert "outliers_set_aside" in codes(pairgp.fit([Series.of("y", x, y)])) - codes(model)


def test_exact_readings_cannot_disagree():
    with pytest.raises(InvalidInput, match="two values at one input"):
        pairgp.fit([Series.of("y", [1, 1, 2], [3, 4, 5], exact=True)])


def test_the_best_run_is_suggested_within_its_bounds(bench):
    [row] = bench.suggest("wear", goal="min")
    assert row.x == [pytest.approx(6, abs=0.4), "steel"]
    assert (row.mean, row.gain) == pytest.approx((1, 0.5), abs=0.1)
    [row] = bench.suggest("wear", goal="max", bounds=[[-1, 3], ["brass", "nylon"]])
    assert row.x == [-1, "nylon"]


def test_a_cheap_code_shows_where_to_run_the_dear_one_and_a_batch_is_spread_out():
    def hills(x):
        return sum(np.exp(-np.square(x - top).sum(axis=1) / 0.03) for top in ([0.2, 0.8], [0.8, 0.3]))

    cheap, dear = design(80, 2), design(7, 2, 1)
    series = [
        Series.of("cheap", cheap, 0.8 * hills(cheap) + 1, exact=True),
        Series.of("dear", dear, hills(dear), exact=True),
    ]
    x = np.array([row.x for row in pairgp.fit(series, targets="dear").suggest("dear", goal="max", count=4)])
    assert hills(x[:1]) > 0.9
    assert pdist(x).min() > 0.02
    assert pdist(x).max() > 0.5


def test_exploring_goes_where_there_is_no_run():
    x = design(30, 2) * [0.5, 1]
    model = pairgp.fit([Series.of("y", x, np.sin(6 * x).sum(axis=1), exact=True)])
    found = np.array([row.x for row in model.suggest("y", goal="explore", count=3, bounds=[[0, 1], [0, 1]])])
    assert found[:, 0].min() > 0.55
    assert pdist(found).min() > 0.1


@pytest.mark.parametrize(
    "question",
    [
        {"goal": "best"},
        {"count": 0},
        {"count": 65},
        *({"bounds": one} for one in ([[0, 1]], [[2, 1], None], [None, ["gold"]])),
    ],
)
def test_a_bad_suggestion_is_refused_by_name(bench, question):
    with pytest.raises(InvalidInput, match=f"^{next(iter(question))}"):
        bench.suggest("wear", **{"goal": "min", **question})


def test_the_indices_of_ishigamis_function_are_the_known_ones():
    x = np.pi * (2 * design(300, 3) - 1)
    y = np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2
    rows = pairgp.fit([Series.of("y", x, y, exact=True)]).importance("y")
    assert [row.input for row in rows] == ["x1", "x2", "x3"]
    assert [row.first for row in rows] == pytest.approx([0.314, 0.442, 0], abs=0.03)
    assert [row.total for row in rows] == pytest.approx([0.558, 0.442, 0.244], abs=0.03)


def test_a_category_has_its_share(bench):
    of_speed, of_material = np.var((np.linspace(0, 10, 999) - 6) ** 2 / 8), np.var([1, 3, 5])
    speed, material = bench.importance("wear")
    assert (speed.input, material.input) == ("speed", "material")
    assert material.total == pytest.approx(of_material / (of_speed + of_material), abs=0.02)
