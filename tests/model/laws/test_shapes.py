"""Forecasts of particular shapes, which the general laws do not pin down."""

import numpy as np
import pytest

import pairgp
from tests.model.laws.shapes import DAYS, children, cracks, engines, seedlings, walks, weekly, yearly


def fitted(data, **options):
    return pairgp.fit(data, targets=["t"], options=options, cores=1)


def median_and_width(model, steps):
    answer = model.predict("t", horizon=steps, level=0.8)
    return answer.median, answer.upper - answer.lower


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", [weekly, yearly, cracks])
def test_unrelated_series_have_no_say(shape, seed):
    rng = np.random.default_rng(seed)
    series = shape(rng)
    strangers = walks(rng, np.arange(len(series[0]) + 6.0))
    (alone, width), model = median_and_width(fitted(series), 6), fitted(series + strangers)
    assert np.all(np.abs(median_and_width(model, 6)[0] - alone) < width / 4)
    if shape is yearly:
        np.testing.assert_array_equal(median_and_width(model, 6)[0], alone)
        assert {(row["linked"], row["influence"]) for row in model.pairs("t")} == {(False, 0.0)}
        assert "no_related_source" in [warning.code for warning in model.predict("t", horizon=1).warnings]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", [cracks, children])
def test_a_forecast_goes_on_from_where_it_is_when_its_sources_end(shape, seed):
    model = fitted(shape(np.random.default_rng(seed)))
    median, width = median_and_width(model, 50)
    moves = np.abs(np.diff(median))
    assert not np.any((moves[1:-1] > width[2:-1] / 2) & (moves[1:-1] > 3 * np.maximum(moves[:-2], moves[2:])))
    far = model.predict("t", horizon=50, samples=2000)
    assert model.predict("t", far.x[-1:]).median == pytest.approx(median[-1:]), "whatever else is asked"
    assert far.samples[:, -1].mean() == pytest.approx(far.mean[-1], abs=0.1 * far.variance[-1] ** 0.5)
    assert width[-1] > 2 * width[8]
    if shape is cracks:
        assert (np.diff(median) > 0).all(), "a crack does not heal"
    else:
        assert abs(median[-1] - median[8]) < 10, "a child that has stopped growing does not start again"


@pytest.mark.parametrize("seed", range(3))
def test_a_seedling_that_has_only_doubled_levels_off_with_its_fleet(seed):
    median, _ = median_and_width(fitted(seedlings(np.random.default_rng(seed))), 20)
    assert median[:4].max() < 50
    assert median.max() < 100


@pytest.mark.parametrize("seed", range(3))
def test_an_engine_whose_fleet_ends_at_failure_does_not_recover(seed):
    model = fitted(engines(np.random.default_rng(seed)))
    median, _ = median_and_width(model, 80)
    assert (np.maximum.accumulate(median) - median).max() < 0.15, "no more than the readings' noise"
    assert model.crossings(3, 80)[0].probability > 0.75


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_few_readings_that_happen_to_agree_give_no_narrow_interval(count):
    rng = np.random.default_rng(0)
    subjects = {f"s{k}": (DAYS[:10], 250 + rng.normal(10, 6) * DAYS[:10] + rng.normal(0, 25, 10)) for k in range(16)}
    answer = fitted({"t": (DAYS[:count], [250, 258, 251, 256][:count]), **subjects}).predict("t", [9])
    assert answer.lower < 280
    assert answer.upper > np.mean([y[9] for _, y in subjects.values()]), "it may yet do as the others did"


def test_a_source_is_credited_only_with_the_steps_that_read_it():
    rng = np.random.default_rng(0)
    level = 50 + rng.normal(size=120).cumsum()
    gap = np.arange(60, 70)
    model = fitted(
        {
            "t": (np.delete(DAYS[:120], gap), np.delete(level, gap)),
            "twin": (DAYS[:120], level + rng.normal(0, 0.1, 120)),
        }
    )

    def credit(x):
        return sum(expert.sources.get("twin", 0) for expert in model.predict("t", x, explain=True).experts)

    assert credit(gap) > 0.9
    assert credit(DAYS[120:130]) == 0
    assert credit([65, 125]) == pytest.approx(credit([65]) / 2)


@pytest.mark.parametrize(
    ("first", "last", "digits", "stays"), [(500, 250, 0, True), (50, 5, 2, True), (50, 25, 2, False)]
)
def test_what_was_never_negative_stays_so_or_has_a_warning(first, last, digits, stays):
    y = (np.linspace(first, last, 40) + np.random.default_rng(0).normal(0, first / 200, 40)).round(digits)
    model = fitted({"t": (DAYS[:40], y)})
    answer = model.predict("t", horizon=80)
    assert answer.lower.min() == 0 if stays else answer.median.min() < 0
    for warnings in (answer.warnings, model.total("t", horizon=80).warnings, model.forecasts(80).warnings):
        assert ("below_zero" in [warning.code for warning in warnings]) != stays
    assert "below_zero" not in [warning.code for warning in model.predict("t", horizon=3).warnings]


@pytest.mark.parametrize(
    ("preset", "scales", "warns"), [("paper", {}, True), ("auto", {"t": {"kind": "linear"}}, False)]
)
def test_below_zero_is_said_in_either_preset_unless_the_user_allows_it(preset, scales, warns):
    y = np.linspace(20, 1, 30) + np.random.default_rng(0).normal(0, 0.01, 30)
    answer = fitted({"t": (DAYS[:30], y)}, preset=preset, scales=scales).predict("t", horizon=10)
    assert answer.median.min() < 0
    assert ("below_zero" in [warning.code for warning in answer.warnings]) == warns


@pytest.mark.parametrize("count", [40, 60])
def test_a_lining_wears_to_zero_within_the_dates_that_are_given(count):
    y = 10 - 0.14 * DAYS[:count] + np.random.default_rng(1).normal(0, 0.15, count)
    (row,) = fitted({"t": (DAYS[:count], y)}).crossings(0, 60, direction="down")
    assert row.lower < 10 / 0.14 < row.upper
    assert row.median == pytest.approx(10 / 0.14, abs=2)


@pytest.mark.parametrize(("count", "is_smooth"), [(400, False), (1500, False), (1500, True)])
def test_a_long_series_follows_its_exact_copy(count, is_smooth):
    x = np.arange(count + 6.0)
    curve = np.sin(x / 20) if is_smooth else np.random.default_rng(0).normal(size=len(x)).cumsum()
    series = [pairgp.Series.of("t", x[:count], 500 + curve[:count]), pairgp.Series.of("copy", x, 10 * curve)]
    np.testing.assert_allclose(fitted(series).predict("t", x[count:]).median, 500 + curve[count:], atol=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_a_source_that_is_unsure_between_its_readings_makes_no_saw(seed):
    """An idle pump's own fit may take its noise for a curve that is unknown between readings."""
    rng, x = np.random.default_rng(seed), 2 * DAYS[:60]
    wear = {f"pump{number}": 1 + rate * x for number, rate in enumerate((0.05, 0.06, 0.07, 0.09, 0.1))}
    wear |= {"idle": np.ones(60), "t": 1 + 0.04 * x[:30]}
    model = fitted([pairgp.Series.of(name, x[: len(y)], y + rng.normal(0, 0.08, len(y))) for name, y in wear.items()])
    median = model.predict("t", DAYS[80:115]).median
    assert np.abs(np.diff(median, 2)).max() < 0.1
