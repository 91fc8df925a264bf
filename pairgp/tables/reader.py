"""The steps from a file's bytes to its series."""

from dataclasses import dataclass, replace
from typing import Literal

from pairgp.errors import list_names
from pairgp.model.notices import Notice
from pairgp.model.series import Series
from pairgp.settings import Settings
from pairgp.tables.body import NO_TABLE, find_body
from pairgp.tables.columns import Column, number_repeats
from pairgp.tables.delimited import read_text
from pairgp.tables.header import cut_columns
from pairgp.tables.layouts import Arrangement, arrange
from pairgp.tables.limits import Limits
from pairgp.tables.numbers import NumberReader
from pairgp.tables.options import ReadOptions, UnreadableFile
from pairgp.tables.reading import ColumnReading, Journal, PreviewRow, Reading
from pairgp.tables.stand_ins import warn_of_stand_ins
from pairgp.tables.workbook import is_workbook, read_workbook

_PREVIEW_ROWS = 10
_PREVIEW_CHARACTERS = 200


@dataclass(frozen=True)
class Table:
    series: list[Series]
    input_names: tuple[str, ...]
    input_kind: Literal["number", "datetime"]
    """Times are epoch seconds."""
    reading: Reading
    warnings: list[Notice]


def read_table(content: bytes, options: ReadOptions | None = None, settings: Settings | None = None) -> Table:
    """Reads CSV, TSV, whitespace-separated text or xlsx, or raises `InvalidInput` with the cause and the remedy.

    The limits are those of `settings`, or else of the environment.
    """
    options, limits, journal = options or ReadOptions(), Limits(settings or Settings()), Journal()
    if is_workbook(content):
        grid = read_workbook(content, options.sheet, limits, journal)
    else:
        grid = read_text(content, options, limits, journal)
    if not any(map(any, grid.rows)):
        raise UnreadableFile(f"The {'sheet' if grid.sheet else 'file'} is empty. Send a table with a header and rows.")
    frame = cut_columns(grid, find_body(grid, options.header_row, journal), options, limits, journal)
    if not frame.columns:
        raise UnreadableFile(NO_TABLE)
    grid.rows.clear()  # The columns hold the cells now.
    numbers = NumberReader(frame.columns, options, grid.separator, journal)
    found = arrange(frame, options, numbers, limits, journal)
    series = _series_with_values(found, frame.columns, journal)
    warn_of_stand_ins(series, journal)
    rows = frame.columns[0].rows
    reading = Reading(
        format="text" if grid.sheet is None else "xlsx",
        encoding=grid.encoding,
        separator=grid.separator,
        sheet=grid.sheet,
        sheets=grid.sheets,
        decimal=numbers.decimal,
        date_format=found.inputs.date_format,
        layout=found.layout,
        header_row=frame.header_row,
        rows=sum(row not in journal.skips for row in rows),
        columns=[ColumnReading(one.name, one.kind, found.roles.get(one, "ignored")) for one in frame.columns],
        skipped=journal.skipped(),
        skipped_count=len(journal.skips),
        preview=[
            PreviewRow(row, [str(one.cells[at])[:_PREVIEW_CHARACTERS] for one in frame.columns])
            for at, row in enumerate(rows[:_PREVIEW_ROWS])
        ],
    )
    return Table(series, found.inputs.names, found.inputs.kind, reading, journal.warnings())


def _series_with_values(found: Arrangement, columns: list[Column], journal: Journal) -> list[Series]:
    series = [one for one in found.series if len(one)]
    if not series:
        raise UnreadableFile(
            f"No column has values beside the input {list_names(found.inputs.names)}. The columns are "
            f"{list_names(one.name for one in columns)}. Check the options input, value, decimal and missing."
        )
    unused = [one for one in columns if one not in found.roles]
    empty = [one.name for one in found.series if not len(one)] + [one.name for one in unused if one.kind == "empty"]
    if empty:
        journal.warn("all_values_missing", f"Dropped for having no values: {list_names(empty)}.")
    if ignored := [one.name for one in unused if one.kind != "empty"]:
        journal.warn(
            "columns_ignored",
            f"Not used: {list_names(ignored)}. To use one, name it in the option input, output or value.",
        )
    names = number_repeats([one.name for one in series])
    return [replace(one, name=name, kind=found.inputs.kind) for one, name in zip(series, names, strict=True)]
