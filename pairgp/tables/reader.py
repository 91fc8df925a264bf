"""The steps from a file's bytes, or a frame, to its series."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import filterfalse
from typing import Any

import numpy as np

from pairgp.errors import list_names
from pairgp.matching import similar_names
from pairgp.model.axis.space import CategoryTexts, InputKind
from pairgp.model.inputs.meaning import levels_of
from pairgp.model.inputs.series import Series, is_among
from pairgp.model.plumbing.arrays import Indices
from pairgp.notices import Notice
from pairgp.settings import Settings
from pairgp.tables.cells.body import NO_TABLE, find_bodies
from pairgp.tables.cells.columns import Column, excluding, find_columns, names_of, number_repeats, of_kind
from pairgp.tables.cells.grid import Grid, TextRows
from pairgp.tables.cells.header import RawTable, cut_columns, join_tables, without_missing
from pairgp.tables.cells.pivots import flatten_pivot
from pairgp.tables.formats.frames import FlatFrame
from pairgp.tables.formats.opening import open_grid
from pairgp.tables.limits import Limits
from pairgp.tables.options import COLUMN_OPTIONS, PeriodOptions, ReadOptions, UnreadableFile
from pairgp.tables.reading import ColumnReading, Journal, PreviewRow, Reading
from pairgp.tables.series.assembly import Arrangement, Placement, ReadContext
from pairgp.tables.series.layouts import arrange
from pairgp.tables.series.periods import Blanks, gathered, with_zeros
from pairgp.tables.series.sales import columns_running_ahead, sales_hints
from pairgp.tables.values.numbers import NumberReader
from pairgp.tables.values.stand_ins import without_missing_codes
from pairgp.tables.values.zones import ZoneReader

_PREVIEW_ROWS = 10
_PREVIEW_CHARACTERS = 200


@dataclass(frozen=True)
class Table:
    """The series that were read from a file or a frame, with an account of how they were read."""

    series: list[Series]
    input_names: tuple[str, ...]
    input_kind: InputKind
    """Times are epoch seconds."""
    reading: Reading
    warnings: list[Notice]
    time_zone: str | None = None
    """The zone that the table's days follow, if an option or the file names one."""
    blanks: Blanks = field(default_factory=dict)
    placements: dict[str, Placement] = field(default_factory=dict)
    """Where each series of a wide or long table lies among the `lines`."""
    lines: Indices = field(default_factory=lambda: np.arange(0))
    """The number of each data row in the file, from 1."""
    places: Sequence[int] = ()
    """Where each of the reading's columns lies in a row of the file."""
    codes: Sequence[str] = ()
    """The numbers that were taken to mean missing, as the option `missing` would name them."""
    empty: list[Series] = field(default_factory=list)
    """The series that have rows, but no value in any."""

    @property
    def levels(self) -> CategoryTexts:
        return levels_of(series.meaning for series in self.series)


def read_table(
    content: bytes,
    options: ReadOptions | None = None,
    settings: Settings | None = None,
    usual_zone: str | None = None,
    usual: ReadOptions | None = None,
) -> Table:
    """Read text, a workbook, Parquet or JSON, packed or not, or raise `InvalidInput` with the cause and the remedy.

    Args:
        content: The file's bytes.
        options: What to use in place of the reader's guesses.
        settings: The limits on its size. They default to the environment's.
        usual_zone: The time zone of a file that names none.
        usual: How an earlier file was read. Its columns keep their roles, and its way of writing settles any doubt.

    Returns:
        The table, with its `series`, `input_names`, `input_kind`, `time_zone`, `reading` and `warnings`.

    Example:
        >>> import pairgp
        >>> table = pairgp.read_table(b"day;sold\\n2024-03-01;1,5\\n2024-03-02;2,25\\n")
        >>> table.series[0].name, table.series[0].y.tolist()
        ('sold', [1.5, 2.25])
    """
    usual = usual or ReadOptions()
    options = options or ReadOptions()
    limits = Limits(settings or Settings(), len(content))
    journal = Journal()
    grid = open_grid(content, options, usual, limits, journal)
    if not grid.rows.cells.are_filled.any():
        raise UnreadableFile(f"The {'sheet' if grid.sheet else 'file'} is empty. Send a table with a header and rows.")
    options = options.model_copy(
        update={name: setting for name, setting in grid.known.items() if getattr(options, name) in (None, (), [])}
    )
    bodies = find_bodies(grid, options.header_row, journal)
    table = join_tables([cut_columns(grid, body, options, limits, journal) for body in bodies], limits, journal)
    if table.columns:
        table = flatten_pivot(table, grid, journal)
    grid = replace(grid, rows=TextRows.of([], limits))  # The columns hold the cells now.
    return regularised(_to_series(table, grid, options, usual, limits, usual_zone, journal), options, limits)


