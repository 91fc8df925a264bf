"""Splits delimited text into cells. The separator is the one that exposes the most numbers and dates."""

import csv
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Literal

import numpy as np

from pairgp.tables.cells.cells import EMPTY_CELL, Cells
from pairgp.tables.cells.grid import Grid, TextRow, TextRows
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.limits import MAX_COLUMNS, Limits
from pairgp.tables.options import FORMATS_HINT, ReadOptions, Separator, UnreadableFile

_SEPARATOR_CHARACTERS: dict[Separator, str] = {"semicolon": ";", "tab": "\t", "comma": ",", "pipe": "|"}
_SPACED_TOKENS: dict[Separator, re.Pattern[str]] = {
    "aligned": re.compile(r'"(?:[^"]|""){0,500}"|[^ \t]+(?: [^ \t]+)*'),
    "space": re.compile(r'"(?:[^"]|""){0,500}"|[^ \t]+'),
}
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n|$)', re.IGNORECASE)
_QUOTED_LINE = re.compile(r'"(?:[^"]|"")*+"')
_UNSPLIT = re.compile(r'[\d"][,;\t|]|[,;\t|][-."]?\d')
_SAMPLED_LINES = 100
_SAMPLED_CHARACTERS = 2000
_UNSPLIT_WEIGHT = 0.25  # The factor on a row's score if a cell seems to hold a number and another separator.
# Spaces also occur inside names and dates, so they must do clearly better than a real separator.
_SEPARATOR_WEIGHTS: dict[Separator, float] = {"aligned": 0.85, "space": 0.8}


def read_text(text: str, encoding: str, options: ReadOptions, limits: Limits) -> Grid:
    if re.match(r"\s*<[!?a-zA-Z][^,;\t\n]*>\s*<", text[:1000]):
        raise UnreadableFile(f"The file holds XML or HTML, not a table. {FORMATS_HINT}")
    separator = options.separator
    if declared := _DECLARATION.match(text):
        text = text[declared.end() :]
        separator = separator or next(
            (name for name, character in _SEPARATOR_CHARACTERS.items() if character == declared[1]), None
        )
    content = (text if text.endswith("\n") else text + "\n").encode(errors="replace")
    del text
    limits.check_extent(content.count(b"\n") - 1, 1)
    # Each line keeps its end, so that none has to be copied.
    lines = Cells.within(content, np.append(0, np.flatnonzero(np.frombuffer(content, np.uint8) == ord("\n")) + 1))
    if all(_QUOTED_LINE.fullmatch(line) for line in _sample(lines) if line):
        # A spreadsheet that opened a CSV into one column quotes each whole line when it saves it.
        lines = Cells.of([_unquote(line[:-1]) + "\n" for line in lines])
    separator = separator or _choose_separator(lines)
    grid = partial(Grid, format="text", encoding=encoding, separator=separator)
    if separator in _SPACED_TOKENS:
        return grid(TextRows.of(_split_spaced(lines, separator, limits), limits))
    character = _SEPARATOR_CHARACTERS[separator]
    limits.check_cells(content.count(character.encode()) + len(lines))
    if b'"' not in content:  # Arrow splits several times as fast as `csv`. Its own reader takes no ragged rows.
        cells, starts = lines.split(character)
        return grid(_trimmed(TextRows(Cells.joined([cells, EMPTY_CELL]), starts), limits))
    try:
        numbers = array("q", [1])
        rows = TextRows.of(_split_records(lines, character, numbers), limits)
    except csv.Error:  # A stray quote must not swallow the rows below it.
        return grid(TextRows.of(_split_lines((line[:-1] for line in lines), separator), limits))
    return grid(_trimmed(rows, limits), lines=np.frombuffer(numbers, np.int64)[:-1])


def _trimmed(rows: TextRows, limits: Limits) -> TextRows:
    limits.check_extent(1, int(rows.widths.max(initial=0)))
    return TextRows(rows.cells.trimmed(), rows.starts)


