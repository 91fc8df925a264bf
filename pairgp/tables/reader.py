"""The steps from a file's bytes to its series."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pairgp.errors import list_names
from pairgp.model.notices import Notice
from pairgp.model.series import Series
from pairgp.settings import Settings
from pairgp.tables.cells.body import NO_TABLE, find_body
from pairgp.tables.cells.columns import Column, number_repeats
from pairgp.tables.cells.grid import Rows
from pairgp.tables.cells.header import cut_columns
from pairgp.tables.formats.opening import open_grid
from pairgp.tables.limits import Limits
from pairgp.tables.options import ReadOptions, UnreadableFile
from pairgp.tables.reading import ColumnReading, Journal, PreviewRow, Reading
from pairgp.tables.series.assembly import Arrangement, Context
from pairgp.tables.series.layouts import arrange
from pairgp.tables.values.numbers import NumberReader
from pairgp.tables.values.stand_ins import without_stand_ins
from pairgp.tables.values.zones import ZoneReader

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
    time_zone: str | None = None
    """The clock that its days follow, if an option or the file says so."""


def read_table(
    content: bytes, options: ReadOptions | None = None, settings: Settings | None = None, usual_zone: str | None = None
) -> Table:
    """Reads text, a workbook, Parquet or JSON, packed or not, or raises `InvalidInput` with the cause and the remedy.

    The limits are those of `settings`, or else of the environment. `usual_zone` is for a file that names none.
    """
    options, limits, journal = options or ReadOptions(), Limits(settings or Settings(), len(content)), Journal()
    grid = open_grid(content, options, limits, journal)
    if not grid.rows.cells.are_filled.any():
        raise UnreadableFile(f"The {'sheet' if grid.sheet else 'file'} is empty. Send a table with a header and rows.")
    options = options.model_copy(
        update={name: one for name, one in grid.known.items() if getattr(options, name) in (None, (), [])}
    )
    frame = cut_columns(grid, find_body(grid, options.header_row, journal), options, limits, journal)
    if not frame.columns:
        raise UnreadableFile(NO_TABLE)
    grid = replace(grid, rows=Rows.of([], limits))  # The columns hold the cells now.
    numbers = NumberReader(frame.columns, options, grid.separator, journal)
    zones = ZoneReader(options.time_zone, usual_zone, frame.preamble, frame.columns, journal)
    found = arrange(frame, Context(options, numbers, zones, limits, journal))
    _check_missing(options, [*(one.name for one in found.series), *(one.name for one in frame.columns)], journal)
    found = replace(found, series=without_stand_ins(found.series, found.origins, options, journal))
    series, rows = _series_with_values(found, frame.columns, journal), frame.columns[0].rows
    reading = Reading(
        format=grid.format,
        encoding=grid.encoding,
        separator=grid.separator,
        sheet=grid.sheet,
        sheets=grid.sheets,
        decimal=numbers.decimal,
        date_format=found.inputs.date_format,
        layout=found.layout,
        header_row=frame.header_row,
        rows=int(np.count_nonzero(~np.isin(rows, list(journal.skips)))),
        columns=[ColumnReading(one.name, one.kind, found.roles.get(one, "ignored")) for one in frame.columns],
        skipped=journal.skipped(),
        skipped_count=len(journal.skips),
        preview=[
            PreviewRow(row, [one.cells[at][:_PREVIEW_CHARACTERS] for one in frame.columns])
            for at, row in enumerate(rows[:_PREVIEW_ROWS].tolist())
        ],
        time_zone=zones.used,
    )
    zone = (zones.used or options.time_zone) if found.inputs.kind == "datetime" else None
    return Table(series, found.inputs.names, found.inputs.kind, reading, journal.warnings(), zone)


def _check_missing(options: ReadOptions, names: list[str], journal: Journal) -> None:
    """No refusal, as the same options may go with files that lack the column."""
    known = {"*", *map(str.casefold, names)}
    if unknown := [name for name, _ in options.missing_by_column if name and name.casefold() not in known]:
        journal.warn("unknown_column", f"The option missing names {list_names(unknown)}, which the file lacks.")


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
    for reason in dict.fromkeys(found.reasons.values()):
        if names := [one.name for one in unused if found.reasons.get(one) == reason]:
            remedy = "To use one, name it in the option value."
            journal.warn("columns_ignored", f"Not used, for being {reason}: {list_names(names)}. {remedy}")
    if ignored := [one.name for one in unused if one.kind != "empty" and one not in found.reasons]:
        journal.warn(
            "columns_ignored",
            f"Not used: {list_names(ignored)}. To use one, name it in the option input, output or value.",
        )
    names = number_repeats([one.name for one in series])
    return [replace(one, name=name, kind=found.inputs.kind) for one, name in zip(series, names, strict=True)]
