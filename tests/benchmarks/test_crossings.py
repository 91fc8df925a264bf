from math import inf

import numpy as np
import pytest

from benchmarks.crossings import Case, crossing_time, run_cases, summarise, table
from pairgp import Client, Series


def test_the_crossing_time_is_interpolated():
    unit = Series.of("a", [0, 10, 20, 30], [1, 2, 6, 4])
    assert [crossing_time(unit, limit) for limit in (0, 5, 6, 7)] == [0, 17.5, 20, inf]


def test_the_scores_match_a_count_by_hand():
    cases = [
        Case(1, 0, actual=5, probability=1, median=6, lower=4, upper=7, fleet_share=0.5, line=8),
        Case(1, 0, actual=5, probability=0.2, median=inf, lower=6, upper=inf, fleet_share=0.5, line=5),
        Case(1, 0, actual=inf, probability=0, median=inf, lower=inf, upper=inf, fleet_share=0.5, line=50),
        Case(1, 0, actual=inf, probability=1, median=6, lower=4, upper=7, fleet_share=0.5, line=6),
    ]
    assert list(summarise(cases).values()) == ["2 of 4", "1 of 2", "0.410 (0.250)", "1 (3)", "1"]
    assert "| 1 | all | 2 of 4 |" in table(cases)


def test_what_follows_the_cut_does_not_reach_the_fit(embedded):
    x, rng = np.arange(12.0), np.random.default_rng(0)
    units = [Series.of(f"u{rate}", x, rate * x + rng.normal(0, 0.1, 12)) for rate in (1.0, 0.8, 1.2, 1.4)]
    changed = Series.of("u1.0", x, np.where(x > 6, 0, units[0].y))
    with Client(embedded.url) as client:
        case, other = (next(run_cases(client, [first, *units[1:]], [6], [9], "auto")) for first in (units[0], changed))
    assert (case.actual, other.actual) == (pytest.approx(9, abs=0.3), inf)
    assert case.median == other.median == pytest.approx(9, abs=1)
