"""Finds the column names among the rows above the data, and cuts the data into columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pairgp.model.plumbing.arrays import Indices
from pairgp.tables.cells.body import Body, year_in
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import TIME_WORDS, Column, number_repeats, tidy, words_of
from pairgp.tables.cells.date_shapes import PART_OF_YEAR
from pairgp.tables.cells.grid import Grid, Row
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.limits import Limits
from pairgp.tables.options import ReadOptions, UnreadableFile
from pairgp.tables.reading import Journal, name_rows

_HEADER_ROWS, _PREAMBLE_ROWS, _PREAMBLE_CHARACTERS = 12, 60, 500
_CORNER_WORDS = TIME_WORDS | {"labels", "zeilenbeschriftungen"}  # A pivot table starts with "Row Labels".
_TITLES = ("title", "series title", "series name", "name", "description")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-=:+ ]+|[%°$€£].{0,3}|units?|deg ?\w?|[kmµucn]?(m|g|s|l|w|wh|v|pa|hz|mol)[23²³]?(/\w{1,3})?"
    r"|[hk]pa|m?bar|pp[mb]|rpm|psi|usd|eur|utc|yr|mo|dy|hr|mn|min|sec|volts|yyyy\W?mm\W?dd.*|hh:mm.*|\d+[sdn]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Frame:
    columns: list[Column]
    header_row: int | None
    preamble: list[str]
    """The last rows before the data, such as a title and metadata."""
    title: str = ""


def cut_columns(grid: Grid, body: Body, options: ReadOptions, limits: Limits, journal: Journal) -> Frame:
    data = np.frombuffer(body.data, np.int64)
    widths = grid.rows.widths[data]
    width = int(widths[np.bincount(widths)[widths].argmax()])
    sample = [grid.rows[at] for at in body.data[:: len(body.data) // 200 + 1]]
    used = sorted({place for row in sample for place, cell in enumerate(row[:width]) if cell})
    journal.skip(grid.numbers[body.above], "above the data, and not the header")
    header = _choose_header(grid, body, used, options)
    if header is not None:
        del journal.skips[grid.numbers[header]]
        names = _align(_uncomment(grid, header, width), sample, width, grid, int(grid.numbers[header]))
        others = [grid.rows[at] for at in body.above if 0 < abs(at - header) <= 3]
        if any(map(PART_OF_YEAR.fullmatch, names)):  # The row of years above a pivot's months passes for data.
            above = [grid.rows[at] for at in range(max(header - 2, 0), header)]
            others = [row for row in above if any(map(year_in, row[1:]))] or others
        _complete(names, others, used)
    elif options.header_row is None and (listed := _listed_names(grid, body, width)):
        names = listed
    else:
        names = [""] * width
        journal.warn(
            "no_header", "No row names the columns, so they are numbered. If one does, set the option header_row."
        )
    data = _regular_rows(grid, data, len(names), width, journal)
    limits.check_extent(len(data), len(names))
    unique = number_repeats([tidy(name) or f"column {place}" for place, name in enumerate(names, 1)])
    if repeated := [new for old, new in zip(names, unique, strict=True) if tidy(old) not in ("", new)]:
        journal.warn("names_repeated", f"Columns that share a name were numbered, such as {repeated[0]!r}.")
    columns, numbers = [], grid.numbers[data]
    below = [grid.rows[at] for at in body.above[-3:] if header is not None and at > header]
    for place, name in enumerate(unique):
        cells = without_missing(grid.rows.cells.take(grid.rows.places(place, data)), name, options)
        if names[place] or cells.are_filled.any():
            caption = " ".join(row[place] for row in below if place < len(row))[:_PREAMBLE_CHARACTERS]
            columns.append(Column(name, cells, numbers, bool(names[place]), caption, place))
    before = np.flatnonzero(grid.rows.filled()[: data[0]])[-_PREAMBLE_ROWS:]
    preamble = [" ".join(grid.rows[at])[:_PREAMBLE_CHARACTERS] for at in before if at != header]
    titles = [grid.rows[at] for at in before if header is not None and at < header]
    title = tidy("".join(titles[0])) if len(titles) == 1 and sum(map(bool, titles[0])) == 1 else ""
    return Frame(columns, None if header is None else int(grid.numbers[header]), preamble, title)


def joined_frames(frames: Sequence[Frame], limits: Limits, journal: Journal) -> Frame:
    """Tables that lie under each other, as one. The rows are matched by their first cells."""
    if len(frames) == 1:
        return frames[0]
    keys, rows = (
        Cells.joined([one.columns[0].cells for one in frames]),
        np.concatenate([one.columns[0].rows for one in frames]),
    )
    places = keys.distinct[1]
    firsts = np.unique(places, return_index=True)[1]
    limits.check_extent(len(firsts), sum(len(one.columns) for one in frames))
    columns, start = [replace(frames[0].columns[0], cells=keys.take(firsts), rows=rows[firsts])], 0
    for key, *others in (one.columns for one in frames):
        own = np.full(len(firsts), len(key.rows))
        own[places[start : (start := start + len(key.rows))]] = np.arange(len(key.rows))
        numbers = np.where(own < len(key.rows), np.append(key.rows, 0)[own], rows[firsts])
        columns += [
            replace(one, cells=Cells.joined([one.cells, Cells.of([""])]).take(own), rows=numbers) for one in others
        ]
    journal.warn(
        "tables_joined",
        f"{len(frames)} tables that share {columns[0].name!r} were read as one. To pick one, set "
        "the option header_row.",
    )
    return replace(frames[0], columns=columns)


def without_missing(cells: Cells, name: str, options: ReadOptions) -> Cells:
    """With the words emptied that stand for missing in that column."""
    words = [word for word in options.missing_in(name) if word and kind_of(word) != "number"]
    return cells.without(words) if words else cells


def _choose_header(grid: Grid, body: Body, used: Sequence[int], options: ReadOptions) -> int | None:
    """The row with the most distinct names. Titles and group names have few, and units do not count."""
    if options.header_row is not None:
        return body.above[0] if options.header_row else None

    is_dated = any("date" in map(kind_of, grid.rows[body.data[at]]) for at in (0, len(body.data) // 2))

    def score(at: int) -> tuple[float, int]:
        row = _uncomment(grid, at, used[-1] + 1)
        cells = [row[place] for place in used if place < len(row) and row[place]]
        is_prose = grid.separator == "space" and len(row) > len(used)
        is_numbers = is_dated and all(kind_of(cell) == "number" for cell in row)
        is_fact = is_dated and len(cells) == 2 and kind_of(cells[1]) == "date"  # Such as a day of release.
        if is_numbers or is_fact or len(cells) < len(used) / 2 or (len(cells) < 2 and row[:1] != ("",)) or is_prose:
            return 0, at
        names = {cell: 0.4 if _UNIT.fullmatch(cell[:60]) else 1 for cell in cells}
        names_time = any(_CORNER_WORDS.intersection(words_of(cell)[:2]) for cell in cells[:3] + cells[-1:])
        # An empty row sets metadata apart from the table.
        is_apart = not all(any(grid.rows[below]) for below in range(at, min(body.data[0], at + _HEADER_ROWS)))
        return (sum(names.values()) + names_time / 2) * (0.6 if is_apart else 1), at

    points, best = max(map(score, body.above[-_HEADER_ROWS:]), default=(0, 0))
    # A block of metadata, with no header after it, names its one series in its title.
    titles = [at for at in body.above[-_HEADER_ROWS:] if grid.rows[at][0].lower() in _TITLES and score(at)[0] == points]
    return (titles[0] if titles and score(body.above[-1])[0] < points else best) if points else None


def _uncomment(grid: Grid, at: int, width: int) -> Row:
    row = grid.rows[at]
    if row[:1] == ("#",) and grid.separator in ("space", "aligned") and len(row) > width:
        return row[1:]
    if len(row) > 1 and row[0].startswith("#") and row[0] != "#":
        return (row[0].lstrip("# "), *row[1:])
    return row


def _align(header: Row, sample: list[Row], width: int, grid: Grid, number: int) -> list[str]:
    """A name for each cell of a row, where the header has one too few or too many."""
    names = list(header)
    full = [row for row in sample if len(row) == width]
    if len(names) >= width or not full or not any(any(row[len(names) :]) for row in full):
        return names
    kinds = list(map(kind_of, full[0]))
    if names and len(names) == width - 1:
        if grid.separator == "space" and "clock" in kinds[1:]:
            names.insert(kinds.index("clock", 1), "")
            return names
        # R and pandas leave the row names without a heading.
        firsts = [row[0] for row in full]
        is_counter = all(map(str.isdecimal, firsts)) and firsts[0] in ("0", "1")
        is_split_number = grid.separator == "comma" and not any("." in cell for row in full for cell in row)
        is_key = (is_counter and not is_split_number) or (
            kinds[0] != "number" and not TIME_WORDS.intersection(words_of(names[0]))
        )
        if is_key and len(set(firsts)) == len(firsts):
            return ["", *names]
    raise UnreadableFile(
        f"The header in row {number} has {len(names)} names, but the rows have {width} cells. Name every column and "
        "quote cells that hold the separator, or set the option separator or header_row."
    )


def _complete(names: list[str], others: list[Row], used: Sequence[int]) -> None:
    """Fills blank names and tells equal ones apart, from the other rows of a header that has several."""
    for row in reversed(others):
        if len(row) != len(names):
            continue
        if not any(row[1:]):
            if row[0].lower() in TIME_WORDS:  # Data frames put the name of their index on a row of its own.
                names[0] = row[0]
            continue
        counts, group = Counter(names), ""
        for place in (place for place in used if place < len(names)):
            group = row[place] or group
            if not names[place]:
                names[place] = "" if _UNIT.fullmatch(row[place][:60]) else row[place]
            elif counts[names[place]] > 1 or (year_in(group) and PART_OF_YEAR.fullmatch(names[place])):
                names[place] = f"{group} {names[place]}"


def _listed_names(grid: Grid, body: Body, width: int) -> list[str]:
    """Geo-EAS and GSLIB files give the number of columns, then one name a line."""
    listed = [" ".join(grid.rows[at]) for at in body.above[-width:]]
    count = grid.rows[body.above[-width - 1]] if len(body.above) > width else ()
    return listed if count[:1] == (str(width),) else []


def _regular_rows(grid: Grid, data: Indices, names: int, width: int, journal: Journal) -> Indices:
    """Leaves out the rows whose cells cannot be matched to columns."""
    widths = grid.rows.widths[data]
    long, unclear = grid.rows.filled(names)[data] > 0, (widths < names) & (grid.separator in ("space", "aligned"))
    journal.skip(grid.numbers[data[long]], "more cells than there are columns")
    journal.skip(grid.numbers[data[unclear]], "too few cells to tell which is missing")
    kept: Indices = data[~long & ~unclear]
    short = grid.numbers[data[~unclear & (widths < min(names, width))]].tolist()
    if len(kept) <= len(data) / 2:
        raise UnreadableFile(
            f"Most rows do not have the header's {names} cells. Mark missing values and quote cells that hold the "
            "separator, or set the option separator or header_row."
        )
    if short:
        journal.warn(
            "short_rows", f"Too few cells in {name_rows(short)}. The last columns were taken to be missing there."
        )
    return kept
