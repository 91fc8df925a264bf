"""Warnings that travel with a result."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from pairgp.errors import list_names


@dataclass(frozen=True)
class Notice:
    code: str
    message: str


@dataclass(frozen=True)
class OutputNotice(Notice):
    """In an answer about a whole table. `output` is the series that it is about, if it is about one."""

    output: str | None = None


def summarised(notices: Iterable[OutputNotice]) -> list[Notice]:
    """One of each kind, which names all the series that it is about."""
    kinds = defaultdict(list)
    for one in notices:
        kinds[one.code].append(one)
    found = []
    for code, own in kinds.items():
        names, message = list(dict.fromkeys(one.output for one in own if one.output)), own[0].message
        is_plain = not names or (len(names) == 1 and repr(names[0])[:-1] in message)
        found.append(Notice(code, message if is_plain else f"{message} This concerns {list_names(names)}."))
    return found
