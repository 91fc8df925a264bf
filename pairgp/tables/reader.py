"""The steps from a file's bytes, or a frame, to its series."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from pairgp.errors import list_names
from pairgp.matching import similar_names
from pairgp.model.axis.space import Levels
from pairgp.model.inputs.meaning import levels_of
from pairgp.model.inputs.series import Series, is_among
from pairgp.model.plumbing.arrays import Indices
from pairgp.notices import Notice
from pairgp.settings import Settings
from pairgp.tables.cells.body import NO_TABLE, find_bodies
from pairgp.tables.cells.columns import Column, find_columns, number_repeats
from pairgp.tables.cells.grid import Grid, Rows
from pairgp.tables.cells.header import Frame, cut_columns, joined_frames, without_missing
from pairgp.tables.cells.pivots import flattened
from pairgp.tables.formats.frames import FlatFrame
from pairgp.tables.formats.opening import open_grid
from pairgp.tables.limits import Limits
from pairgp.tables.options import COLUMN_OPTIONS, PeriodOptions, ReadOptions, UnreadableFile
from pairgp.tables.reading import ColumnReading, Journal, PreviewRow, Reading
from pairgp.tables.series.assembly import Arrangement, Context, Placement
from pairgp.tables.series.layouts import arrange
from pairgp.tables.series.periods import Blanks, gathered, with_zeros
from pairgp.tables.series.sales import running_ahead, sales_hints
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
    blanks: Blanks = field(default_factory=dict)
    placements: dict[str, Placement] = field(default_factory=dict)
    """Where each series of a wide or long table lies among the `lines`, which are its rows' numbers."""
    lines: Indices = field(default_factory=lambda: np.arange(0))
    places: Sequence[int] = ()
    """Where each of the reading's columns lies in a row of the file."""
    codes: Sequence[str] = ()
    """The numbers that were taken to mean missing, as the option `missing` would name them."""
    empty: list[Series] = field(default_factory=list)
    """Those that have rows, but no value in any."""

    @property
    def levels(self) -> Levels:
        return levels_of(one.meaning for one in self.series)


def read_table(
    content: bytes,
    options: ReadOptions | None = None,
    settings: Settings | None = None,
    usual_zone: str | None = None,
    usual: ReadOptions | None = None,
) -> Table:
    """Reads text, a workbook, Parquet or JSON, packed or not, or raises `InvalidInput` with the cause and the remedy.

    The limits are those of `settings`, or else of the environment. `usual_zone` is for a file that names none. `usual`
    says how an earlier file was read. Its columns keep their roles, and its way of writing settles any doubt.
    """
    usual = usual or ReadOptions()
    options, limits, journal = options or ReadOptions(), Limits(settings or Settings(), len(content)), Journal()
    grid = open_grid(content, options, usual, limits, journal)
    if not grid.rows.cells.are_filled.any():
        raise UnreadableFile(f"The {'sheet' if grid.sheet else 'file'} is empty. Send a table with a header and rows.")
    options = options.model_copy(
        update={name: one for name, one in grid.known.items() if getattr(options, name) in (None, (), [])}
    )
    bodies = find_bodies(grid, options.header_row, journal)
    frame = joined_frames([cut_columns(grid, one, options, limits, journal) for one in bodies], limits, journal)
    frame = flattened(frame, grid, journal) if frame.columns else frame
    grid = replace(grid, rows=Rows.of([], limits))  # The columns hold the cells now.
    return shaped(_read(frame, grid, options, usual, limits, usual_zone, journal), options, limits)


