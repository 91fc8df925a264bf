"""Text to cells. The separator is the one that lays bare the most numbers and dates."""

import csv
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Literal

from pairgp.tables.decoding import decode
from pairgp.tables.grid import Grid, Row
from pairgp.tables.limits import MOST_COLUMNS, Limits
from pairgp.tables.options import ReadOptions, Separator, UnreadableFile
from pairgp.tables.reading import Journal
from pairgp.tables.shapes import kind_of

_CHARACTERS: dict[Separator, str] = {"semicolon": ";", "tab": "\t", "comma": ",", "pipe": "|"}
_TOKENS: dict[Separator, re.Pattern[str]] = {
    "aligned": re.compile(r'"(?:[^"]|""){0,500}"|[^ \t]+(?: [^ \t]+)*'),
    "space": re.compile(r'"(?:[^"]|""){0,500}"|[^ \t]+'),
}
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_QUOTED_LINE = re.compile(r'"(?:[^"]|"")*+"')
_UNSPLIT = re.compile(r'[\d"][,;\t|]|[,;\t|][-."]?\d')
_SAMPLED_LINES = 100
_SAMPLED_CHARACTERS = 2000
_SHARED_CELLS = 1 << 15
# Spaces also occur inside names and dates, so they must do clearly better than a real separator.
_HANDICAP: dict[Separator, float] = {"aligned": 0.85, "space": 0.8}


def read_text(content: bytes, options: ReadOptions, limits: Limits, journal: Journal) -> Grid:
    text, encoding = decode(content, options.encoding, journal)
    if re.match(r'\s*(\{\s*"|\[\s*[{\[]|<[!?a-zA-Z][^,;\t\n]*>\s*<)', text[:1000]):
        raise UnreadableFile("The file holds JSON, XML or HTML, not a table. Send CSV, TSV, plain text or xlsx.")
    limits.check_extent(text.count("\n"), 1)
    lines = text.removesuffix("\n").split("\n")
    del text
    if all(_QUOTED_LINE.fullmatch(line) for line in _sample(lines) if line):
        lines = list(map(_unquote, lines))  # As a spreadsheet saves a CSV that it opened into one column.
    separator = options.separator
    if declared := _DECLARATION.fullmatch(lines[0]):
        lines[0] = ""
        separator = separator or next((name for name, one in _CHARACTERS.items() if one == declared[1]), None)
    separator = separator or _choose_separator(lines)
    _check_cells(lines, separator, limits)
    if separator in _TOKENS:
        return Grid(_split_spaced(lines, separator), range(1, len(lines) + 1), encoding, separator)
    try:
        rows, numbers = _split_records(lines, _CHARACTERS[separator])
    except csv.Error:  # A stray quote must not swallow the rows below it.
        return Grid(list(_split_lines(lines, separator)), range(1, len(lines) + 1), encoding, separator)
    return Grid(rows, numbers, encoding, separator)


def _check_cells(lines: Sequence[str], separator: Separator, limits: Limits) -> None:
    """Counts the cells without making them."""
    if separator in _TOKENS:
        counts = [_TOKENS[separator].subn("", line, MOST_COLUMNS + 1)[1] for line in lines]
    else:
        counts = [line.count(_CHARACTERS[separator]) + 1 for line in lines]
    limits.check_extent(1, max(counts))
    limits.check_cells(sum(counts))


def _sharing(trim: Callable[[str], str]) -> Callable[[str], str]:
    """Equal cells become one object. Each takes 50 bytes however short it is, and short ones are bound to repeat."""
    return lru_cache(_SHARED_CELLS)(trim)


def _sample(lines: Sequence[str]) -> list[str]:
    return [*lines[:_SAMPLED_LINES], *lines[_SAMPLED_LINES :: len(lines) // _SAMPLED_LINES + 1]]


def _choose_separator(lines: Sequence[str]) -> Separator:
    sample = [line[:_SAMPLED_CHARACTERS] for line in _sample(lines)]

    def score(separator: Separator) -> float:
        total = 0.0
        for row in _split_lines(sample, separator):
            kinds = list(zip(row, map(kind_of, row), strict=True))
            bare = sum(len(cell.replace(" ", "")) for cell, kind in kinds if kind not in ("text", "empty"))
            is_clean = not any(kind == "text" and _UNSPLIT.search(cell) for cell, kind in kinds)
            total += (len(row) > 1) * bare * (1 if is_clean else 0.25)
        return total * _HANDICAP.get(separator, 1)

    return max([*_CHARACTERS, *_TOKENS], key=score)


def _split_records(lines: Sequence[str], character: str) -> tuple[list[Row], Sequence[int]]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=character, skipinitialspace=True, strict=True)
    rows, numbers, last_line, strip = [], array("q"), 0, _sharing(str.strip)
    for cells in reader:
        rows.append(tuple(map(strip, cells)))
        numbers.append(last_line + 1)
        last_line = reader.line_num
    return rows, numbers


def _split_lines(lines: Iterable[str], separator: Separator) -> Iterator[Row]:
    strip, unquote = _sharing(str.strip), _sharing(_unquote)
    for number, line in enumerate(lines, 1):
        if separator in _TOKENS:
            yield tuple(map(unquote, _TOKENS[separator].findall(line)))
            continue
        quoting: Literal[0, 3] = csv.QUOTE_NONE if line.count('"') % 2 else csv.QUOTE_MINIMAL
        try:
            cells = next(csv.reader([line], delimiter=_CHARACTERS[separator], skipinitialspace=True, quoting=quoting))
        except csv.Error as error:
            raise UnreadableFile(f"Row {number} cannot be split: {error}. Shorten or delete it.") from None
        yield tuple(map(strip, cells))


def _unquote(token: str) -> str:
    return (token[1:-1].replace('""', '"') if token[:1] == token[-1:] == '"' else token).strip()


def _split_spaced(lines: Sequence[str], separator: Separator) -> list[Row]:
    """Spaces leave no trace of an empty cell, so a short row is filled out only where its cells line up."""
    rows = list(_split_lines(lines, separator))
    width = Counter(len(row) for row in rows if row).most_common(1)[0][0] if any(rows) else 0
    model = next((line for line, row in zip(lines[::-1], rows[::-1], strict=True) if len(row) == width), "")
    spans = [token.span() for token in _TOKENS[separator].finditer(model)]
    starts, ends = ({span[side]: place for place, span in enumerate(spans)} for side in (0, 1))
    for at, row in enumerate(rows):
        if 1 < len(row) < width <= 4 * len(row) and "  " in model and kind_of(row[-1]) == "number":
            tokens = _TOKENS[separator].finditer(lines[at])
            places = [ends.get(token.end(), starts.get(token.start())) for token in tokens]
            if None not in places and len(set(places)) == len(row):
                placed = dict(zip(places, row, strict=True))
                rows[at] = tuple(placed.get(place, "") for place in range(width))
    return rows
