"""The pretrained expert, against the network's own library."""

import numpy as np
import pandas as pd
import pytest
import torch
from chronos import BaseChronosPipeline

import pairgp
from pairgp.model.experts.pretrained import network
from pairgp.model.experts.pretrained.expert import Pretrained
from tests.model.laws.laws import LAWS, Case
from tests.model.laws.shapes import long_walk
from tests.pretrained.tables import ON, TINY, heated, monthly, opinion


def own_median(model, target, x, name="pretrained"):
    ensemble = model._answerer.forecaster(target)._ensemble
    row = [one.name for one in ensemble._candidates].index(name)
    return ensemble._posterior(row).forecast(x).quantiles(np.zeros(1))[0]


def ahead(model, target, steps):
    return model._answerer.forecaster(target).ahead(steps)


@pytest.mark.parametrize(("steps", "level"), [("MS", 0), ("B", -1e9), ("h", -100)])
def test_its_median_is_the_librarys_with_holes_and_at_any_level(steps, level):
    y = monthly(1)["shop 0"].to_numpy(copy=True)
    y[[30, 31, 80]] = np.nan
    table = pd.DataFrame({"a": level + y}, pd.date_range("2015-01-01", periods=len(y), freq=steps))
    model = pairgp.fit(table, options=ON | {"outliers": "keep"})
    expected = BaseChronosPipeline.from_pretrained(TINY).predict(torch.tensor(y if level else y**0.5), 12)[0, 4]

    assert own_median(model, "a", ahead(model, "a", 12)) - level == pytest.approx(
        expected.numpy() ** (1 if level else 2), abs=1e-3
    )


def test_it_is_validated_and_leaves_gaps_and_the_others_weights_alone():
    table = monthly()
    table.iloc[40:44, 0] = np.nan
    plain, model = (pairgp.fit(table, options=ON | {"pretrained": wanted}) for wanted in (False, True))
    rows = [row for row in model.validation() if row.expert == "pretrained"]

    assert len(rows) == 6
    assert all(row.loss > 0 and row.windows and 0 < row.weight < 1 for row in rows)
    assert [row.y for row in model.filled()] == pytest.approx([row.y for row in plain.filled()], rel=1e-9)
    before, after = (one._fitted.of("shop 0").target.ahead.log_weights for one in (plain, model))
    assert after[:-1] == pytest.approx(before)


def test_a_network_that_knows_nothing_gets_no_weight(untrained):
    table = monthly(12, 96)
    plain, model = (pairgp.fit(table, options=ON | {"pretrained": wanted}) for wanted in (False, True))

    assert max(row.weight for row in model.validation() if row.expert == "pretrained") < 0.03
    assert [row.mean for row in model.forecasts(12)] == pytest.approx([row.mean for row in plain.forecasts(12)], 0.01)


@pytest.mark.parametrize("x", [np.sort(np.random.default_rng(0).uniform(0, 50, 60)), np.arange(6), np.eye(20)[:, :2]])
def test_it_stands_aside_where_there_is_no_regular_calendar(x, runs):
    model = pairgp.fit({"a": (x, np.sin(np.arange(len(x)) / 3))}, options=ON)
    assert "pretrained" not in {row.expert for row in model.validation()}
    assert not runs


def test_empty_young_and_constant_series_beside_others_are_forecast_without_it():
    table = {name: (np.arange(84), own) for name, own in monthly(2).items()}
    model = pairgp.fit(table | {"none": ([], []), "one": ([83], [5.0]), "flat": (range(84), [3] * 84)}, options=ON)

    assert {row.output for row in model.validation() if row.expert == "pretrained"} == {"shop 0", "shop 1"}
    assert np.isfinite([row.mean for row in model.forecasts(3)]).all()


def test_a_table_goes_through_in_batches_and_no_question_runs_twice(runs):
    model = pairgp.fit(monthly(20), options=ON, cores=1)
    assert len(runs) <= 3  # Two windows, and the forecast.
    runs.clear()
    near = model.forecasts(12)
    assert not runs
    far, again = model.forecasts(30), model.forecasts(30)

    assert [len(batch) for batch in runs] == [20]
    assert [row.mean for row in far] == [row.mean for row in again]
    assert [row.mean for row in far[:12]] == pytest.approx([row.mean for row in near[:12]])
    assert network._loaded.cache_info().currsize <= 2


