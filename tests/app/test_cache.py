import numpy as np
import pytest

from app.predictions.cache import SizedCache

MEGABYTE = 1_000_000


def is_built(cache, fit_id, size=MEGABYTE):
    fresh = np.empty(size, np.uint8)
    return cache.get((fit_id, "target"), lambda: fresh) is fresh


def test_the_least_recently_used_entry_makes_room():
    cache = SizedCache(int(2.5 * MEGABYTE))
    assert [is_built(cache, key) for key in "abacab"] == [True, True, False, True, False, True]


def test_an_entry_larger_than_the_cache_evicts_nothing():
    cache = SizedCache(2 * MEGABYTE)
    is_built(cache, "small")
    assert [is_built(cache, "huge", 3 * MEGABYTE) for _ in range(2)] == [True, True]
    assert not is_built(cache, "small")


def test_dropped_and_failed_entries_are_built_again():
    cache = SizedCache(2 * MEGABYTE)
    with pytest.raises(ZeroDivisionError):
        cache.get(("a", "target"), lambda: 1 / 0)
    assert is_built(cache, "a")
    cache.drop("a")
    assert is_built(cache, "a")
