"""Work that is far quicker for many targets at once, though each is asked by itself.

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

Item = TypeVar("Item")
Result = TypeVar("Result")
AT_ONCE = 128  # Questions. Their results must fit in the cache of whatever does the work.
_MAY_WAIT: ContextVar[bool] = ContextVar("may_wait", default=False)


@dataclass(frozen=True)
class Postponed:
    """`work` takes many pieces at once, and keeps its results. Equal works are done as one."""

    work: Callable[[Sequence[Any]], object]
    pieces: Sequence[Any]


class _Dropped(Stopped):
    pass


def postpone(work: Callable[[Sequence[Any]], object], pieces: Sequence[Any]) -> None:
    """Returns only if the question cannot wait."""
    if _MAY_WAIT.get():
        raise _Dropped(Postponed(work, pieces))


def attempt(question: Callable[[Item], Result], item: Item) -> Result | Postponed:
    token = _MAY_WAIT.set(True)
    try:
        return question(item)
    except _Dropped as dropped:
        postponed: Postponed = dropped.args[0]
        return postponed
    finally:
        _MAY_WAIT.reset(token)


def catch_up(postponed: Iterable[Postponed]) -> None:
    pieces = defaultdict[Callable[[Sequence[Any]], object], list[Any]](list)
    for one in postponed:
        pieces[one.work] += one.pieces
    for work, own in pieces.items():
        with suppress(PairgpError):  # Each question meets it again, and reports it in its own way.
            work(own)


def together(
    question: Callable[[Item], Result], items: Sequence[Item], each: Callable[..., Iterable[Any]] = map
) -> list[Result]:
    """`each` puts a question to many items."""
    found = list(each(partial(attempt, question), items))
    waiting = [place for place, one in enumerate(found) if isinstance(one, Postponed)]
    for first in range(0, len(waiting), AT_ONCE):
        places = waiting[first : first + AT_ONCE]
        catch_up(found[place] for place in places)
        for place, one in zip(places, each(question, [items[place] for place in places]), strict=True):
            found[place] = one
    return found
