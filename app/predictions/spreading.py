"""Puts one question to many targets: in this process, and in child processes too if that would take long."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter
from typing import TypeVar

from anyio import create_task_group, to_thread

from app.http.stamping import version_for
from app.limits import check_limit
from app.predictions.forecasters import Data, ask
from app.predictions.loading import answer_each
from app.services import Services
from pairgp.model.answers.asking import Asker
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.rows import Answer
from pairgp.model.plumbing.checkpoints import checkpoint
from pairgp.model.plumbing.postponing import QUESTIONS_PER_BATCH, Postponed, attempt, catch_up
from pairgp.store import results
from pairgp.store.fits import read_finished_fit

T = TypeVar("T")
TRIAL_SECONDS = 0.2
"""How long targets are answered here before their pace is used to decide on child processes."""
SECONDS_PER_PROCESS = 2.0
"""The work that must be left for each child process, which takes about this long to start."""
BATCH_SECONDS = 0.25
"""The work that a child process is given at a time."""


async def answers_of(
    services: Services, fit_id: str, targets: Sequence[str] | None, data: Data, question: Asker, width: int = 1
) -> list[Answer]:
    """Return an answer for each target, in their order. The targets default to all that were fitted.

    Each row counts `width` times towards the limit on the reply's size.
    """
    version, fitted = await to_thread.run_sync(_read_fit, services, fit_id, data)
    answers = {target: Answer([], []) for target in targets or fitted}
    count = 0

    def keep(target: str, answer: Answer) -> None:
        nonlocal count
        answers[target] = answer
        count += width * len(answer.rows)
        check_limit(services.settings, "max_reply_values", count, "rows in its reply")

    await ask_each(services, fit_id, list(answers), version, question, keep)
    return list(answers.values())


async def ask_each(
    services: Services,
    fit_id: str,
    targets: Sequence[str],
    version: int,
    question: Callable[[Forecaster], T],
    keep: Callable[[str, T], None],
) -> None:
    """Put the question to each target, and pass each answer to `keep`, in any order.

    Each process holds one target at a time, so that memory stays bounded and other requests get their turn.
    """
    waiting = deque(targets)
    postponed = dict[str, Postponed]()

    async def answer_in_child(size: int) -> None:
        while batch := [waiting.popleft() for _ in range(min(size, len(waiting)))]:
            checkpoint()
            work = partial(answer_each, services.settings.database, fit_id, batch, version, question)
            for target, answer in zip(batch, await services.processes.run(work), strict=True):
                keep(target, answer)

    async def answer_postponed() -> None:
        await to_thread.run_sync(catch_up, postponed.values(), limiter=services.heavy_threads)
        for target in postponed:
            keep(target, await ask(services, fit_id, target, version, lambda forecaster, _: question(forecaster)))
        postponed.clear()

    started = perf_counter()
    child_count = 0
    try:
        async with services.attention.stoppable(), create_task_group() as group:
            while waiting:
                target = waiting.popleft()
                answer = await ask(
                    services, fit_id, target, version, lambda forecaster, _: attempt(question, forecaster)
                )
                if isinstance(answer, Postponed):
                    postponed[target] = answer
                else:
                    keep(target, answer)
                if len(postponed) == QUESTIONS_PER_BATCH or (postponed and not waiting):
                    await answer_postponed()
                if not child_count and (elapsed := perf_counter() - started) > TRIAL_SECONDS:
                    seconds_each = elapsed / (len(targets) - len(waiting))
                    worthwhile = int(seconds_each * len(waiting) / SECONDS_PER_PROCESS)
                    child_count = min(worthwhile, services.processes.count, services.settings.workers - 1)
                    for _ in range(child_count):
                        group.start_soon(answer_in_child, 1 + int(BATCH_SECONDS / seconds_each))
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from errors.exceptions[0].__cause__


def _read_fit(services: Services, fit_id: str, data: Data) -> tuple[int, list[str]]:
    with services.database.read() as connection:
        fit = read_finished_fit(connection, fit_id)
        return version_for(fit, data), results.fitted_targets(connection, fit_id)
