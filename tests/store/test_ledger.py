from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.series import Series
from pairgp.notices import Notice
from pairgp.store import fits, ledger
from pairgp.store.datasets import create_dataset, delete_dataset
from pairgp.store.ledger import LeaseLost, claim_next
from pairgp.store.teams import Caller, acting_as
from tests.support.service import wait_until

LONG, EXPIRED = 600, -1
on_postgresql = pytest.mark.parametrize("empty_database_url", ["postgresql"], indirect=True)
each_stop = pytest.mark.parametrize(
    "stop",
    [
        lambda connection, fit: fits.end_fit(connection, fit.id, "cancelled"),
        lambda connection, fit: fits.delete_fit(connection, fit.id),
        lambda connection, fit: delete_dataset(connection, fit.dataset_id, cascade=True),
    ],
    ids=["cancel", "delete", "cascade"],
)


def queue_fit(database, tasks):
    with database.write() as connection:
        dataset = create_dataset(connection, None, InputSpace("number", ("x",)), [Series.of("a", [0], [1])], [])
        fit = fits.create_fit(connection, dataset, {"options": "{}"}, tasks)
        ledger.enqueue(connection, fit.id, "pairs", [[("a", str(index))] for index in range(tasks)])
    return fit


def write(database, action, *arguments, **options):
    with database.write() as connection:
        return action(connection, *arguments, **options)


def test_workers_take_turns_by_team_and_then_by_fit(database):
    with acting_as(Caller(team="busy")):
        many = [queue_fit(database, 5).id for _ in range(12)]
    with acting_as(Caller(team="small")):
        small = queue_fit(database, 5).id
    served = []
    for _ in range(6):  # One worker alternates.
        write(database, ledger.finish, claim := claim_next(database, "a", LONG))
        served.append(claim.fit_id)
    assert served == [many[0], small, many[1], small, many[2], small]
    assert claim_next(database, "a", LONG).fit_id == many[3]
    for _ in range(2):  # While the first is busy with a long task, a second stays with the other team.
        write(database, ledger.finish, claim := claim_next(database, "b", LONG))
        assert claim.fit_id == small


def test_racing_workers_finish_each_task_once_and_one_closes_the_stage(database):
    fit = queue_fit(database, 40)

    def work(holder):
        finished = []
        while claim := claim_next(database, holder, LONG):
            finished.append((claim.items[0][1], write(database, ledger.finish, claim)))
        return finished

    with ThreadPoolExecutor(4) as threads:
        finished = [one for some in threads.map(work, "abcd") for one in some]

    assert sorted(int(item) for item, _ in finished) == list(range(40))
    assert sum(last for _, last in finished) == 1
    assert write(database, fits.read_fit, fit.id).pairs_done == 40


@on_postgresql
def test_tasks_that_finish_at_the_same_moment_close_the_stage_once(database):
    together = Barrier(4)

    def finish(claim):
        with database.write() as connection:
            together.wait()
            return ledger.finish(connection, claim)

    with ThreadPoolExecutor(4) as threads:
        for _ in range(15):
            queue_fit(database, 4)
            assert sum(threads.map(finish, [claim_next(database, holder, LONG) for holder in "abcd"])) == 1


@on_postgresql
def test_workers_wait_neither_for_each_other_nor_for_the_fit_s_row(database):
    fit = queue_fit(database, 4)
    first = claim_next(database, "a", LONG)
    with database.write() as stalled:
        assert not ledger.finish(stalled, first)
        assert ledger.take_next(stalled, "a", LONG)
        fits.add_warnings(stalled, fit.id, [Notice("pair_failed", "This locks the row.")])
        assert not write(database, ledger.finish, claim_next(database, "b", LONG))
        assert claim_next(database, "b", LONG).items == [["a", "3"]]


def wait_for_a_blocked_transaction(database):
    waiting = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
    wait_until(lambda: write(database, lambda connection: connection.exec_driver_sql(waiting).scalar()))


@on_postgresql
@pytest.mark.parametrize("commits", [True, False])
def test_the_last_task_waits_for_a_slow_result_and_closes_the_stage_only_if_that_is_stored(database, commits):
    queue_fit(database, 2)
    with ThreadPoolExecutor(1) as thread, database.engine.connect() as slow:
        assert not ledger.finish(slow, claim_next(database, "a", LONG))
        last = thread.submit(write, database, ledger.finish, claim_next(database, "b", LONG))
        wait_for_a_blocked_transaction(database)
        (slow.commit if commits else slow.rollback)()
        assert last.result() == commits


@on_postgresql
@each_stop
def test_stopping_a_fit_waits_for_a_result_and_drops_the_stage_that_it_opens(database, stop):
    fit = queue_fit(database, 2)
    first, second = (claim_next(database, holder, LONG) for holder in "ab")
    with ThreadPoolExecutor(1) as thread:
        with database.write() as connection:
            assert not ledger.finish(connection, first)
            stopped = thread.submit(write, database, stop, fit)
            wait_for_a_blocked_transaction(database)
            assert ledger.finish(connection, second)
            ledger.enqueue(connection, fit.id, "targets", [[("a",)]])
        stopped.result()
    assert write(database, ledger.count_queued) == 0


def test_a_cancelled_fit_keeps_its_progress(database):
    fit = queue_fit(database, 3)
    write(database, ledger.finish, claim_next(database, "a", LONG))
    write(database, ledger.split, claim_next(database, "a", LONG))
    write(database, fits.end_fit, fit.id, "cancelled")
    assert write(database, fits.read_fit, fit.id).pairs_done == 1


def test_fits_take_turns(database):
    large = queue_fit(database, 10)
    claim_next(database, "a", LONG)
    small = queue_fit(database, 2)
    served = [claim_next(database, "a", LONG).fit_id for _ in range(5)]
    assert served == [small.id, large.id, small.id, large.id, large.id]


def test_a_worker_may_stay_with_a_fit_while_it_has_tasks(database):
    small, _ = queue_fit(database, 2), queue_fit(database, 10)
    first = claim_next(database, "a", LONG)
    assert write(database, ledger.take_another, first, LONG).fit_id == small.id
    assert write(database, ledger.take_another, first, LONG) is None


def test_an_expired_task_goes_to_another_worker_and_the_first_cannot_finish_it(database):
    fit = queue_fit(database, 1)
    stale = claim_next(database, "a", EXPIRED)
    assert write(database, ledger.release_expired) == 1
    fresh = claim_next(database, "a", LONG)
    assert (fresh.task_id, fresh.attempt) == (stale.task_id, 2)

    assert not write(database, ledger.renew, stale, LONG)
    with pytest.raises(LeaseLost):
        write(database, ledger.finish, stale)
    assert write(database, ledger.finish, fresh)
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


@each_stop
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
