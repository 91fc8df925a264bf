"""Rows to series: the transposed layout."""

import re
from collections import defaultdict

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.plumbing.arrays import Indices, Matrix
from pairgp.tables.cells.body import year_in
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import Column, find_columns, number_repeats
from pairgp.tables.cells.date_shapes import MONTHS
from pairgp.tables.cells.header import Frame
from pairgp.tables.cells.pivots import SUBTOTAL, TOTAL
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.options import UnreadableFile
from pairgp.tables.reading import Journal, quote
from pairgp.tables.series.assembly import Arrangement, Context, keys_at, roles_of, series_of
from pairgp.tables.series.axes import is_axis_name
from pairgp.tables.series.labels import is_code_name, label_rows, name_of, telling_apart

FEWEST_STEPS, FEWEST_NUMBERED = 3, 8  # Columns with a running number: if their name is a step's, and if it is any.
_NUMBERED = re.compile(r"([^\W\d_][^\d]{0,30}?)[ _.-]?(\d{1,6})")
_STEP = re.compile(r"(.*[ _])?([dwmqy]|wk|kw|day|week|month|quarter|year|hour|period|step|tag|woche|monat)[ _.-]?\d+")


def looks_transposed(columns: list[Column]) -> bool:
    if not any(one.is_named for one in columns):
        return False
    numeric = [one for one in columns if one.kind in ("number", "empty")]
    headings, runs = _headings(columns), _numbered_runs(columns)
    headed, others = [one for one in numeric if one in headings], [one for one in columns if one not in headings]
    is_numbered = bool(runs) and headings == runs[0]
    if (sum(map(len, runs)) if is_numbered else len(headed)) < max(2, len(numeric) / 2):
        return False
    if all(kind_of(one.name) == "date" for one in headed):
        return True
    if any(one.kind in ("date", "clock") and one.distinct > 1 for one in others):
        return False
    others = [one for one in others if not any(one in run for run in runs)]
    if any((one.kind == "number" or is_numbered) and is_axis_name(one) for one in others):
        return False
    if is_numbered:  # Such names may as well be sensors', so each row must have a name of its own.
        names = [
            one
            for one in others[:30]
            if one.kind == "text" or (one.is_whole and is_code_name(one) and _names_step(headed[0]))
        ]
        return bool(names) and label_rows(names)[1].max() + 1 == len(columns[0].rows)
    are_periods = all(year_in(one.name) or kind_of(one.name) == "date" for one in headed)
    return are_periods or any(one.kind == "text" for one in others)


def by_rows(frame: Frame, context: Context) -> Arrangement:
    journal, labels = context.journal, find_columns(frame.columns, context.options.key_columns, "output")
    headings = _headings([one for one in frame.columns if one not in labels])
    if not (headed := list(headings)):
        raise InvalidInput(
            "layout: A transposed table needs numbers or dates in its header. "
            "Set the option header_row, or another layout."
        )
    axis = Column("x", Cells.of(list(headings.values())), np.full(len(headed), frame.header_row or 1))
    inputs, rows = context.inputs_of([axis]), headed[0].rows
    if not len(places := np.flatnonzero(~np.isnan(inputs.x[:, 0]))):
        raise UnreadableFile(f"The header's {quote(headed[0].name)} is no valid date. Set the option date_order.")
    inputs = context.zones.instants(inputs, [axis], [places], np.ones(len(headed), bool))
    context.limits.check_outputs(len(rows))
    if not _heading(headed[0]):
        journal.warn(
            "columns_numbered",
            f"The columns {headed[0].name!r} to {headed[-1].name!r} were read as the steps {axis.cells[0]} to "
            f"{headings[headed[-1]]}. If they are series, set the option layout to wide.",
        )
    others = [one for one in frame.columns if one not in headings]
    texts = [one for one in others if one.kind == "text"] or [one for one in others if not TOTAL.fullmatch(one.name)]
    labels = labels or telling_apart(texts[:30], np.zeros(len(rows), np.int64)) or texts[:1]
    labels.sort(key=frame.columns.index)
    # One column of all the cells, so that a flag or a decimal mark is judged by the whole table.
    cells = Column("the values", Cells.joined([one.cells for one in headed]), np.tile(rows, len(headed)))
    y = context.numbers.read_values(cells).reshape(len(headed), -1)
    context.limits.check_points(int(np.count_nonzero(~np.isnan(y))), 1)
    totals = _totals([*labels, *texts[:3]], y)
    journal.skip(rows[totals], "a total")
    names = _names(labels, rows, frame.title, journal)
    series = [
        series_of(
            name, Meaning(keys_at(labels, at), "value" if labels else None), inputs, places, y[:, at], None, journal
        )
        for at, name in enumerate(names)
        if at not in totals
    ]
    roles = roles_of(output=labels, value=[headed[at] for at in places])
    return Arrangement("transposed", inputs, series, [""] * len(series), roles, {})


