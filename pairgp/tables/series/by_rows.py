"""Makes a series of each row: the transposed layout."""

import re
from collections import defaultdict

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.plumbing.arrays import Indices, Matrix
from pairgp.tables.cells.body import year_in
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import (
    Column,
    excluding,
    find_columns,
    has_header,
    number_repeats,
    numbered_by_place,
    of_kind,
)
from pairgp.tables.cells.date_shapes import MONTHS
from pairgp.tables.cells.header import RawTable
from pairgp.tables.cells.pivots import SUBTOTAL, TOTAL
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.options import UnreadableFile
from pairgp.tables.reading import Journal, quote
from pairgp.tables.series.assembly import Arrangement, ReadContext, keys_at, roles_of, series_of
from pairgp.tables.series.axes import is_axis_name
from pairgp.tables.series.labels import (
    MAX_LABEL_CANDIDATES,
    distinguishing_columns,
    is_code_name,
    label_combinations,
    series_name,
)

_MIN_STEP_COLUMNS = 3  # So many columns such as d_1, d_2, … are inputs if their name is a step's.
_MIN_NUMBERED_COLUMNS = 8  # So many numbered columns are inputs under any name.
_NUMBERED_NAME = re.compile(r"([^\W\d_][^\d]{0,30}?)[ _.-]?(\d{1,6})")
_STEP_NAME = re.compile(
    r"(.*[ _])?([dwmqy]|wk|kw|day|week|month|quarter|year|hour|period|step|tag|woche|monat)[ _.-]?\d+"
)


def looks_transposed(columns: list[Column]) -> bool:
    """Return whether the header holds the inputs, such as years, and each row a series."""
    if not has_header(columns):
        return False
    numeric = of_kind(columns, "number", "empty")
    headings = _headings(columns)
    runs = _numbered_runs(columns)
    headed = [column for column in numeric if column in headings]
    others = excluding(columns, headings)
    is_numbered = bool(runs) and headings == runs[0]
    if (sum(map(len, runs)) if is_numbered else len(headed)) < max(2, len(numeric) / 2):
        return False
    if all(kind_of(column.name) == "date" for column in headed):
        return True
    if any(column.distinct_count > 1 for column in of_kind(others, "date", "clock")):
        return False
    others = excluding(others, set().union(*runs))
    if any((column.is_numeric or is_numbered) and is_axis_name(column) for column in others):
        return False
    if is_numbered:  # Such names may as well be sensors', so each row must have a name of its own.
        names = [
            column
            for column in others[:MAX_LABEL_CANDIDATES]
            if column.kind == "text" or (column.is_whole and is_code_name(column) and _names_step(headed[0]))
        ]
        return bool(names) and label_combinations(names)[1].max() + 1 == len(columns[0].rows)
    are_periods = all(year_in(column.name) or kind_of(column.name) == "date" for column in headed)
    return are_periods or bool(of_kind(others, "text"))


def by_rows(table: RawTable, context: ReadContext) -> Arrangement:
    journal = context.journal
    labels = find_columns(table.columns, context.options.key_columns, "output")
    headings = _headings(excluding(table.columns, labels))
    headed = list(headings)
    if not headed:
        raise InvalidInput(
            "layout: A transposed table needs numbers or dates in its header. "
            "Set the option header_row, or another layout."
        )
    axis = Column("x", Cells.of(list(headings.values())), np.full(len(headed), table.header_row or 1))
    inputs = context.inputs_of([axis])
    rows = headed[0].rows
    places = np.flatnonzero(~np.isnan(inputs.x[:, 0]))
    if not len(places):
        raise UnreadableFile(f"The header's {quote(headed[0].name)} is no valid date. Set the option date_order.")
    inputs = context.zones.instants(inputs, [axis], [places], np.ones(len(headed), bool))
    context.limits.check_outputs(len(rows))
    if not _heading(headed[0]):
        journal.warn(
            "columns_numbered",
            f"The columns {headed[0].name!r} to {headed[-1].name!r} were read as the steps {axis.cells[0]} to "
            f"{headings[headed[-1]]}. If they are series, set the option layout to wide.",
        )

    others = excluding(table.columns, headings)
    texts = of_kind(others, "text") or [column for column in others if not TOTAL.fullmatch(column.name)]
    labels = labels or distinguishing_columns(texts[:MAX_LABEL_CANDIDATES], np.zeros(len(rows), np.int64)) or texts[:1]
    labels.sort(key=table.columns.index)
    # One column of all the cells, so that a flag or a decimal mark is judged by the whole table.
    cells = Column("the values", Cells.joined([column.cells for column in headed]), np.tile(rows, len(headed)))
    y = context.numbers.read_values(cells).reshape(len(headed), -1)
    context.limits.check_points(int(np.count_nonzero(~np.isnan(y))), 1)
    totals = _total_rows([*labels, *texts[:3]], y)
    journal.skip(rows[totals], "a total")
    names = _row_names(labels, rows, table.title, journal)
    series = [
        series_of(
            name, Meaning(keys_at(labels, at), "value" if labels else None), inputs, places, y[:, at], None, journal
        )
        for at, name in enumerate(names)
        if at not in totals
    ]
    roles = roles_of(output=labels, value=[headed[at] for at in places])
    return Arrangement("transposed", inputs, roles, series, [""] * len(series))


