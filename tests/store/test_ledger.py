from concurrent.futures import ThreadPoolExecutor

import pytest

from pairgp.model.axis.space import InputSpace
from pairgp.model.notices import Notice
from pairgp.model.series import Series
from pairgp.store import fits, ledger
from pairgp.store.datasets import create_dataset, delete_dataset
from pairgp.store.ledger import LeaseLost, Stage, claim_next

LONG, EXPIRED = 600, -1


def queue_fit(database, tasks):
    with database.write() as connection:
        dataset = create_dataset(connection, None, InputSpace("number", ("x",)), [Series.of("a", [0], [1])], [])
        fit = fits.create_fit(connection, dataset, {"options": "{}"}, tasks)
        ledger.enqueue(connection, fit.id, Stage.PAIRS, [[("a", str(index))] for index in range(tasks)])
    return fit


def write(database, action, *arguments, **options):
    with database.write() as connection:
        return action(connection, *arguments, **options)


def test_racing_workers_finish_each_task_once_and_one_closes_the_stage(database):
    fit = queue_fit(database, 40)

    def work(holder):
        finished = []
        while claim := claim_next(database, holder, LONG):
            finished.append((claim.items[0][1], write(database, ledger.finish, claim, pairs_done=1)))
        return finished

    with ThreadPoolExecutor(4) as threads:
        finished = [one for some in threads.map(work, "abcd") for one in some]

    assert sorted(int(item) for item, _ in finished) == list(range(40))
    assert sum(last for _, last in finished) == 1
    assert write(database, fits.read_fit, fit.id).pairs_done == 40


def test_fits_take_turns(database):
    large = queue_fit(database, 10)
    claim_next(database, "a", LONG)
    small = queue_fit(database, 2)
    served = [claim_next(database, "a", LONG).fit_id for _ in range(5)]
    assert served == [small.id, large.id, small.id, large.id, large.id]


def test_a_preferred_fit_comes_first_while_it_has_tasks(database):
    large, small = queue_fit(database, 10), queue_fit(database, 2)
    assert [claim_next(database, "a", LONG, small.id).fit_id for _ in range(3)] == [small.id, small.id, large.id]


def test_an_expired_task_goes_to_another_worker_and_the_first_cannot_finish_it(database):
    fit = queue_fit(database, 1)
    stale = claim_next(database, "a", EXPIRED)
    assert write(database, ledger.release_expired) == 1
    fresh = claim_next(database, "a", LONG)
    assert (fresh.task_id, fresh.attempt) == (stale.task_id, 2)

    assert not write(database, ledger.renew, stale, LONG)
    with pytest.raises(LeaseLost):
        write(database, ledger.finish, stale, pairs_done=1)
    assert write(database, ledger.finish, fresh, pairs_done=1)
    assert write(database, fits.read_fit, fit.id).pairs_done == 1


def test_a_renewed_lease_is_not_swept(database):
    queue_fit(database, 1)
    assert write(database, ledger.renew, claim_next(database, "a", EXPIRED), LONG)
    assert write(database, ledger.release_expired) == 0
    assert claim_next(database, "b", LONG) is None


@pytest.mark.parametrize(("refund", "failures"), [(False, 1), (True, 0)])
def test_only_a_death_counts_as_an_attempt(database, refund, failures):
    queue_fit(database, 2)
    claim_next(database, "gone", LONG)
    claim_next(database, "alive", LONG)
    assert write(database, ledger.release_holder, "gone", refund=refund) == 1
    assert claim_next(database, "next", LONG).failures == failures


def test_a_task_given_back_late_is_excused_and_stays_with_its_new_worker(database):
    queue_fit(database, 1)
    late = claim_next(database, "a", EXPIRED)
    write(database, ledger.release_expired)
    fresh = claim_next(database, "b", LONG)
    write(database, ledger.give_back, late)
    assert write(database, ledger.renew, fresh, LONG)
    write(database, ledger.give_back, fresh)
    assert claim_next(database, "c", LONG).failures == 0


@pytest.mark.parametrize(
    "stop",
    [
        lambda connection, fit: fits.end_fit(connection, fit.id, "cancelled"),
        lambda connection, fit: fits.delete_fit(connection, fit.id),
        lambda connection, fit: delete_dataset(connection, fit.dataset_id, cascade=True),
    ],
    ids=["cancel", "delete", "cascade"],
)
def test_a_stopped_fit_hands_out_and_accepts_no_more_work(database, stop):
    fit = queue_fit(database, 2)
    claim = claim_next(database, "a", LONG)
    write(database, stop, fit)
    assert claim_next(database, "b", LONG) is None
    with pytest.raises(LeaseLost):
        write(database, ledger.finish, claim)


def test_a_fit_keeps_a_bounded_list_of_warnings(database):
    fit = queue_fit(database, 1)
    for batch in "ba":
        write(database, fits.add_warnings, fit.id, [Notice("pair_failed", f"{batch}{n}") for n in range(300)])
    *listed, last = write(database, fits.read_fit, fit.id).warnings
    assert [warning.message[0] for warning in listed] == ["a"] * fits.MAX_WARNINGS
    assert last.code == "more_warnings"
