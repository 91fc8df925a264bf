"""Remaining life, on fleets whose true lives are known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import pairgp
from pairgp import InvalidInput, Series
from pairgp.model.lives import network
from tests.model.adjustment.test_drivers import codes
from tests.support.units import PUMPS, pumps


@pytest.fixture(scope="module")
def fleet():
    table, left = pumps(20, 40)
    return pairgp.fit(table, **PUMPS, known="load"), left


def test_sensors_and_conditions_give_each_running_unit_its_life(fleet):
    model, left = fleet
    frame = model.remaining_life(within=20).to_frame().set_index("pump")
    truth = left[frame.index]
    assert (model.targets, sorted(frame.index)) == ([], list(left.index))
    assert frame["median"].is_monotonic_increasing
    assert np.abs(frame["median"] - truth)[truth < 30].mean() < 3
    assert ((frame.lower <= truth) & (truth <= frame.upper)).mean() > 0.87
    assert frame.probability[truth < 12].min() > 0.9
    assert frame.probability[truth > 35].max() < 0.1
    assert model.remaining_life()[0].probability is None


def test_the_backtest_says_what_new_units_bear_out(fleet):
    model, left = fleet
    frame, bands = model.remaining_life().to_frame().set_index("pump"), model.life_accuracy()
    assert [band.least for band in bands] == sorted(band.least for band in bands)
    assert bands[0].mae < bands[0].mae_by_age / 4
    assert min(band.coverage for band in bands) > 0.85
    misses = np.abs(frame["median"] - left)[left.between(bands[2].least, bands[2].most)]
    assert misses.mean() == pytest.approx(bands[2].mae, rel=0.6)


def test_a_saved_model_gives_the_same_lives_and_refuses_other_questions(fleet, tmp_path):
    fleet[0].save(tmp_path / "model")
    model = pairgp.load(tmp_path / "model")
    assert model.remaining_life(0.8, 10) == fleet[0].remaining_life(0.8, 10)
    for question in (lambda: model.forecasts(3), model.episodes, lambda: model.predict("0 / heat", horizon=1)):
        with pytest.raises(InvalidInput, match="name its `targets`"):
            question()
    for within in (0, -1, "P3D", float("nan")):
        with pytest.raises(InvalidInput, match="within is"):
            model.remaining_life(within=within)


def test_where_most_units_never_fail_chances_are_unbiased_and_far_quantiles_are_null():
    rng, series, left = np.random.default_rng(0), [], {}
    for number in range(400):
        days = np.arange(2000)
        wear = np.maximum(days - rng.exponential(300), 0) / rng.uniform(25, 35)
        life, stop = int(np.searchsorted(wear, 1)), rng.integers(30, 120)
        x, keys = days[: min(life, stop) + 1], {"unit": str(number)}
        series.append(Series.of(f"{number} wear", x, wear[x] + rng.normal(0, 0.1, len(x)), keys=keys, variable="wear"))
        series.append(Series.of(f"{number} end", x, 1 * (x == life), keys=keys, role="event"))
        left |= {str(number): life - stop} if life > stop else {}
    rows = pairgp.fit(series).remaining_life(within=40)
    truth = np.array([left[row.keys["unit"]] for row in rows])
    assert np.mean([row.probability for row in rows]) == pytest.approx(np.mean(truth <= 40), abs=0.04)
    assert np.mean([row.median is None for row in rows]) > 0.8
    assert (
        np.mean([(row.lower or 0) <= own <= (row.upper or np.inf) for row, own in zip(rows, truth, strict=True)]) > 0.92
    )
    assert "life_unbounded" in rows[-1].warnings


def test_on_times_a_handful_of_failures_gives_seconds_and_a_warning():
    table, left = pumps(4, 4)
    table["day"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(table.day + 10 * table.pump, "D")
    table["failed"] = table.failed.map({0: "no", 1: "Yes"})
    rows = pairgp.fit(table, **PUMPS, known="load").remaining_life(within="P30D")
    for row in rows:
        assert row.lower <= 86400 * left[int(row.keys["pump"])] <= (row.upper or np.inf)
        assert row.age == 86400 * (np.count_nonzero(table.pump == int(row.keys["pump"])) - 1)
    assert "few_failures" in codes(rows)


def test_with_no_sensor_age_alone_speaks():
    ends = np.random.default_rng(0).normal(100, 10, 60)
    series = [
        Series.of(str(one), [0, end], [0, 1], keys={"unit": str(one)}, role="event") for one, end in enumerate(ends)
    ]
    [row] = pairgp.fit(
        [*series, Series.of("new", [0, 60], [0, 0], keys={"unit": "new"}, role="event")]
    ).remaining_life()
    assert (row.lower, row.median, row.upper) == pytest.approx(np.quantile(ends - 60, [0.025, 0.5, 0.975]), abs=7)


def test_with_no_failure_it_points_to_crossings():
    model = pairgp.fit(pumps(0, 3)[0], **PUMPS)
    assert "no_failures" in codes(model)
    with pytest.raises(InvalidInput, match="`crossings`"):
        model.remaining_life()


def test_named_targets_are_forecast_beside_the_lives():
    model = pairgp.fit(pumps(1, 1)[0], **PUMPS, targets="1 / heat")
    assert model.predict("1 / heat", horizon=1).mean[0] == pytest.approx(59, abs=3)
    assert [row.keys for row in model.remaining_life()] == [{"pump": "1"}]
    with pytest.raises(InvalidInput, match="Only one unit"):
        model.life_accuracy()


def test_bad_events_are_refused():
    table = pumps(1, 1)[0]
    with pytest.raises(InvalidInput, match="holds '2' in row"):
        pairgp.fit(table.assign(failed=2 * table.failed), **PUMPS)
    with pytest.raises(InvalidInput, match="other values than 0 and 1"):
        Series.of("end", [1, 2], [0, 3], role="event")
    with pytest.raises(InvalidInput, match="An event has no forecast"):
        pairgp.fit(table, **PUMPS, targets="0 / failed")
    with pytest.raises(InvalidInput, match="no event"):
        pairgp.fit({"a": ([1, 2, 3], [1, 2, 4])}).remaining_life()


def test_the_networks_slopes_are_those_of_finite_differences():
    rng = np.random.default_rng(0)
    inputs, z, failed = rng.normal(size=(30, 4)), rng.normal(size=30), rng.random(30) < 0.5
    layers = [rng.normal(0, 0.5, (4, network.UNITS)), rng.normal(0, 0.1, (network.UNITS + 4, 6))]

    def cost(hidden, output):
        mixture = network._mixture(np.hstack([np.tanh(inputs @ hidden), inputs]) @ output)
        return -logsumexp(network.log_likelihoods(mixture, z, failed), axis=1).mean()

    moves = [rng.normal(0, 1e-6, layer.shape) for layer in layers]
    change = cost(*map(np.add, layers, moves)) - cost(*map(np.subtract, layers, moves))
    slopes = network.slopes_of(layers, inputs, z, failed)
    assert change / 2 == pytest.approx(
        sum((slope * move).sum() for slope, move in zip(slopes, moves, strict=True)), rel=1e-4
    )
