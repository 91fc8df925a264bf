import heapq

import pytest

from worker.batching import LONGEST_BATCH_SECONDS, make_batches


@pytest.mark.parametrize(("count", "each", "cores"), [(49, 0.001, 2), (49, 0.01, 8), (5000, 0.004, 16), (16, 3.0, 4)])
def test_cores_finish_together(count, each, cores):
    batches = make_batches(range(count), [each] * count, cores)
    assert sorted(item for batch in batches for item in batch) == list(range(count))
    assert max(map(len, batches)) * each <= LONGEST_BATCH_SECONDS + each * 1.001

    busy_until = [0.0] * cores
    for batch in batches:
        heapq.heapreplace(busy_until, busy_until[0] + len(batch) * each)
    assert max(busy_until) <= 1.2 * count * each / cores


def test_trivial_work_is_one_task():
    assert make_batches("abc", [1e-5] * 3, cores=8) == [["a", "b", "c"]]


def test_the_costliest_item_starts_first():
    assert make_batches("abc", [0.01, 5, 0.01], cores=2)[0] == ["b"]