def _headings(columns: list[Column]) -> dict[Column, str]:
    """The input that each column stands for: by its name or the number in that, or with no header by its place."""
    if not any(one.is_named for one in columns):
        return {one: str(at) for at, one in enumerate((one for one in columns if one.kind in ("number", "empty")), 1)}
    spelled = {one: heading for one in columns if (heading := _heading(one))}
    return max([spelled, *_numbered_runs(columns)[:1]], key=len)


def _numbered_runs(columns: list[Column]) -> list[dict[Column, str]]:
    """Columns such as d_1, d_2 and so on, each with its number. The longest run is first."""
    runs: dict[str, dict[Column, str]] = defaultdict(dict)
    for one in columns:
        if one.is_named and one.kind in ("number", "empty") and (match := _NUMBERED.fullmatch(one.name.lower())):
            runs[match[1]][one] = str(int(match[2]))
    found = [
        run
        for run in runs.values()
        if len(run) >= (FEWEST_STEPS if _names_step(next(iter(run))) else FEWEST_NUMBERED)
        and set(np.diff(list(map(int, run.values()))).tolist()) in ({1}, {-1})
    ]
    return sorted(found, key=len, reverse=True)


def _names_step(column: Column) -> bool:
    return bool(_STEP.fullmatch(column.name.lower()))


def _heading(column: Column) -> str | None:
    """The input that a column's name spells, if it does."""
    is_input = kind_of(column.name) in ("number", "date", "clock") or column.name.lower() in MONTHS
    return year_in(column.name) or (column.name if is_input and not SUBTOTAL.fullmatch(column.name) else None)


def _names(labels: list[Column], rows: Indices, title: str, journal: Journal) -> list[str]:
    if not labels:
        return [title or "value"] if len(rows) == 1 else [f"row {row}" for row in rows]
    distinct, codes = label_rows(labels)
    named = np.array(list(map(name_of, distinct)), object)[codes]
    given = [name or f"row {row}" for name, row in zip(named, rows, strict=True)]
    if (names := number_repeats(given)) != given:
        journal.warn(
            "names_repeated", "Rows that share a name were numbered. Set the option output to name them better."
        )
    return names


def _totals(labels: list[Column], y: Matrix) -> list[int]:
    """Return the rows that are named as totals, and that end the table or sum up the rows around them."""
    named = {at: cell for one in labels for at, cell in enumerate(one.cells) if SUBTOTAL.fullmatch(cell)}
    sums = np.nancumsum(np.where(np.isin(range(y.shape[1]), list(named)), 0, y), axis=1).T
    sums = np.vstack([0 * sums[0], sums])  # Of the rows before each.

    def is_total(at: int) -> bool:
        runs = sums[-1:] if TOTAL.fullmatch(named[at]) else sums[at] - sums[:at]
        return bool(np.isclose(runs, np.nan_to_num(y[:, at]), rtol=0.01).all(axis=1).any())

    found = [at for at, name in named.items() if is_total(at) or (at == y.shape[1] - 1 and TOTAL.fullmatch(name))]
    return found if len(named) < y.shape[1] else []
