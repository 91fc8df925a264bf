"""Sources are compared with each other without a matrix of all their pairs."""

import tracemalloc

import numpy as np

from pairgp import Series
from pairgp.model.fitting.admission import _forward_selected, _resembles_any


def test_twins_and_a_sum_s_parts_are_found_among_thousands_of_sources_in_little_memory():
    count, x = 3000, np.arange(60)
    walks = np.random.default_rng(0).normal(size=(count, len(x))).cumsum(axis=1) + 1000 * np.arange(count)[:, None]
    walks[2900] = walks[3]
    sources = [Series.of(str(number), x, y) for number, y in enumerate(walks)]
    tracemalloc.start()
    try:
        resembles = _resembles_any([], sources)
        chosen = _forward_selected(Series.of("sum", x, 3 * walks[7] + walks[2500]), sources)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()

    assert resembles[[3, 2900]].all()
    assert resembles.sum() < 10
    assert np.flatnonzero(chosen).tolist() == [7, 2500]
    assert peak < 8 * count**2
