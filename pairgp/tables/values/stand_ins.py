"""Numbers, such as −9999, that mean "missing". Each series is judged by its own values."""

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

_CODE = re.compile(r"-?(99+(\.9+)?|[67]999|8888+|3276[78]|1e\+[23]\d|9\.9\d*e\+[23]\d|3\.40\d*e\+38)|-999\.25|65535")
_MOST_CODES = 3


def numbers_in(words: Sequence[str]) -> list[float]:
    return [number for word in words if (number := read_number(word)) is not None]


def without_stand_ins(
    series: Sequence[Series],
    columns: Sequence[str],
    options: ReadOptions,
    usual: ReadOptions,
    journal: Journal,
    guess: bool,
) -> list[Series]:
    """`columns` names the column that each series came from. One that the option names is not guessed at.

    Nor is a driver, whose price may well be 999. `usual` has the codes that the dataset's first file was found to use.
    """
    notes: dict[tuple[str, float], list[str]] = defaultdict(list)
    kept, guessed = list(series), []
    for at, (one, column) in enumerate(zip(series, columns, strict=True)):
        named = options.missing_in(one.name, column, named_only=True)
        given = numbers_in(options.missing_in(one.name, column))
        for value in set(given) - set(numbers_in(named)):
            notes["amid", value] += [one.name] * _lies_amid(one.y, value)
        kept[at] = _without(one, given)
        if guess and not named and one.role == "value":
            guessed.append(at)
            kept[at] = _without(kept[at], numbers_in(usual.missing_in(one.name)))
    has_positive_codes = False
    # A column of nothing but 99 comes last: it is a code if other columns show that the file uses such codes.
    for at in sorted(guessed, key=lambda at: len(kept[at]) > 0 and not np.ptp(kept[at].y)):
        values, counts = np.unique(kept[at].y, return_counts=True)
        codes = list(_codes(values, counts, has_positive_codes))
        journal.codes += [f"{kept[at].name}={code}" for code in codes]
        has_positive_codes |= any(code > 0 for code in codes)
        kept[at], others = _without(kept[at], codes), ~np.isin(values, codes)
        for verdict, found in (("dropped", codes), ("doubtful", _suspects(values[others], counts[others]))):
            for value in found:
                notes[verdict, value].append(kept[at].name)
    for (verdict, value), names in notes.items():
        if names:
            _warn(verdict, f"{value:.12g}", names, journal)
    return kept


def _warn(verdict: str, value: str, names: list[str], journal: Journal) -> None:
    first, listed = names[0], list_names(names)
    if verdict == "dropped":
        remedy = f"To keep it, set the option missing to {first + '='!r}, or for all columns to '*='."
        journal.warn("missing_code", f"{value} was taken to mean missing in {listed}. {remedy}")
    elif verdict == "doubtful":
        remedy = (
            f"If it means missing, set the option missing to {f'{first}={value}'!r}, or for all columns to {value}."
        )
        journal.warn("likely_missing", f"{value} may be no measurement of {listed}, and was kept. {remedy}")
    else:
        remedy = f"To drop it from some columns only, set the option missing to COLUMN={value} for each."
        journal.warn("missing_amid_values", f"{value} was dropped from {listed}, where it looks ordinary. {remedy}")


def _without(series: Series, values: Sequence[float]) -> Series:
    return series.take(np.flatnonzero(~np.isin(series.y, values))) if values else series


def _lies_amid(y: Vector, value: float) -> bool:
    return bool(0 < np.mean(y == value) < 0.05 < np.mean(y < value) < 0.9) if len(y) else False


def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.12g}"))


def _codes(values: Vector, counts: np.ndarray, has_positive_codes: bool) -> Iterator[float]:
    """The unmistakable ones: at an end of the values, and at least twice as far from zero as all on their side."""
    coded = [
        at for at in {*range(len(values))[:_MOST_CODES], *range(len(values))[-_MOST_CODES:]} if _is_code(values[at])
    ]
    rest = np.delete(values, coded)
    for at in sorted(coded):
        value, size = float(values[at]), abs(values[at])
        is_plain = value < -99.5 or size > 1000  # Unlike 99 or 999, hardly ever a measurement.
        if not len(rest):
            is_sure = is_plain or (has_positive_codes and len(values) == 1) or (value < 0 and counts[at] > 2)
        else:
            ratio = size / max(float((np.sign(value) * rest).max()), 1e-300)
            is_price = value > 0 and value % 1 > 0 and np.mean(np.isclose(rest % 1, value % 1)) > 0.3
            is_sure = ratio >= 2 and not is_price and (counts[at] > 2 or (is_plain and (value < 0 or ratio >= 10)))
        if is_sure:
            yield value


def _suspects(values: Vector, counts: np.ndarray) -> Iterator[float]:
    """Extremes that stand apart and are frequent or look like codes, and codes that fill much of the column."""
    usual = np.flatnonzero((counts >= max(3, counts.sum() / 4)) & (np.abs(values) >= 99))
    found = {float(values[at]) for at in usual if _is_code(values[at]) and (len(values) == 1 or abs(values[at]) > 100)}
    for end, neighbour, rest in ((0, 1, values[1:]), (-1, -2, values[:-1])) if len(values) > 2 else ():
        gap, spread = abs(values[end] - values[neighbour]), rest[len(rest) * 3 // 4] - rest[len(rest) // 4]
        is_frequent = counts[end] >= max(2, counts.sum() / 200) and values[end] % 1 == 0
        is_alone_below_zero = values[end] < 0 <= rest[0] and gap > 10 * np.median(np.diff(rest))
        is_far = gap > 3 * spread
        if (is_frequent and (is_far or is_alone_below_zero)) or (is_far and _is_code(values[end])):
            found.add(float(values[end]))
    yield from sorted(found)