def test_totals_components_and_paths_agree_with_the_forecast():
    model = pairgp.fit(monthly(3), options=ON)
    answer = model.predict("shop 1", horizon=12, components=True, samples=4000, measurements=True)

    assert opinion(model, "shop 1", horizon=12).weight > 0.1
    assert sum(one.values for one in answer.components) == pytest.approx(answer.mean)
    assert answer.samples.std(axis=0) == pytest.approx(np.sqrt(answer.variance), rel=0.1)
    assert sum(row.mean for row in model.forecasts(12, by=[[]])) == pytest.approx(
        sum(row.mean for row in model.forecasts(12)), rel=0.02
    )


def test_a_planned_price_moves_the_forecast_by_its_effect():
    rng = np.random.default_rng(0)
    price, days = rng.choice([2.0, 3.0, 4.0], 162), pd.date_range("2024-01-01", periods=162)
    sales = np.where(np.arange(162) < 150, 100 - 10 * price + rng.normal(0, 1, 162), np.nan)
    model = pairgp.fit(pd.DataFrame({"day": days, "sales": sales, "price": price}), known="price", options=ON)
    plan = opinion(model, "sales", horizon=12).mean
    dearer = opinion(model, "sales", horizon=12, future={"price": (days[150:], price[150:] + 1)}).mean

    assert plan == pytest.approx(100 - 10 * price[150:], abs=2)
    assert dearer - plan == pytest.approx(-10, abs=1.5)


def test_chronos_2_reads_a_drifting_driver_and_its_scenario(untrained):
    table = heated()
    table["gas"] -= 100  # So that it is not taken by its roots.
    model = pairgp.fit(table, known="cold", options=ON | {"outliers": "keep"})
    pipeline, cold = BaseChronosPipeline.from_pretrained(str(untrained)), table["cold"].to_numpy()

    def expected(future):
        drivers = {
            "past_covariates": {"cold": cold[:500]},
            "future_covariates": {"cold": np.append(future, [np.nan] * 4)},
        }
        return np.median(pipeline.predict([{"target": table["gas"].to_numpy()[:500], **drivers}], 16)[0][0], 0)[:12]

    x, colder = ahead(model, "gas", 12), pairgp.Series.of("cold", table["day"][500:], cold[500:] + 5, role="known")
    ensemble = model._answerer.forecaster("gas").given([colder])._ensemble
    row = [one.name for one in ensemble._candidates].index("pretrained drivers")

    assert own_median(model, "gas", x, "pretrained drivers") == pytest.approx(expected(cold[500:]), abs=1e-2)
    assert ensemble._posterior(row).forecast(x).quantiles(np.zeros(1))[0] == pytest.approx(
        expected(cold[500:] + 5), abs=1e-2
    )
    assert np.abs(expected(cold[500:] + 5) - expected(cold[500:])).max() > 0.1


def test_a_window_s_forecast_never_sees_its_own_readings(untrained, monkeypatch):
    def held_out(table):
        found, learn = [], Pretrained.learn
        with monkeypatch.context() as patch:
            patch.setattr(Pretrained, "learn", lambda group: found.append(learn(group)) or found[-1])
            pairgp.fit(table, options=ON | {"outliers": "keep"}, cores=1)
        return [list(one.answers.values()) for one in found[0]]

    table = monthly(4, 96)
    changed = table.copy()
    changed.iloc[-24:] += np.random.default_rng(1).normal(0, 1, (24, 4))

    for (later, earlier), (later_changed, earlier_changed) in zip(held_out(table), held_out(changed), strict=True):
        assert earlier == earlier_changed
        assert later != later_changed


@pytest.mark.parametrize("law", LAWS)
def test_it_keeps_the_laws(law):
    def fit(series, target):
        return pairgp.fit(series, targets=[target], options=ON, cores=1)

    case = Case(long_walk(np.random.default_rng(0)), fit)
    assert opinion(case.model, "t", horizon=1).weight > 0.1
    LAWS[law](case)
