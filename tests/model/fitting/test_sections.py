"""A large table is planned in sections, and screens its sources unless it is told not to."""

import numpy as np
import pytest

import pairgp
from pairgp import ModelOptions, Series
from pairgp.model.fitting import sections
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.fitting.sections import PlanScope
from pairgp.model.stages.in_process import LocalJob
from pairgp.model.stages.table import STAGES
from tests.support.curves import wander

X = np.arange(60)


def walks(count, twins=()):
    rng = np.random.default_rng(0)
    values = [50 + wander(rng, size=60) for _ in range(count)]
    for one, other in twins:
        values[other] = 200 - 2 * values[one] + rng.normal(0, 0.5, 60)
    return [Series.of(str(name), X, y) for name, y in enumerate(values)]


def planned(series, targets=None, sources=None, **options):
    job = LocalJob(series, PlanScope([one.name for one in series], targets, sources, ModelOptions(**options)))
    return job.walk([stage for stage in STAGES if stage.name in ("plan", "sections", "join")]).plan


@pytest.fixture
def small_sections(monkeypatch):
    monkeypatch.setattr(sections, "LARGEST_SECTION", 8)
    monkeypatch.setattr(sections, "FEW_SOURCES", 4)


def test_relatives_are_found_in_other_sections():
    twins = [(3, 1090), (600, 20), (1000, 400)]
    plan = planned(walks(1100, twins))
    assert [one.code for one in plan.warnings] == ["sources_screened"]
    assert {len(own) for own in plan.shortlists.values()} == {8}
    for one, other in twins:
        assert str(other) in plan.shortlists[str(one)]
        assert str(one) in plan.shortlists[str(other)]
    assert sorted(name for number in range(len(plan.groups)) for name in plan.targets_in(number)) == sorted(
        plan.targets
    )


@pytest.mark.parametrize(
    ("targets", "sources"),
    [(None, None), (None, []), (None, ["2", "25", "price 25"]), ([str(name) for name in range(20)], None)],
)
def test_sections_plan_each_output_as_the_whole_table_would(small_sections, targets, sources):
    rng, series = np.random.default_rng(1), walks(30, [(1, 28)])
    series[25] = Series.of("25", X, series[25].y, keys={"shop": 25}, variable="units")
    series += [
        Series.of("new", [], []),
        Series.of("flat", X, 0 * X),
        Series.of("price 25", X, rng.choice([4, 5], 60), keys={"shop": 25}, role="known"),
        Series.of("stray", X, rng.normal(size=60), keys={"shop": 99}, role="known"),
    ]
    whole = make_plan(series, targets, sources, ModelOptions(max_sources=3))
    plan = planned(series, targets, sources, max_sources=3)
    assert plan.groups != whole.groups
    for field in ("outputs", "targets", "drivers_of", "adjustments", "meanings"):
        assert getattr(plan, field) == getattr(whole, field)
    assert set(plan.sources) == set(whole.sources)
    assert {**plan.planned, "new": None} == {**whole.planned, "new": None}  # That one's scale is its fleet's.
    assert {one.code for one in plan.warnings} == {one.code for one in whole.warnings}
    assert {name for pair in plan.pairs() for name in pair} <= set(plan.outputs)
    assert ("28" in plan.paired_with("1")) == (sources is None)


def test_a_table_in_sections_is_forecast_and_filled(small_sections):
    series = walks(20, [(1, 18)])
    hidden, series[1] = series[1].y[30:40], series[1].take(np.r_[:30, 40:60])
    model = pairgp.fit(series, options={"max_sources": 2})
    assert len(model.forecasts(2)) == 40
    assert np.abs(model.predict("1", X[30:40]).mean - hidden).mean() < 0.3


@pytest.mark.parametrize(
    ("count", "options", "pairs", "codes"),
    [
        (63, {}, 1953, []),
        (64, {"max_sources": "all"}, 2016, ["many_pairs"]),
        (64, {"max_sources": None}, 2016, ["many_pairs"]),
        (64, {"preset": "paper"}, 2016, ["many_pairs"]),
    ],
)
def test_only_a_large_fit_that_does_not_say_is_screened(count, options, pairs, codes):
    plan, screened = planned(walks(count), **options), planned(walks(64))
    assert (plan.pair_count, [one.code for one in plan.warnings]) == (pairs, codes)
    assert (screened.options.max_sources, [one.code for one in screened.warnings]) == (8, ["sources_screened"])


def own_timestamps(count):
    rng = np.random.default_rng(0)
    curves = [wander(rng, 0.7, 60) for _ in range(count // 2)]
    times = (np.delete(X, 10 + name) + rng.uniform(0, 0.2) for name in range(count))
    return [Series.of(str(name), x, np.interp(x, X, curves[name // 2])) for name, x in enumerate(times)]


def test_series_on_their_own_timestamps_find_their_twins():
    plan = planned(own_timestamps(40), max_sources=2)
    assert all(str(name ^ 1) in plan.shortlists[str(name)] for name in range(40))


def test_a_table_with_too_few_inputs_in_common_is_filled_at_each_series_own_steps(monkeypatch):
    series = own_timestamps(12)
    model = pairgp.fit(series, sources=[])
    assert len(model.filled()) == 12 * 12 * 59
    monkeypatch.setattr("pairgp.model.answers.tables.MOST_CELLS", 1000)
    rows = model.filled()
    assert [(row.output, round(row.x)) for row in rows if row.filled] == [(str(name), 10 + name) for name in range(12)]
    assert "own_inputs" in rows[0].warnings
