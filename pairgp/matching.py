"""Matches an uploaded table's series to a dataset's. Keys and variable identify a series; its name is a label."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from itertools import count

from pairgp.errors import list_names
from pairgp.model.inputs.meaning import Meaning
from pairgp.notices import Notice

Meanings = Mapping[str, Meaning]
Identity = tuple[str, frozenset[tuple[str, str]]]
# Outer quotes and spaces, leading zeros, a final ".0", and punctuation at the end.
_SPELLING_NOISE = re.compile(r"^[\s'\"]+|^0+(?=\d+$)|(?<=\d)\.0$|[\s.,;:'\"]+$")


def stored_names(new: Meanings, stored: Meanings, columns: Iterable[str]) -> tuple[dict[str, str], list[Notice]]:
    """Return the name under which to store each of a table's series, and what is doubtful about that.

    Keys and variable decide first, as written and then in any letter case. The name decides only where they cannot,
    as when one side has no keys, or one of the table's `columns` was renamed. A new series never gets a stored name.
    """
    names = _matched_by_identity(new, stored)
    taken = set(names.values())
    notices = []
    by_name = {name.casefold(): name for name in stored if name not in taken}
    headings = {word for meaning in stored.values() for word in _headings(meaning)}
    present = set(map(str.casefold, columns))
    for name in [name for name in new if name not in names]:
        namesake = by_name.get(name.casefold())
        if namesake and not _contradicts(new[name], stored[namesake], headings, present):
            names[name] = by_name.pop(name.casefold())
            if new[name].keys and stored[namesake].keys:
                old, given = (list_names(_headings(meaning)) for meaning in (stored[namesake], new[name]))
                notices.append(Notice("columns_renamed", f"The columns {given} were taken for the dataset's {old}."))
        else:
            numbered = (f"{name} ({number})" for number in count(2))
            unused = (label for label in numbered if label not in stored and label not in new)
            names[name] = next(unused) if name in stored else name
    return names, list(dict.fromkeys(notices))


def _matched_by_identity(new: Meanings, stored: Meanings) -> dict[str, str]:
    """Return the stored name of each new series that has a stored one's keys and variable."""
    names: dict[str, str] = {}
    for fold in (str, str.casefold):
        taken, free = set(names.values()), defaultdict(list)
        for name, meaning in stored.items():
            if name not in taken:
                free[_identity(name, meaning, fold)].append(name)
        for name, meaning in new.items():
            if name not in names and (alike := free[_identity(name, meaning, fold)]):
                # Several rows of a transposed table may have the same keys.
                names[name] = alike.pop(alike.index(name) if name in alike else 0)
    return names


def similar_names(new: Meanings, stored: Meanings | None = None) -> list[Notice]:
    """Warn of new series that differ from another only in final punctuation, leading zeros or letters' width."""
    firsts = {_identity(name, meaning, _normalised): name for name, meaning in (stored or {}).items()}
    pairs = []
    for name, meaning in new.items():
        first = firsts.setdefault(_identity(name, meaning, _normalised), name)
        other = new.get(first) or (stored or {})[first]
        if _identity(first, other, str) != _identity(name, meaning, str):
            pairs.append((name, first))
    if not pairs:
        return []
    late, early = map(list_names, zip(*pairs, strict=True))
    cause = f"{late} and {early} differ only in spelling, and were kept as different series."
    return [Notice("similar_names", f"{cause} If they are the same, spell them alike.")]


def _identity(name: str, meaning: Meaning, fold: Callable[[str], str]) -> Identity:
    """Return what identifies a series: its variable and keys, or its name if it lacks either.

    `fold` normalises the name and the keys' values. Headings match in any letter case.
    """
    keys = frozenset((key.casefold(), fold(value)) for key, value in meaning.keys.items())
    return (meaning.variable.casefold() if keys and meaning.variable else fold(name)), keys


def _headings(meaning: Meaning) -> list[str]:
    return [word.casefold() for word in (*meaning.keys, meaning.variable) if word]


def _contradicts(new: Meaning, stored: Meaning, known: set[str], present: set[str]) -> bool:
    """Tell whether namesakes differ in a column that is `known` to the dataset, or `present` in the new table."""
    old, given = ({key.casefold(): value.casefold() for key, value in side.keys.items()} for side in (stored, new))
    if not (old and given):
        return False
    old_variable, variable = ((meaning.variable or "").casefold() for meaning in (stored, new))
    if old_variable and variable != old_variable and (variable in known or old_variable in present):
        return True
    return any(old.get(key) != given.get(key) for key in (given.keys() & known) | (old.keys() & present))


def _normalised(text: str) -> str:
    return _SPELLING_NOISE.sub("", unicodedata.normalize("NFKC", text).casefold())