def _headings(columns: list[Column]) -> dict[Column, str]:
    """Return the input that each column stands for: its name, the number in that, or with no header its place."""
    if not has_header(columns):
        return numbered_by_place(of_kind(columns, "number", "empty"))
    spelled = {column: heading for column in columns if (heading := _heading(column))}
    return max([spelled, *_numbered_runs(columns)[:1]], key=len)


def _numbered_runs(columns: list[Column]) -> list[dict[Column, str]]:
    """Return runs of columns such as d_1, d_2 and so on, each column with its number. The longest run is first."""
    runs: dict[str, dict[Column, str]] = defaultdict(dict)
    for column in of_kind(columns, "number", "empty"):
        if column.is_named and (match := _NUMBERED_NAME.fullmatch(column.name.lower())):
            runs[match[1]][column] = str(int(match[2]))
    consecutive = [
        run
        for run in runs.values()
        if len(run) >= (_MIN_STEP_COLUMNS if _names_step(next(iter(run))) else _MIN_NUMBERED_COLUMNS)
        and set(np.diff(list(map(int, run.values()))).tolist()) in ({1}, {-1})
    ]
    return sorted(consecutive, key=len, reverse=True)


def _names_step(column: Column) -> bool:
    return bool(_STEP_NAME.fullmatch(column.name.lower()))


def _heading(column: Column) -> str | None:
    """Return the input that a column's name spells, if it spells one."""
    is_input = kind_of(column.name) in ("number", "date", "clock") or column.name.lower() in MONTHS
    return year_in(column.name) or (column.name if is_input and not SUBTOTAL.fullmatch(column.name) else None)


def _row_names(labels: list[Column], rows: Indices, title: str, journal: Journal) -> list[str]:
    if not labels:
        return [title or "value"] if len(rows) == 1 else [f"row {row}" for row in rows]
    distinct, codes = label_combinations(labels)
    named = np.array(list(map(series_name, distinct)), object)[codes]
    given = [name or f"row {row}" for name, row in zip(named, rows, strict=True)]
    if (names := number_repeats(given)) != given:
        journal.warn(
            "names_repeated", "Rows that share a name were numbered. Set the option output to name them better."
        )
    return names


def _total_rows(labels: list[Column], y: Matrix) -> list[int]:
    """Return the rows that are named as totals, and that end the table or sum up the rows around them."""
    named = {at: cell for label in labels for at, cell in enumerate(label.cells) if SUBTOTAL.fullmatch(cell)}
    sums = np.nancumsum(np.where(np.isin(range(y.shape[1]), list(named)), 0, y), axis=1).T
    sums = np.vstack([0 * sums[0], sums])  # Entry i sums the rows before row i.

    def is_total(at: int) -> bool:
        runs = sums[-1:] if TOTAL.fullmatch(named[at]) else sums[at] - sums[:at]
        return bool(np.isclose(runs, np.nan_to_num(y[:, at]), rtol=0.01).all(axis=1).any())

    totals = [at for at, name in named.items() if is_total(at) or (at == y.shape[1] - 1 and TOTAL.fullmatch(name))]
    return totals if len(named) < y.shape[1] else []
