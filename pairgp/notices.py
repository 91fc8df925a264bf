"""Warnings that travel with a result."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from pairgp.errors import list_names


@dataclass(frozen=True)
class Notice:
    """A warning. Its `code` is stable, and its `message` is for people."""

    code: str
    message: str


@dataclass(frozen=True)
class OutputNotice(Notice):
    """A warning in an answer about a whole table. `output` names the series that it concerns, if there is one."""

    output: str | None = None


def summarised(notices: Iterable[OutputNotice]) -> list[Notice]:
    """Return one warning for each code. It has the first one's message, and names all the series concerned."""
    by_code = defaultdict(list)
    for notice in notices:
        by_code[notice.code].append(notice)
    summaries = []
    for code, alike in by_code.items():
        names = list(dict.fromkeys(notice.output for notice in alike if notice.output))
        message = alike[0].message
        is_complete = not names or (len(names) == 1 and repr(names[0])[:-1] in message)
        summaries.append(Notice(code, message if is_complete else f"{message} This concerns {list_names(names)}."))
    return summaries
