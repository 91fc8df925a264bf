"""What every forecast should keep, whatever comes true. The series are generated, from fixed seeds."""

import numpy as np
import pytest

import pairgp

DAYS = np.arange(200.0)


def walks(rng, x, count=3):
    return {f"walk {number}": (x, 10 * rng.normal(size=len(x)).cumsum()) for number in range(count)}


def weekly(rng):
    """Its relatives end with it, so only the strangers are there ahead."""
    shared = 300 * np.sin(2 * np.pi * DAYS / 7) + rng.normal(0, 60, len(DAYS))
    return {name: (DAYS, 2000 + shared + rng.normal(0, 10, len(DAYS))) for name in ("t", "a", "b")}


def yearly(rng):
    return {"t": (DAYS[:13], 5000 + (150 + rng.normal(0, 120, 13)).cumsum())}


def cracks(rng, ends=(20, 20, 22, 22, 24, 24)):
    """They grow ever faster, and the target is too young to show that."""

    def crack(count):
        return DAYS[:count], 10 + rng.uniform(0.9, 1.1) * np.exp(0.16 * DAYS[:count]) + rng.normal(0, 0.05, count)

    return {"t": crack(8)} | {f"unit {number}": crack(end) for number, end in enumerate(ends)}


def children(rng):
    """They stop growing, and the target has not yet."""

    def child(count):
        height = rng.uniform(165, 185) - 14 * np.logaddexp(0, (15 - DAYS[:count]) / 2)
        return DAYS[:count], height + rng.normal(0, 0.3, count)

    return {"t": child(11)} | {f"child {number}": child(20) for number in range(8)}


def fitted(data, **options):
    return pairgp.fit(data, targets=["t"], options=options, cores=1)


def median_and_width(model, steps):
    answer = model.predict("t", horizon=steps, level=0.8)
    return answer.median, answer.upper - answer.lower


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", [weekly, yearly, cracks])
def test_unrelated_series_have_no_say(shape, seed):
    rng = np.random.default_rng(seed)
    data = shape(rng)
    strangers = walks(rng, np.arange(len(data["t"][0]) + 6.0))
    (alone, width), model = median_and_width(fitted(data), 6), fitted(data | strangers)
    assert np.all(np.abs(median_and_width(model, 6)[0] - alone) < width / 4)
    if shape is yearly:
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


@pytest.mark.parametrize("seed", range(3))
def test_a_seedling_that_has_only_doubled_levels_off_with_its_fleet(seed):
    rng, weeks = np.random.default_rng(seed), DAYS[:10]

    def plant():
        return weeks, rng.uniform(15, 25) / (1 + np.exp(rng.uniform(5, 7) - weeks)) * rng.lognormal(0, 0.04, 10)

    seedling = weeks[:6], 0.1 * np.exp(0.9 * weeks[:6]) * rng.lognormal(0, 0.04, 6)
    model = fitted({"t": seedling} | {f"plant {number}": plant() for number in range(10)})
    assert median_and_width(model, 4)[0].max() < 50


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