def read_frame(
    frame: Any, options: ReadOptions, usual_zone: str | None = None, usual: ReadOptions | None = None
) -> Table:
    """Read a pandas or Polars frame. Its numbers are never codes for missing.

    Its rows are neither gathered nor given their zeros: `shaped` does that.
    """
    frame = frame if isinstance(frame, FlatFrame) else FlatFrame.of(frame)
    columns = frame.columns()
    if len(frame.index) == 1 and columns[0].typed and not options.input and columns[0].name not in options.key_columns:
        options = options.model_copy(update={"input": [columns[0].name]})
    if not columns or not len(columns[0].rows):
        raise UnreadableFile("The frame is empty. Give one with rows, and columns for the inputs and the values.")
    if {"output", "x", "y"} <= {one.name for one in columns}:
        usual = usual or ReadOptions(output=["output"], input=["x"], value=["y"])
    columns = [
        one if one.typed else replace(one, cells=without_missing(one.cells, one.name, options)) for one in columns
    ]
    limits = Limits(Settings(), 0)
    grid = Grid(Rows.of([], limits), "frame", separator="comma")
    return _read(Frame(columns, 1, []), grid, options, usual or ReadOptions(), limits, usual_zone, Journal())


def shaped(table: Table, options: PeriodOptions, limits: Limits | None = None) -> Table:
    series, blanks, notices = shaped_series(table.series, table.blanks, options, table.time_zone, limits)
    return replace(table, series=series, blanks=blanks, warnings=[*table.warnings, *notices])


def shaped_series(
    series: Sequence[Series], blanks: Blanks, options: PeriodOptions, zone: str | None, limits: Limits | None = None
) -> tuple[list[Series], Blanks, list[Notice]]:
    """With their rows gathered and their zeros, if the options ask for that, or else with a warning if they should."""
    series, blanks, notices = gathered(series, blanks, options, zone)
    series = with_zeros(
        series, blanks, options, zone, partial((limits or Limits(Settings(), 0)).check_points, dimensions=1)
    )
    doubts = similar_names({one.name: one.meaning for one in series if one.role == "value"})
    return series, blanks, notices + sales_hints(series, blanks, options, zone) + doubts


def _with_usual(options: ReadOptions, usual: ReadOptions, columns: list[Column]) -> ReadOptions:
    """Give each column its usual role, unless the options give it another."""
    roles = ("ignore", "key") if options.layout in ("grid", "transposed") else (*COLUMN_OPTIONS, "ignore")
    free = {one.name.casefold() for one in columns}
    free -= {name.casefold() for role in roles for name in getattr(options, role)}
    found = {role: [name for name in getattr(usual, role) if name.casefold() in free] for role in roles}
    is_settled = {
        "input": bool(options.input) or len(found.get("input", ())) < len(usual.input),
        "value": bool(options.value),
        **dict.fromkeys(("output", "key"), bool(options.key_columns) or options.layout == "wide"),
    }
    update = {role: [*getattr(options, role), *names] for role, names in found.items() if not is_settled.get(role)}
    return options.model_copy(update=update)


