import numpy as np
import pytest

import pairgp
from pairgp.model import warm
from pairgp.model.experts.structured import borrowing
from pairgp.model.fitting.screen import shortlist_sources


def curve(rng):
    frequencies, phases = rng.normal(0, 1.2, (30, 1)), rng.uniform(0, 2 * np.pi, (30, 1))
    return lambda x: np.cos(frequencies * x + phases).sum(axis=0) / 4


def haystack(seed):
    rng, series = np.random.default_rng(seed), {}
    for index, shape in enumerate(curves := [curve(rng) for _ in range(60)]):
        x = rng.uniform(0, 10, rng.integers(25, 60))
        series[str(index)] = pairgp.Series.of(str(index), x, 3 + shape(x) + rng.normal(0, 0.1, len(x)))
    x = np.append(rng.uniform(0, 3, 9), rng.uniform(7, 10, 9))
    return series | {"t": pairgp.Series.of("t", x, -2 * curves[0](x) + rng.normal(0, 0.2, 18))}


def test_the_one_related_source_is_kept_on_irregular_inputs_around_a_gap():
    sources = [str(index) for index in range(60)]
    kept = ["0" in shortlist_sources(haystack(seed), ["t"], sources, 8, False)["t"].paired for seed in range(30)]
    assert sum(kept) >= 29


@pytest.mark.parametrize("y", [[], [1.0], [1.0, 1.0, 1.0]])
def test_a_target_that_shows_nothing_still_gets_its_shortlist(y):
    series = haystack(0) | {"t": pairgp.Series.of("t", np.arange(len(y)), y)}
    assert len(shortlist_sources(series, ["t"], list(series)[:-1], 8, False)["t"].paired) == 8


def test_a_young_unit_hears_more_of_its_fleet_than_it_is_paired_with():
    rng = np.random.default_rng(0)
    wear = [np.cumsum(rng.normal(rng.normal(1, 0.2), 0.3, 20)) for _ in range(30)]
    table = {str(index): (np.arange(20), one) for index, one in enumerate(wear)} | {"0": (np.arange(6), wear[0][:6])}
    screened, whole = (pairgp.fit(table, targets="0", options={"max_sources": most}) for most in (3, None))
    assert len(screened.pairs("0")) == 3
    few, every = (model.predict("0", [19], explain=True) for model in (screened, whole))
    assert few.mean == pytest.approx(every.mean, abs=0.3 * np.sqrt(every.variance[0]))
    assert few.variance == pytest.approx(every.variance, rel=0.4)


def test_targets_share_the_structure_of_an_older_source(monkeypatch):
    months, rng = np.arange("2015-01", "2023-01", dtype="datetime64[M]"), np.random.default_rng(0)
    sales = 100 + 40 * (np.arange(96) % 12 == 11) + rng.normal(0, 2, (3, 96))
    table = {"old": (months, sales[0]), "a": (months[-14:], sales[1, -14:]), "b": (months[-14:], sales[2, -14:])}
    monkeypatch.setattr(borrowing, "structures_of", lambda *_: pytest.fail("A target fitted the structure again."))
    forecast = pairgp.fit(table, targets=["a", "b"]).predict("b", horizon=12)
    assert forecast.median[-1] - forecast.median[-2] == pytest.approx(40, abs=10)


def test_a_slow_warm_up_reports_its_progress(monkeypatch):
    monkeypatch.setattr(warm, "REPORT_SECONDS", 0.001)
    warm.warm_up((lines := []).append)
    done, total = warm.compiled_so_far()
    assert 0 < done <= total
    assert lines[-1].endswith(f"of {total} functions")