def read_frame(
    frame: Any, options: ReadOptions, usual_zone: str | None = None, usual: ReadOptions | None = None
) -> Table:
    """Read a pandas or Polars frame. Its numbers are never codes for missing.

    Its rows are neither gathered nor given their zeros: `regularised` does that.
    """
    frame = frame if isinstance(frame, FlatFrame) else FlatFrame.of(frame)
    columns = frame.columns()
    if len(frame.index) == 1 and columns[0].typed and not options.input and columns[0].name not in options.key_columns:
        options = options.model_copy(update={"input": [columns[0].name]})
    if not columns or not len(columns[0].rows):
        raise UnreadableFile("The frame is empty. Give one with rows, and columns for the inputs and the values.")
    if {"output", "x", "y"} <= {column.name for column in columns}:
        usual = usual or ReadOptions(output=["output"], input=["x"], value=["y"])
    columns = [
        column if column.typed else replace(column, cells=without_missing(column.cells, column.name, options))
        for column in columns
    ]
    limits = Limits(Settings(), 0)
    grid = Grid(TextRows.of([], limits), "frame", separator="comma")
    return _to_series(RawTable(columns, 1, []), grid, options, usual or ReadOptions(), limits, usual_zone, Journal())


def regularised(table: Table, options: PeriodOptions, limits: Limits | None = None) -> Table:
    """Return the table with its rows gathered and its zeros filled in, as the options ask."""
    series, blanks, notices = regularised_series(table.series, table.blanks, options, table.time_zone, limits)
    return replace(table, series=series, blanks=blanks, warnings=[*table.warnings, *notices])


def regularised_series(
    series: Sequence[Series], blanks: Blanks, options: PeriodOptions, zone: str | None, limits: Limits | None = None
) -> tuple[list[Series], Blanks, list[Notice]]:
    """Gather rows into periods and fill in zeros, as the options ask. Warn where they do not ask, but likely should."""
    series, blanks, notices = gathered(series, blanks, options, zone)
    limits = limits or Limits(Settings(), 0)
    series = with_zeros(series, blanks, options, zone, partial(limits.check_points, dimensions=1))
    name_warnings = similar_names({output.name: output.meaning for output in series if output.role == "value"})
    return series, blanks, notices + sales_hints(series, blanks, options, zone) + name_warnings


def _with_usual_roles(options: ReadOptions, usual: ReadOptions, columns: list[Column]) -> ReadOptions:
    """Give each column its usual role, unless the options give it another."""
    roles = ("ignore", "key") if options.layout in ("grid", "transposed") else (*COLUMN_OPTIONS, "ignore")
    free = {column.name.casefold() for column in columns}
    free -= {name.casefold() for role in roles for name in getattr(options, role)}
    found = {role: [name for name in getattr(usual, role) if name.casefold() in free] for role in roles}
    is_settled = {
        "input": bool(options.input) or len(found.get("input", ())) < len(usual.input),
        "value": bool(options.value),
        **dict.fromkeys(("output", "key"), bool(options.key_columns) or options.layout == "wide"),
    }
    update = {role: [*getattr(options, role), *names] for role, names in found.items() if not is_settled.get(role)}
    return options.model_copy(update=update)


