"""Finds the column names among the rows above the data, and cuts the data into columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pairgp.model.plumbing.arrays import Indices
from pairgp.tables.cells.body import TableBody, year_in
from pairgp.tables.cells.cells import EMPTY_CELL, Cells
from pairgp.tables.cells.columns import TIME_WORDS, Column, tidy, unique_names, words_of
from pairgp.tables.cells.date_shapes import PART_OF_YEAR
from pairgp.tables.cells.grid import Grid, TextRow, cell_at
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.limits import Limits
from pairgp.tables.options import ReadOptions, UnreadableFile
from pairgp.tables.reading import Journal, name_rows

_MAX_HEADER_ROWS = 12  # The header is looked for among this many rows above the data.
_PREAMBLE_ROWS = 60  # Rows above the data that are searched for a time zone.
_PREAMBLE_CHARACTERS = 500  # Characters kept of each such row, and of a caption.
_UNIT_WEIGHT = 0.4  # What a cell that looks like a unit adds to a row's score as the header. A name adds 1.
_APART_WEIGHT = 0.6  # The factor on that score if an empty row lies between the row and the data.
_CORNER_WORDS = TIME_WORDS | {"labels", "zeilenbeschriftungen"}  # A pivot table starts with "Row Labels".
_TITLE_LABELS = ("title", "series title", "series name", "name", "description")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-=:+ ]+|[%°$€£].{0,3}|units?|deg ?\w?|[kmµucn]?(m|g|s|l|w|wh|v|pa|hz|mol)[23²³]?(/\w{1,3})?"
    r"|[hk]pa|m?bar|pp[mb]|rpm|psi|usd|eur|utc|yr|mo|dy|hr|mn|min|sec|volts|yyyy\W?mm\W?dd.*|hh:mm.*|\d+[sdn]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class RawTable:
    """A table cut into named columns, whose cells are still text."""

    columns: list[Column]
    header_row: int | None
    preamble: list[str]
    """The last rows before the data, such as a title and metadata."""
    title: str = ""


def cut_columns(grid: Grid, body: TableBody, options: ReadOptions, limits: Limits, journal: Journal) -> RawTable:
    """Find a table's header, and cut its data into columns."""
    data = np.frombuffer(body.data, np.int64)
    widths = grid.rows.widths[data]
    width = int(widths[np.bincount(widths)[widths].argmax()])  # The commonest, and of several the first.
    sample = [grid.rows[at] for at in body.data[:: len(body.data) // 200 + 1]]
    used = sorted({place for row in sample for place, cell in enumerate(row[:width]) if cell})
    journal.skip(grid.numbers[body.above], "above the data, and not the header")
    header = _choose_header(grid, body, used, options)
    if header is not None:
        del journal.skips[grid.numbers[header]]
        names = _align_names(_uncomment(grid, header, width), sample, width, grid, int(grid.numbers[header]))
        others = [grid.rows[at] for at in body.above if 0 < abs(at - header) <= 3]
        if any(map(PART_OF_YEAR.fullmatch, names)):  # The row of years above a pivot's months passes for data.
            above = [grid.rows[at] for at in range(max(header - 2, 0), header)]
            others = [row for row in above if any(map(year_in, row[1:]))] or others
        _complete_names(names, others, used)
    elif options.header_row is None and (listed := _listed_names(grid, body, width)):
        names = listed
    else:
        names = [""] * width
        journal.warn(
            "no_header", "No row names the columns, so they are numbered. If one does, set the option header_row."
        )

    data = _regular_rows(grid, data, len(names), width, journal)
    limits.check_extent(len(data), len(names))
    unique = unique_names(names)
    if repeated := [new for old, new in zip(names, unique, strict=True) if tidy(old) not in ("", new)]:
        journal.warn("names_repeated", f"Columns that share a name were numbered, such as {repeated[0]!r}.")
    columns = []
    numbers = grid.numbers[data]
    below = [grid.rows[at] for at in body.above[-3:] if header is not None and at > header]
    for place, name in enumerate(unique):
        cells = without_missing(grid.rows.column(place, data), name, options)
        if names[place] or cells.are_filled.any():
            caption = " ".join(row[place] for row in below if place < len(row))[:_PREAMBLE_CHARACTERS]
            columns.append(Column(name, cells, numbers, bool(names[place]), caption, place))

    before = np.flatnonzero(grid.rows.filled()[: data[0]])[-_PREAMBLE_ROWS:]
    preamble = [" ".join(grid.rows[at])[:_PREAMBLE_CHARACTERS] for at in before if at != header]
    titles = [grid.rows[at] for at in before if header is not None and at < header]
    title = tidy("".join(titles[0])) if len(titles) == 1 and sum(map(bool, titles[0])) == 1 else ""
    return RawTable(columns, None if header is None else int(grid.numbers[header]), preamble, title)


def join_tables(tables: Sequence[RawTable], limits: Limits, journal: Journal) -> RawTable:
    """Join tables that lie under each other into one. The rows are matched by their first cells."""
    if len(tables) == 1:
        return tables[0]
    keys = Cells.joined([table.columns[0].cells for table in tables])
    rows = np.concatenate([table.columns[0].rows for table in tables])
    places = keys.distinct[1]
    firsts = np.unique(places, return_index=True)[1]
    limits.check_extent(len(firsts), sum(len(table.columns) for table in tables))
    columns = [replace(tables[0].columns[0], cells=keys.take(firsts), rows=rows[firsts])]
    start = 0
    for key, *others in (table.columns for table in tables):
        # Where each joined row lies in this table. One that it lacks points past its end, at an empty cell.
        count = len(key.rows)
        positions = np.full(len(firsts), count)
        positions[places[start : start + count]] = np.arange(count)
        start += count
        numbers = np.where(positions < count, np.append(key.rows, 0)[positions], rows[firsts])
        columns += [
            replace(column, cells=Cells.joined([column.cells, EMPTY_CELL]).take(positions), rows=numbers)
            for column in others
        ]
    journal.warn(
        "tables_joined",
        f"{len(tables)} tables that share {columns[0].name!r} were read as one. To pick one, set "
        "the option header_row.",
    )
    return replace(tables[0], columns=columns)


def without_missing(cells: Cells, name: str, options: ReadOptions) -> Cells:
    """Empty the cells that hold a word which the options say means missing in that column."""
    words = [word for word in options.missing_in(name) if word and kind_of(word) != "number"]
    return cells.without(words) if words else cells


def _choose_header(grid: Grid, body: TableBody, used: Sequence[int], options: ReadOptions) -> int | None:
    """Return the row with the most distinct names. Titles and group names have few, and units count for little."""
    if options.header_row is not None:
        return body.above[0] if options.header_row else None

    is_dated = any("date" in map(kind_of, grid.rows[body.data[at]]) for at in (0, len(body.data) // 2))

    def score(at: int) -> tuple[float, int]:
        row = _uncomment(grid, at, used[-1] + 1)
        cells = [row[place] for place in used if cell_at(row, place)]
        is_prose = grid.separator == "space" and len(row) > len(used)
        is_numbers = is_dated and all(kind_of(cell) == "number" for cell in row)
        is_fact = is_dated and len(cells) == 2 and kind_of(cells[1]) == "date"  # Such as a day of release.
        if is_numbers or is_fact or len(cells) < len(used) / 2 or (len(cells) < 2 and row[:1] != ("",)) or is_prose:
            return 0, at
        names = {cell: _UNIT_WEIGHT if _UNIT.fullmatch(cell[:60]) else 1 for cell in cells}
        names_time = any(_CORNER_WORDS.intersection(words_of(cell)[:2]) for cell in cells[:3] + cells[-1:])
        # An empty row sets metadata apart from the table.
        is_apart = not all(any(grid.rows[below]) for below in range(at, min(body.data[0], at + _MAX_HEADER_ROWS)))
        return (sum(names.values()) + names_time / 2) * (_APART_WEIGHT if is_apart else 1), at

    candidates = body.above[-_MAX_HEADER_ROWS:]
    points, best = max(map(score, candidates), default=(0, 0))
    if not points:
        return None
    # A block of metadata, with no header after it, names its one series in its title.
    titles = [at for at in candidates if grid.rows[at][0].lower() in _TITLE_LABELS and score(at)[0] == points]
    return titles[0] if titles and score(candidates[-1])[0] < points else best


def _uncomment(grid: Grid, at: int, width: int) -> TextRow:
    """Return a row without the # that makes a header a comment."""
    row = grid.rows[at]
    if row[:1] == ("#",) and grid.separator in ("space", "aligned") and len(row) > width:
        return row[1:]
    if len(row) > 1 and row[0].startswith("#") and row[0] != "#":
        return (row[0].lstrip("# "), *row[1:])
    return row


def _align_names(header: TextRow, sample: list[TextRow], width: int, grid: Grid, number: int) -> list[str]:
    """Return a name for each cell of a row, also where the header is one name short."""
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


def _complete_names(names: list[str], others: list[TextRow], used: Sequence[int]) -> None:
    """Fill in blank names and tell equal ones apart, in place, from the other rows of a header that has several."""
    for row in reversed(others):
        if len(row) != len(names):
            continue
        if not any(row[1:]):
            if row[0].lower() in TIME_WORDS:  # Data frames put the name of their index on a row of its own.
                names[0] = row[0]
            continue
        counts = Counter(names)
        group = ""
        for place in used:
            if place >= len(names):
                break
            group = row[place] or group
            if not names[place]:
                names[place] = "" if _UNIT.fullmatch(row[place][:60]) else row[place]
            elif counts[names[place]] > 1 or (year_in(group) and PART_OF_YEAR.fullmatch(names[place])):
                names[place] = f"{group} {names[place]}"


def _listed_names(grid: Grid, body: TableBody, width: int) -> list[str]:
    """Return the names in a Geo-EAS or GSLIB file, which gives the number of columns and then one name a line."""
    listed = [" ".join(grid.rows[at]) for at in body.above[-width:]]
    count = grid.rows[body.above[-width - 1]] if len(body.above) > width else ()
    return listed if count[:1] == (str(width),) else []


def _regular_rows(grid: Grid, data: Indices, name_count: int, width: int, journal: Journal) -> Indices:
    """Return the rows of `data` whose cells can be matched to the columns, and note the others as skipped."""
    widths = grid.rows.widths[data]
    long = grid.rows.filled(name_count)[data] > 0
    unclear = (widths < name_count) & (grid.separator in ("space", "aligned"))
    journal.skip(grid.numbers[data[long]], "more cells than there are columns")
    journal.skip(grid.numbers[data[unclear]], "too few cells to tell which is missing")
    kept: Indices = data[~long & ~unclear]
    short = grid.numbers[data[~unclear & (widths < min(name_count, width))]].tolist()
    if len(kept) <= len(data) / 2:
        raise UnreadableFile(
            f"Most rows do not have the header's {name_count} cells. Mark missing values and quote cells that hold the "
            "separator, or set the option separator or header_row."
        )
    if short:
        journal.warn(
            "short_rows", f"Too few cells in {name_rows(short)}. The last columns were taken to be missing there."
        )
    return kept