def _read(
    frame: Frame,
    grid: Grid,
    options: ReadOptions,
    usual: ReadOptions,
    limits: Limits,
    usual_zone: str | None,
    journal: Journal,
) -> Table:
    options = _with_usual(options, usual, frame.columns)
    whole, ignored = frame.columns, find_columns(frame.columns, options.ignore, "ignore")
    if not (frame := replace(frame, columns=[one for one in whole if one not in ignored])).columns:
        raise UnreadableFile("ignore: It names every column. Leave an input and a value." if whole else NO_TABLE)
    if usual.separator != grid.separator:  # It comes from another program.
        usual = usual.model_copy(update={"decimal": None, "date_order": None})
    numbers = NumberReader(frame.columns, options, usual.decimal, grid.separator, journal)
    zones = ZoneReader(options.time_zone, usual_zone, frame.preamble, frame.columns, journal)
    found = arrange(frame, Context(options, usual, numbers, zones, limits, journal, bool(grid.sheet)))
    _check_missing(options, [*(one.name for one in found.series), *(one.name for one in frame.columns)], journal)
    kept = without_stand_ins(
        found.series, found.origins, options, usual, journal, guess=grid.format not in ("frame", "prometheus")
    )
    kept = [replace(one, meaning=grid.meanings[one.name]) if one.name in grid.meanings else one for one in kept]
    named, rows = _named_series(replace(found, series=kept), frame.columns, journal), frame.columns[0].rows
    ahead = running_ahead(kept, found.origins) if found.layout in ("wide", "long") else set()
    roles = {column.name: role for column, role in found.roles.items()}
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
        columns=[ColumnReading(one.name, one.kind, roles.get(one.name, "ignored"), one.name in ahead) for one in whole],
        skipped=journal.skipped(),
        skipped_count=len(journal.skips),
        preview=[
            PreviewRow(row, [one.cells[at][:_PREVIEW_CHARACTERS] for one in whole])
            for at, row in enumerate(rows[:_PREVIEW_ROWS].tolist())
        ],
        time_zone=zones.used,
    )
    zone = zones.used or options.time_zone or _zone_of_type(grid, found.inputs.names[0], journal)
    zone = zone if found.inputs.kind == "datetime" else None
    placements = {one.name: own for one, own in zip(named, found.placements, strict=False)}
    # A code that was dropped leaves a blank too.
    blanks = {
        one.name: own.blanks if len(one) == len(whole) else own.x[own.rows][~is_among(own.x[own.rows], one.x)]
        for one, whole, own in zip(named, found.series, found.placements, strict=False)
    }
    named = [
        replace(one, meaning=replace(one.meaning, exact=True)) if options.exact and one.role == "value" else one
        for one in named
    ]
    series, empty = list(filter(_is_kept, named)), [one for one in named if not _is_kept(one)]
    about = zone, blanks, placements, rows, [one.place for one in whole], journal.codes, empty
    return Table(series, found.inputs.names, found.inputs.kind, reading, journal.warnings(), *about)


def _is_kept(series: Series) -> bool:
    """One with attributes and no readings is a unit or a place to forecast."""
    return bool(len(series) or (series.attributes and series.role == "value"))


def _zone_of_type(grid: Grid, name: str, journal: Journal) -> str | None:
    if (zone := grid.zones.get(name)) == "":
        journal.warn(
            "zone_ignored", f"The zone of {name!r} has no IANA name, so days follow UTC. Set the option time_zone."
        )
    return zone or None


def _check_missing(options: ReadOptions, names: list[str], journal: Journal) -> None:
    """No refusal, as the same options may go with files that lack the column."""
    known = {"*", *map(str.casefold, names)}
    if unknown := [name for name, _ in options.missing_by_column if name and name.casefold() not in known]:
        journal.warn("unknown_column", f"The option missing names {list_names(unknown)}, which the file lacks.")


def _named_series(found: Arrangement, columns: list[Column], journal: Journal) -> list[Series]:
    if not any(map(len, found.series)) and not (found.series and columns[0].typed):
        raise UnreadableFile(
            f"No column has values beside the input {list_names(found.inputs.names)}. The columns are "
            f"{list_names(one.name for one in columns)}. Check the options input, value, decimal and missing."
        )
    used, reasons = {one.name for one in found.roles}, {one.name: why for one, why in found.reasons.items()}
    unused = [one for one in columns if one.name not in used]
    empty = [one.name for one in found.series if not _is_kept(one)] + [
        one.name for one in unused if one.kind == "empty"
    ]
    if empty:
        journal.warn("all_values_missing", f"Dropped for having no values: {list_names(empty)}.")
    for reason in dict.fromkeys(reasons.values()):
        if names := [one.name for one in unused if reasons.get(one.name) == reason]:
            remedy = "To use one, name it in the option value, known or past."
            journal.warn("columns_ignored", f"Not used, for being {reason}: {list_names(names)}. {remedy}")
    if ignored := [one.name for one in unused if one.kind != "empty" and one.name not in reasons]:
        journal.warn(
            "columns_ignored",
            f"Not used: {list_names(ignored)}. To use one, name it in the option input, output, value, known or past.",
        )
    order = sorted(range(len(found.series)), key=lambda at: not len(found.series[at]))  # An empty one takes no name.
    unique = dict(zip(order, number_repeats([found.series[at].name for at in order]), strict=True))
    return [replace(one, name=unique[at], kind=found.inputs.kind) for at, one in enumerate(found.series)]
