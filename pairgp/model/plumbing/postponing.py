"""Batches work that is far quicker for many targets at once, although each target is asked by itself.

A question that needs such work is dropped, the work of many is done together and kept, and they are asked again.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from pairgp.errors import PairgpError
from pairgp.model.plumbing.checkpoints import Stopped

ItemT = TypeVar("ItemT")
AnswerT = TypeVar("AnswerT")
QUESTIONS_PER_BATCH = 128  # Their results must fit in the cache of whatever does the work.
_MAY_WAIT: ContextVar[bool] = ContextVar("may_wait", default=False)


@dataclass(frozen=True)
class Postponed:
    """Work that a question waits for. `work` takes many pieces at once, and caches its results."""

    work: Callable[[Sequence[Any]], object]
    pieces: Sequence[Any]


class _Dropped(Stopped):
    pass


def postpone(work: Callable[[Sequence[Any]], object], pieces: Sequence[Any]) -> None:
    """Drop the current question until the work is done in a batch. If it cannot wait, return and let it go on."""
    if _MAY_WAIT.get():
        raise _Dropped(Postponed(work, pieces))


def attempt(question: Callable[[ItemT], AnswerT], item: ItemT) -> AnswerT | Postponed:
    """Return a question's answer, or the work that it waits for."""
    token = _MAY_WAIT.set(True)
    try:
        return question(item)
    except _Dropped as dropped:
        postponed: Postponed = dropped.args[0]
        return postponed
    finally:
        _MAY_WAIT.reset(token)


def catch_up(postponed: Iterable[Postponed]) -> None:
    """Do the work that questions wait for, with the pieces of equal work in one call."""
    pieces_of = defaultdict[Callable[[Sequence[Any]], object], list[Any]](list)
    for waiting in postponed:
        pieces_of[waiting.work] += waiting.pieces
    for work, pieces in pieces_of.items():
        with suppress(PairgpError):  # Each question meets it again, and reports it in its own way.
            work(pieces)


def together(
    question: Callable[[ItemT], AnswerT], items: Sequence[ItemT], each: Callable[..., Iterable[Any]] = map
) -> list[AnswerT]:
    """Return a question's answer for each item, with postponed work done in batches. `each` maps it over items."""
    answers = list(each(partial(attempt, question), items))
    waiting = [place for place, answer in enumerate(answers) if isinstance(answer, Postponed)]
    for first in range(0, len(waiting), QUESTIONS_PER_BATCH):
        places = waiting[first : first + QUESTIONS_PER_BATCH]
        catch_up(answers[place] for place in places)
        for place, answer in zip(places, each(question, [items[place] for place in places]), strict=True):
            answers[place] = answer
    return answers