def _sample(lines: Cells) -> list[str]:
    """Return the first lines and others spread over the file, without their line ends."""
    spread = np.arange(_SAMPLED_LINES, len(lines), len(lines) // _SAMPLED_LINES + 1)
    return [line[:-1] for line in (*lines.between(0, _SAMPLED_LINES), *lines.take(spread))]


def _choose_separator(lines: Cells) -> Separator:
    sample = [line[:_SAMPLED_CHARACTERS] for line in _sample(lines)]

    def score(separator: Separator) -> float:
        total = 0.0
        for row in _split_lines(sample, separator):
            kinds = list(zip(row, map(kind_of, row), strict=True))
            bare = sum(len(cell.replace(" ", "")) for cell, kind in kinds if kind not in ("text", "empty"))
            is_clean = not any(kind == "text" and _UNSPLIT.search(cell) for cell, kind in kinds)
            if len(row) > 1:
                total += bare * (1 if is_clean else _UNSPLIT_WEIGHT)
        return total * _SEPARATOR_WEIGHTS.get(separator, 1)

    return max([*_SEPARATOR_CHARACTERS, *_SPACED_TOKENS], key=score)


def _split_records(lines: Cells, character: str, numbers: "array[int]") -> Iterator[list[str]]:
    """Yield CSV records, which may span lines, and append to `numbers` the line on which each next one starts."""
    reader = csv.reader(lines, delimiter=character, skipinitialspace=True, strict=True)
    for cells in reader:
        numbers.append(reader.line_num + 1)
        yield cells


def _split_lines(lines: Iterable[str], separator: Separator) -> Iterator[TextRow]:
    """Split each line by itself, so that an unbalanced quote affects no other."""
    for number, line in enumerate(lines, 1):
        if separator in _SPACED_TOKENS:
            yield tuple(map(_unquote, _SPACED_TOKENS[separator].findall(line)))
            continue
        quoting: Literal[0, 3] = csv.QUOTE_NONE if line.count('"') % 2 else csv.QUOTE_MINIMAL
        try:
            cells = next(
                csv.reader([line], delimiter=_SEPARATOR_CHARACTERS[separator], skipinitialspace=True, quoting=quoting)
            )
        except csv.Error as error:
            raise UnreadableFile(f"Row {number} cannot be split: {error}. Shorten or delete it.") from None
        yield tuple(map(str.strip, cells))


def _unquote(token: str) -> str:
    return (token[1:-1].replace('""', '"') if token[:1] == token[-1:] == '"' else token).strip()


def _split_spaced(lines: Cells, separator: Separator, limits: Limits) -> Iterator[TextRow]:
    """Split lines at spaces.

    These leave no trace of an empty cell, so a short row is filled out only if it lines up.
    """
    for at in np.flatnonzero(lines.sizes > MAX_COLUMNS).tolist():  # Count a huge line's cells without making them.
        limits.check_extent(1, _SPACED_TOKENS[separator].subn("", lines[at], MAX_COLUMNS + 1)[1])
    sample = _sample(lines)
    widths = [len(row) for row in _split_lines(sample, separator)]
    width = Counter(filter(None, widths)).most_common(1)[0][0] if any(widths) else 0
    template = next((line for line, count in zip(sample[::-1], widths[::-1], strict=True) if count == width), "")
    spans = [token.span() for token in _SPACED_TOKENS[separator].finditer(template)]
    starts = {start: place for place, (start, _) in enumerate(spans)}
    ends = {end: place for place, (_, end) in enumerate(spans)}
    for line, row in zip(lines, _split_lines((line[:-1] for line in lines), separator), strict=True):
        if 1 < len(row) < width <= 4 * len(row) and "  " in template and kind_of(row[-1]) == "number":
            places = [
                ends.get(token.end(), starts.get(token.start()))
                for token in _SPACED_TOKENS[separator].finditer(line[:-1])
            ]
            if None not in places and len(set(places)) == len(row):
                placed = dict(zip(places, row, strict=True))
                row = tuple(placed.get(place, "") for place in range(width))
        yield row
