"""Finds and drops numbers, such as −9999, that mean "missing". Each series is judged by its own values."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pairgp.errors import list_names
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Vector
from pairgp.tables.options import ReadOptions
from pairgp.tables.reading import Journal
from pairgp.tables.values.numbers import read_number

_MISSING_CODE = re.compile(
    r"-?(99+(\.9+)?|[67]999|8888+|3276[78]|1e\+[23]\d|9\.9\d*e\+[23]\d|3\.40\d*e\+38)|-999\.25|65535"
)
_MAX_CODES_PER_END = 3  # Distinct values at each end of a series' range that may be codes.
_MIN_CODE_RATIO = 2  # A code is this many times as far from zero as the other values on its side.
_MIN_LONE_CODE_RATIO = 10  # The same, for a positive code that is found only once or twice.
_MIN_PRICE_SHARE = 0.3  # If over this share of the values end in the same decimals, 99.99 is a price.


def numbers_in(words: Sequence[str]) -> list[float]:
    """Return those of the words that are numbers, as numbers."""
    return [number for word in words if (number := read_number(word)) is not None]


def without_missing_codes(
    series: Sequence[Series],
    columns: Sequence[str],
    options: ReadOptions,
    usual: ReadOptions,
    journal: Journal,
    guess: bool,
) -> list[Series]:
    """Drop the numbers that the option `missing` names and, if `guess` is set, those that are clearly codes.

    `columns` names the column that each series came from. One that the option names is not guessed at, and nor is a
    driver, whose price may well be 999. `usual` has the codes that the dataset's first file was found to use.
    """
    notes: dict[tuple[str, float], list[str]] = defaultdict(list)
    kept = list(series)
    guessed = []
    for at, (output, column) in enumerate(zip(series, columns, strict=True)):
        named = options.missing_in(output.name, column, named_only=True)
        given = numbers_in(options.missing_in(output.name, column))
        for value in set(given) - set(numbers_in(named)):
            names = notes["amid", value]  # The entry is made in any case, which fixes the order of the warnings.
            if _lies_amid(output.y, value):
                names.append(output.name)
        kept[at] = _without(output, given)
        if guess and not named and output.role == "value":
            guessed.append(at)
            kept[at] = _without(kept[at], numbers_in(usual.missing_in(output.name)))
    has_positive_codes = False
    # A column of nothing but 99 comes last: it is a code if other columns show that the file uses such codes.
    for at in sorted(guessed, key=lambda at: len(kept[at]) > 0 and not np.ptp(kept[at].y)):
        values, counts = np.unique(kept[at].y, return_counts=True)
        codes = list(_certain_codes(values, counts, has_positive_codes))
        journal.codes += [f"{kept[at].name}={code}" for code in codes]
        has_positive_codes |= any(code > 0 for code in codes)
        kept[at] = _without(kept[at], codes)
        others = ~np.isin(values, codes)
        for verdict, found in (("dropped", codes), ("doubtful", _doubtful_codes(values[others], counts[others]))):
            for value in found:
                notes[verdict, value].append(kept[at].name)
    for (verdict, value), names in notes.items():
        if names:
            _warn(verdict, f"{value:.12g}", names, journal)
    return kept


def _warn(verdict: str, value: str, names: list[str], journal: Journal) -> None:
    first = names[0]
    listed = list_names(names)
    if verdict == "dropped":
        journal.warn(
            "missing_code",
            f"{value} was taken to mean missing in {listed}. "
            f"To keep it, set the option missing to {first + '='!r}, or for all columns to '*='.",
        )
    elif verdict == "doubtful":
        journal.warn(
            "likely_missing",
            f"{value} may be no measurement of {listed}, and was kept. "
            f"If it means missing, set the option missing to {f'{first}={value}'!r}, or for all columns to {value}.",
        )
    else:
        journal.warn(
            "missing_amid_values",
            f"{value} was dropped from {listed}, where it looks ordinary. "
            f"To drop it from some columns only, set the option missing to COLUMN={value} for each.",
        )


def _without(series: Series, values: Sequence[float]) -> Series:
    return series.take(np.flatnonzero(~np.isin(series.y, values))) if values else series


def _lies_amid(y: Vector, value: float) -> bool:
    """Return whether a value looks ordinary: under 5% of the readings equal it, and 5% to 90% lie below it."""
    return bool(len(y) and 0 < np.mean(y == value) < 0.05 < np.mean(y < value) < 0.9)


def _is_code(value: float) -> bool:
    return bool(_MISSING_CODE.fullmatch(f"{value:.12g}"))


def _certain_codes(values: Vector, counts: np.ndarray, has_positive_codes: bool) -> Iterator[float]:
    """Yield the unmistakable codes among a series' sorted distinct `values`, which occur `counts` times.

    They lie at an end of the values, and far further from zero than all the others on their side.
    """
    coded = [
        at
        for at in {*range(len(values))[:_MAX_CODES_PER_END], *range(len(values))[-_MAX_CODES_PER_END:]}
        if _is_code(values[at])
    ]
    rest = np.delete(values, coded)
    for at in sorted(coded):
        value = float(values[at])
        size = abs(values[at])
        is_plain = value < -99.5 or size > 1000  # Unlike 99 or 999, hardly ever a measurement.
        if not len(rest):
            is_sure = is_plain or (has_positive_codes and len(values) == 1) or (value < 0 and counts[at] > 2)
        else:
            ratio = size / max(float((np.sign(value) * rest).max()), 1e-300)
            is_price = value > 0 and value % 1 > 0 and np.mean(np.isclose(rest % 1, value % 1)) > _MIN_PRICE_SHARE
            is_rare_but_clear = is_plain and (value < 0 or ratio >= _MIN_LONE_CODE_RATIO)
            is_sure = ratio >= _MIN_CODE_RATIO and not is_price and (counts[at] > 2 or is_rare_but_clear)
        if is_sure:
            yield value


def _doubtful_codes(values: Vector, counts: np.ndarray) -> list[float]:
    """Return extremes that stand apart and are frequent or look like codes, and codes that fill much of the column.

    An extreme stands apart if its gap is over 3 interquartile ranges, or, as the only negative value, 10 median gaps.
    """
    common = np.flatnonzero((counts >= max(3, counts.sum() / 4)) & (np.abs(values) >= 99))
    found = {float(values[at]) for at in common if _is_code(values[at]) and (len(values) == 1 or abs(values[at]) > 100)}
    for end, neighbour, rest in ((0, 1, values[1:]), (-1, -2, values[:-1])) if len(values) > 2 else ():
        gap = abs(values[end] - values[neighbour])
        spread = rest[len(rest) * 3 // 4] - rest[len(rest) // 4]
        is_frequent = counts[end] >= max(2, counts.sum() / 200) and values[end] % 1 == 0
        is_alone_below_zero = values[end] < 0 <= rest[0] and gap > 10 * np.median(np.diff(rest))
        is_far = gap > 3 * spread
        if (is_frequent and (is_far or is_alone_below_zero)) or (is_far and _is_code(values[end])):
            found.add(float(values[end]))
    return sorted(found)