def _to_series(
    table: RawTable,
    grid: Grid,
    options: ReadOptions,
    usual: ReadOptions,
    limits: Limits,
    usual_zone: str | None,
    journal: Journal,
) -> Table:
    """Turn a table's columns into series, and describe how they were read."""
    all_columns = table.columns
    options = _with_usual_roles(options, usual, all_columns)
    columns = excluding(all_columns, find_columns(all_columns, options.ignore, "ignore"))
    if not columns:
        raise UnreadableFile("ignore: It names every column. Leave an input and a value." if all_columns else NO_TABLE)
    if usual.separator != grid.separator:  # This file comes from another program than the first did.
        usual = usual.model_copy(update={"decimal": None, "date_order": None})
    numbers = NumberReader(columns, options, usual.decimal, grid.separator, journal)
    zones = ZoneReader(options.time_zone, usual_zone, table.preamble, columns, journal)
    context = ReadContext(options, usual, numbers, zones, limits, journal, bool(grid.sheet))
    arranged = arrange(replace(table, columns=columns), context)
    inputs = arranged.inputs

    _warn_of_unknown_columns(options, [series.name for series in arranged.series] + names_of(columns), journal)
    guess = grid.format not in ("frame", "prometheus")
    cleaned = without_missing_codes(arranged.series, arranged.origins, options, usual, journal, guess)
    cleaned = [replace(series, meaning=grid.meanings.get(series.name, series.meaning)) for series in cleaned]
    _check_unused(cleaned, arranged, columns, journal)
    named = _named_series(cleaned, inputs.kind, options.exact)

    rows = columns[0].rows
    ahead = columns_running_ahead(cleaned, arranged.origins) if arranged.layout in ("wide", "long") else set()
    roles = {column.name: role for column, role in arranged.roles.items()}
    reading = Reading(
        format=grid.format,
        encoding=grid.encoding,
        separator=grid.separator,
        sheet=grid.sheet,
        sheets=grid.sheets,
        decimal=numbers.decimal,
        date_format=inputs.date_format,
        layout=arranged.layout,
        header_row=table.header_row,
        rows=int(np.count_nonzero(~np.isin(rows, list(journal.skips)))),
        columns=[
            ColumnReading(column.name, column.kind, roles.get(column.name, "ignored"), column.name in ahead)
            for column in all_columns
        ],
        skipped=journal.skipped(),
        skipped_count=len(journal.skips),
        preview=[
            PreviewRow(row, [column.cells[at][:_PREVIEW_CHARACTERS] for column in all_columns])
            for at, row in enumerate(rows[:_PREVIEW_ROWS].tolist())
        ],
        time_zone=zones.used,
    )
    zone = zones.used or options.time_zone or _stored_zone(grid, inputs.names[0], journal)
    placements = {}
    blanks = {}
    for series, uncleaned, placement in zip(named, arranged.series, arranged.placements, strict=False):
        x = placement.x[placement.rows]
        # A missing-value code that was dropped leaves a blank too.
        is_blank = np.isnan(placement.y[placement.rows]) if len(series) == len(uncleaned) else ~is_among(x, series.x)
        placements[series.name] = placement
        blanks[series.name] = x[is_blank]
    return Table(
        series=list(filter(_is_kept, named)),
        input_names=inputs.names,
        input_kind=inputs.kind,
        reading=reading,
        warnings=journal.warnings(),
        time_zone=zone if inputs.kind == "datetime" else None,
        blanks=blanks,
        placements=placements,
        lines=rows,
        places=[column.place for column in all_columns],
        codes=journal.codes,
        empty=list(filterfalse(_is_kept, named)),
    )


def _is_kept(series: Series) -> bool:
    """Return whether a series is kept. One with attributes and no readings is a unit or a place to forecast."""
    return bool(len(series) or (series.attributes and series.role == "value"))


def _stored_zone(grid: Grid, name: str, journal: Journal) -> str | None:
    """Return the zone that the file stores with this column's type, and warn if it has no IANA name."""
    if (zone := grid.zones.get(name)) == "":
        journal.warn(
            "zone_ignored", f"The zone of {name!r} has no IANA name, so days follow UTC. Set the option time_zone."
        )
    return zone or None


def _warn_of_unknown_columns(options: ReadOptions, names: list[str], journal: Journal) -> None:
    """Warn if `missing` names a column that is not among `names`.

    This is no error, since the same options may go with files that lack the column.
    """
    known = {"*", *map(str.casefold, names)}
    if unknown := [name for name, _ in options.missing_by_column if name and name.casefold() not in known]:
        journal.warn("unknown_column", f"The option missing names {list_names(unknown)}, which the file lacks.")


def _check_unused(cleaned: list[Series], arranged: Arrangement, columns: list[Column], journal: Journal) -> None:
    """Refuse a table that has no values, and otherwise warn of each series or column that is left out."""
    if not any(map(len, cleaned)) and not (cleaned and columns[0].typed):
        raise UnreadableFile(
            f"No column has values beside the input {list_names(arranged.inputs.names)}. The columns are "
            f"{list_names(names_of(columns))}. Check the options input, value, decimal and missing."
        )
    used = set(names_of(arranged.roles))
    reasons = {column.name: reason for column, reason in arranged.reasons.items()}
    unused = [column for column in columns if column.name not in used]
    if empty := [series.name for series in cleaned if not _is_kept(series)] + names_of(of_kind(unused, "empty")):
        journal.warn("all_values_missing", f"Dropped for having no values: {list_names(empty)}.")
    for reason in dict.fromkeys(reasons.values()):
        if names := [name for name in names_of(unused) if reasons.get(name) == reason]:
            journal.warn(
                "columns_ignored",
                f"Not used, for being {reason}: {list_names(names)}. "
                "To use one, name it in the option value, known or past.",
            )
    if ignored := [column.name for column in unused if column.kind != "empty" and column.name not in reasons]:
        journal.warn(
            "columns_ignored",
            f"Not used: {list_names(ignored)}. To use one, name it in the option input, output, value, known or past.",
        )


def _named_series(cleaned: list[Series], kind: InputKind, exact: bool) -> list[Series]:
    """Return the series with unique names, their kind of input and, if `exact`, their values marked as noise-free."""
    order = sorted(range(len(cleaned)), key=lambda at: not len(cleaned[at]))  # An empty series is named last.
    names = dict(zip(order, number_repeats([cleaned[at].name for at in order]), strict=True))
    named = []
    for at, series in enumerate(cleaned):
        meaning = replace(series.meaning, exact=True) if exact and series.role == "value" else series.meaning
        named.append(replace(series, name=names[at], kind=kind, meaning=meaning))
    return named
