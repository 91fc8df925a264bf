"""What an output is about: its keys, its variable and its role."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import blake2b
from math import isfinite
from typing import Literal

from pairgp.errors import InvalidInput

Role = Literal["value", "known", "past"]
NUMBERED = ("0",)
"""The labels of a category whose values are all numbers."""
_CODE_BYTES = 6  # A float holds so many exactly.
_FIRST_CODE = 1 << 8 * _CODE_BYTES


@dataclass(frozen=True)
class Meaning:
    """A `variable` of None is the output's name. A category has `labels`: its texts, or else `NUMBERED`."""

    keys: dict[str, str] = field(default_factory=dict)
    variable: str | None = None
    role: Role = "value"
    labels: tuple[str, ...] = ()

    @property
    def texts(self) -> list[str]:
        """The labels that are no numbers."""
        return [label for label in self.labels if is_text_code(category_code(label))]

    def label_of(self, codes: Iterable[float]) -> list[float | str]:
        """The values as they were given."""
        labels = {category_code(label): label for label in self.texts}
        return [labels.get(code, code) for code in codes]


@lru_cache(maxsize=4096)
def category_code(label: str) -> float:
    """The same in every output, upload and scenario, so that nothing has to be looked up. "7" is the category 7."""
    with suppress(ValueError):
        if isfinite(number := float(label)) and abs(number) < _FIRST_CODE:
            return number
    digest = blake2b(label.encode(errors="replace"), digest_size=_CODE_BYTES).digest()
    return float(_FIRST_CODE + int.from_bytes(digest))


def is_text_code(code: float) -> bool:
    return _FIRST_CODE <= code < 2 * _FIRST_CODE


def merged(name: str, stored: Meaning, count: int, new: Meaning) -> Meaning:
    """Of an output with `count` points, after an append. That may say what was never said, but change nothing."""
    if new.role not in ("value", stored.role):
        raise InvalidInput(f"{name!r} is stored with the role {stored.role!r}, not {new.role!r}. Make a new dataset.")
    holds_numbers = not stored.labels and count
    if new.texts and holds_numbers:
        raise InvalidInput(f"{name!r} holds numbers, but {new.texts[0]!r} is text. Send a number, or null.")
    labels = () if holds_numbers else tuple(dict.fromkeys((*stored.labels, *new.labels)))
    return Meaning(stored.keys or new.keys, stored.variable or new.variable, stored.role, labels)


def stored_names(new: Mapping[str, Meaning], stored: Mapping[str, Meaning]) -> dict[str, str]:
    """Those of new outputs that have a stored one's keys and variable. A table's names depend on its other columns."""

    def identity(one: Meaning) -> tuple[str, frozenset[tuple[str, str]]]:
        return (one.variable or "").casefold(), frozenset((key.casefold(), value) for key, value in one.keys.items())

    known = {identity(one): name for name, one in stored.items() if one.keys and one.variable}
    return {name: known[identity(one)] for name, one in new.items() if name not in stored and identity(one) in known}


def drivers_by_series(series: Mapping[str, Meaning], drivers: Mapping[str, Meaning]) -> dict[str, tuple[str, ...]]:
    """A driver belongs to every other series whose keys include all of its own. One with no driver is left out."""
    index: dict[tuple[str, ...], dict[tuple[str | None, ...], list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, meaning in drivers.items():
        names = tuple(sorted(meaning.keys))
        index[names][tuple(map(meaning.keys.get, names))].append(name)
    found = {
        name: tuple(
            driver
            for names, by_values in index.items()
            for driver in by_values.get(tuple(map(meaning.keys.get, names)), ())
            if driver != name
        )
        for name, meaning in series.items()
    }
    return {name: own for name, own in found.items() if own}
