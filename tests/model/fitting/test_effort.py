"""Work in proportion to what it can gain: sources on standby, pilots, and validation of a sample."""

from dataclasses import replace

import numpy as np
import pytest

from pairgp import ModelOptions, Series, fit
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.predictions import predict
from pairgp.model.experts.structured.drivers import Driver, DriverSeries
from pairgp.model.fitting import budget
from pairgp.model.fitting.budget import pilots_of
from pairgp.model.fitting.outputs import fit_output
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.fitting.refit import continue_plan
from pairgp.model.process.markov.estimator import MarkovEstimator
from tests.support.curves import wander

X = np.arange(260.0)
AHEAD = {"horizon": 6}


def sensors(count=260):
    """`t` and `twin` read one thing, `early` reads it four steps sooner, and `stranger` something else."""
    rng = np.random.default_rng(0)
    level, other = wander(rng, size=264), wander(rng)
    values = {"t": level[:-4], "twin": -2 * level[:-4], "early": level[4:], "stranger": other}
    return {name: Series.of(name, X[:count], (y + rng.normal(0, 0.1, 260))[:count]) for name, y in values.items()}


def experts(model):
    return {row.expert for row in model.validation(["t"])}


def test_sources_get_full_work_only_where_they_are_expected_or_the_fit_is_quick(monkeypatch):
    table = sensors()
    whole, ending = list(table.values()), [sensors(200)["t"], table["twin"]]
    gapped = [table["t"].take(np.r_[:100, 120:260]), table["twin"]]
    assert "regression" in experts(fit(whole, targets=["t"]))
    assert "regression" not in experts(fit(whole, targets=["t"], options=AHEAD))
    assert "regression" in experts(fit(ending, targets=["t"], options=AHEAD))
    monkeypatch.setattr(budget, "QUICK_POINTS", 0)
    assert "regression" not in experts(fit(whole, targets=["t"]))
    assert "regression" in experts(fit(gapped, targets=["t"]))


def test_sources_on_standby_are_still_linked_and_lead_and_show_an_anomaly():
    table = sensors()
    table["t"].y[150] += 0.9  # Ordinary for the target alone, but not beside its twin.
    model = fit(list(table.values()), targets=["t"], options=AHEAD)
    pairs = {one["source"]: one for one in model.pairs("t")}
    assert {name: (one["linked"], one["lag"]) for name, one in pairs.items()} == {
        "twin": (True, 0),
        "early": (True, 4),
        "stranger": (False, 0),
    }
    assert pairs["twin"]["correlation"] < -0.9
    assert pairs["twin"]["shared_scale"] > 0
    assert [one.x for one in model.anomalies("t", level=0.9999)] == [150]
    np.testing.assert_allclose(model.predict("t", horizon=4).mean, table["early"].y[-4:], atol=0.35)


def test_a_source_on_standby_fills_an_outage_that_begins_after_the_fit():
    early, late = ({name: sensors(count)[name] for name in ("t", "twin")} for count in (200, 260))
    fits = fit(list(early.values()), targets=["t"], options=AHEAD)._fitted.of("t")
    answer = predict(Forecaster(fits, late | {"t": early["t"]}, changed=True), X[200:])
    assert fits.target.findings.on_standby
    assert np.abs(answer.mean - late["t"].y[200:]).mean() < 0.15


@pytest.mark.parametrize("seed", range(4))
def test_rough_pairs_of_long_strangers_show_no_link(seed):
    rng, x = np.random.default_rng(seed), np.arange(1500)
    table = [Series.of(str(name), x, wander(rng, 0.9, 1500) + rng.normal(0, 0.3, 1500)) for name in range(5)]
    assert not any(one["linked"] for one in fit(table, targets=["0"], options=AHEAD).pairs("0"))


def test_the_quick_products_of_lags_are_those_of_the_values():
    rng, lags = np.random.default_rng(0), range(-3, 9)
    source, x, weights = sensors()["early"], np.delete(X, [5, 6, 90])[20:], rng.normal(size=237)
    driver = DriverSeries(Driver.of(source, source), source)
    np.testing.assert_allclose(driver.products(x, weights, lags), [weights @ driver.value(x - lag) for lag in lags])


def shops(count, points=140, weekly=()):
    rng, days = np.random.default_rng(0), np.arange("2024-02-01", "2025-01-01", dtype="datetime64[D]")[:points]
    week = np.array([0, 1, 1, 2, 4, 6, -5])[np.arange(points) % 7]
    values = (
        50 + week * (name in weekly) + wander(rng, size=points) + rng.normal(0, 0.5, points) for name in range(count)
    )
    return [Series.of(str(name), days, y) for name, y in enumerate(values)]


@pytest.fixture
def gradients(monkeypatch):
    calls, shape_at = [], MarkovEstimator.shape_at
    monkeypatch.setattr(MarkovEstimator, "shape_at", lambda *arguments: calls.append(1) or shape_at(*arguments))

    def counted(work):
        calls.clear()
        return work().best_structure, len(calls)

    return counted


def test_a_fit_that_starts_from_its_pilots_or_its_last_fit_takes_fewer_steps_to_the_same_place(gradients):
    series = {one.name: one for one in shops(8, weekly=range(8))}
    plan = make_plan(list(series.values()), None, [], ModelOptions())
    pilots = {name: fit_output(plan, series, name, None, {}) for name in pilots_of(plan, series)}
    younger = {name: one.take(np.arange(137)) for name, one in series.items()}
    parent = make_plan(list(younger.values()), None, [], ModelOptions())
    child, earlier = (
        continue_plan(parent, "id", list(series.values()), None, []),
        fit_output(parent, younger, "7", None, {}),
    )

    afresh, steps = gradients(lambda: fit_output(plan, series, "7", None, {}))
    for start in (
        lambda: fit_output(plan, series, "7", None, pilots),
        lambda: fit_output(child, series, "7", earlier, {}),
    ):
        found, fewer = gradients(start)
        assert fewer < steps
        assert found.seasons == afresh.seasons
        assert found.evidence == pytest.approx(afresh.evidence, abs=1.5)


@pytest.mark.parametrize(("weekly", "seasons"), [([7], ["P7D"]), (range(7), [])])
def test_a_series_unlike_its_pilots_finds_its_own_seasons(weekly, seasons):
    fitted = fit(shops(8, weekly=weekly), sources=[])._fitted
    assert pilots_of(fitted.plan, fitted.plan.outputs) == ["0", "1", "2"]
    assert [one.label for one in fitted.of("7").structure.seasons] == seasons


def test_a_large_group_validates_a_sample_and_every_series_that_leans_on_a_source(monkeypatch):
    monkeypatch.setattr(budget, "MOST_VALIDATED", 3)
    table = shops(9, 60)
    table[4] = table[4].take(np.arange(40))
    model = fit(table, options=AHEAD)
    assert {row.output for row in model.validation() if row.loss is not None} == {"0", "3", "4", "6"}
    assert all(sum(row.weight for row in model.validation([name])) == pytest.approx(1) for name in model.targets)


def test_glitches_are_found_in_what_was_appended_to_a_long_series_and_in_what_was_corrected():
    rng, x = np.random.default_rng(0), np.arange(1600)
    whole = Series.of("t", x, wander(rng, size=1600))
    fits = fit([whole.take(x[:1500])])._fitted.of("t")
    usual = Forecaster(fits, {"t": whole}, changed=True).is_set_aside
    for row in (1550, 100):
        spoilt = replace(whole, y=whole.y + 40 * (x == row))
        assert np.flatnonzero(Forecaster(fits, {"t": spoilt}, changed=True).is_set_aside != usual).tolist() == [row]
