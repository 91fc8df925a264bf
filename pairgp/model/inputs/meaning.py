"""What an output is about: its keys, its variable, its role and its attributes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import blake2b
from math import isfinite, isnan
from numbers import Real
from typing import Literal

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.axis.space import CategoryTexts
from pairgp.model.plumbing.arrays import LARGEST_MAGNITUDE

Role = Literal["value", "known", "past", "event"]
DRIVING = ("known", "past")
Attributes = dict[str, float | str]
MOST_ATTRIBUTES = 32
NUMBERED = ("0",)
"""The labels of a category whose values are all numbers."""
_CODE_BYTES = 6  # A text's code is a hash of this size, which a float holds exactly.
_FIRST_CODE = 1 << 8 * _CODE_BYTES


@dataclass(frozen=True)
class Meaning:
    """What an output is about.

    A `variable` of None stands for the output's name. A category has `labels`: its texts, or else `NUMBERED`.
    """

    keys: dict[str, str] = field(default_factory=dict)
    variable: str | None = None
    role: Role = "value"
    labels: tuple[str, ...] = ()
    attributes: Attributes | None = None
    """The fixed facts about the output. Even an empty dictionary makes it a unit of a family."""
    exact: bool = False
    levels: tuple[str, ...] = ()
    """The texts among its inputs. The inputs themselves hold their codes."""

    @property
    def texts(self) -> list[str]:
        """The labels that are not numbers."""
        return [label for label in self.labels if is_text_code(category_code(label))]

    def label_of(self, codes: Iterable[float]) -> list[float | str]:
        """Return the values as they were given, with its text in place of each code."""
        labels = {category_code(label): label for label in self.texts}
        return [labels.get(code, code) for code in codes]


@lru_cache(maxsize=4096)
def category_code(label: str) -> float:
    """Return the number that stands for a label: itself if it is a number, such as "7", or else a hash.

    It is the same in every output, upload and scenario, so that nothing has to be looked up.
    """
    with suppress(ValueError):
        if isfinite(number := float(label)) and abs(number) < _FIRST_CODE:
            return number
    digest = blake2b(label.encode(errors="replace"), digest_size=_CODE_BYTES).digest()
    return float(_FIRST_CODE + int.from_bytes(digest))


def levels_of(meanings: Iterable[Meaning]) -> CategoryTexts:
    """Return the texts among the outputs' inputs, by their codes."""
    return {category_code(level): level for meaning in meanings for level in meaning.levels}


def is_text_code(code: float) -> bool:
    return _FIRST_CODE <= code < 2 * _FIRST_CODE


def merged(name: str, stored: Meaning, count: int, new: Meaning) -> Meaning:
    """Return the meaning of an output of `count` points after an append, which may add facts but change none."""
    if new.role not in ("value", stored.role):
        raise InvalidInput(f"{name!r} is stored with the role {stored.role!r}, not {new.role!r}. Make a new dataset.")
    holds_numbers = not stored.labels and count
    if new.texts and holds_numbers:
        raise InvalidInput(f"{name!r} holds numbers, but {new.texts[0]!r} is text. Send a number, or null.")
    labels = () if holds_numbers else tuple(dict.fromkeys((*stored.labels, *new.labels)))
    known, added = stored.attributes or {}, new.attributes or {}
    for key in (key for key, value in added.items() if known.get(key, value) != value):
        raise InvalidInput(f"{name!r} is stored with {key!r} at {known[key]!r}, not {added[key]!r}. Use a new name.")
    attributes = stored.attributes if new.attributes is None else checked_attributes(known | added, repr(name))
    keys, variable = stored.keys or new.keys, stored.variable or new.variable
    levels = tuple(dict.fromkeys((*stored.levels, *new.levels)))
    return Meaning(keys, variable, stored.role, labels, attributes, stored.exact or new.exact, levels)


def checked_attributes(given: object, whose: str) -> Attributes:
    """Return attributes as texts and floats, leaving out those that are None or NaN. `whose` begins any error."""
    if not isinstance(given, Mapping) or len(given) > MOST_ATTRIBUTES:
        raise InvalidInput(f"{whose}: Give at most {MOST_ATTRIBUTES} attributes by name, such as {{'dose': 4.5}}.")
    attributes: Attributes = {}
    for name, value in given.items():
        if isinstance(value, Real | np.bool_) and not abs(float(value)) > LARGEST_MAGNITUDE:
            if not isnan(value):
                attributes[str(name)] = float(value)
        elif isinstance(value, str):
            attributes[str(name)] = str(value)
        elif value is not None:
            raise InvalidInput(f"{whose}: The attribute {name!r} is {value!r}. Give text or a finite number.")
    return attributes


def drivers_by_series(series: Mapping[str, Meaning], drivers: Mapping[str, Meaning]) -> dict[str, tuple[str, ...]]:
    """Return each series' drivers: the others all of whose keys it has too. A series with none is left out."""
    index: dict[tuple[str, ...], dict[tuple[str | None, ...], list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, meaning in drivers.items():
        if meaning.role != "event":
            names = tuple(sorted(meaning.keys))
            index[names][tuple(map(meaning.keys.get, names))].append(name)
    by_series = {
        name: tuple(
            driver
            for names, by_values in index.items()
            for driver in by_values.get(tuple(map(meaning.keys.get, names)), ())
            if driver != name
        )
        for name, meaning in series.items()
    }
    return {name: names for name, names in by_series.items() if names}
