"""Opens the user's data, in any form, as series. It keeps the original cells, to write results back into."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pairgp.encoding import as_outputs
from pairgp.errors import InvalidInput
from pairgp.frames import KeyColumn, Style, open_type
from pairgp.library.cells import writer_like
from pairgp.model.inputs.series import Series
from pairgp.model.interface.results import as_points
from pairgp.model.plumbing.arrays import Indices
from pairgp.notices import Notice
from pairgp.settings import Settings
from pairgp.spreadsheets import SEPARATORS
from pairgp.tables import ReadOptions, Table, read_table
from pairgp.tables.cells.columns import number_repeats
from pairgp.tables.formats.frames import FlatFrame, is_frame
from pairgp.tables.formats.opening import is_plain, open_grid
from pairgp.tables.limits import Limits
from pairgp.tables.reader import read_frame, regularised, regularised_series
from pairgp.tables.reading import Journal
from pairgp.tables.series.assembly import Placement
from pairgp.tables.series.periods import Blanks

FORMAT_EXAMPLES = 40  # The cells of an input column from which its format is inferred.


@dataclass(frozen=True, eq=False)
class Sheet:
    """A user's table: its series, and its `cells` by column. Those are None if results cannot be written back."""

    series: Sequence[Series]
    warnings: Sequence[Notice] = ()
    table: Table | None = None
    style: Style = field(default_factory=Style)
    options: ReadOptions = field(default_factory=ReadOptions)
    frame: FlatFrame | None = None
    cells: dict[Any, list[Any]] | None = None
    header: Sequence[str] = ()
    """A file's header as it was written, in which headings may be blank or repeat."""
    headings: Mapping[str, Any] = field(default_factory=dict)
    """The key in `cells` of each column, by the reader's name for it."""
    positions: Indices = field(default_factory=lambda: np.arange(0))
    """Where each row that was read lies among the `cells`."""
    writers: Mapping[Any, Callable[[Any], Any]] = field(default_factory=dict)
    """A function for each input column, which gives that column's cell in a new row."""

    @property
    def time_zone(self) -> str | None:
        return self.table.time_zone if self.table else None

    @property
    def blanks(self) -> Blanks:
        return self.table.blanks if self.table else {}

    @property
    def placements(self) -> Mapping[str, Placement]:
        return self.table.placements if self.table else {}

    def first_rows(self) -> dict[str, int]:
        """Return the position among the `cells` of each series' first row."""
        return {name: int(self.positions[place.rows[0]]) for name, place in self.placements.items() if len(place.rows)}

    def columns_in(self, *roles: str) -> list[Any]:
        """Return the keys in `cells` of the columns that have any of these roles."""
        columns = self.table.reading.columns if self.table else []
        return [self.headings[column.name] for column in columns if column.role in roles]


def open_sheet(data: Any, options: ReadOptions | None = None, time: Any = None) -> Sheet:
    """Read a path, bytes, a frame, a dictionary or a list of series. `time` names the inputs' column in results."""
    options, data = options or ReadOptions(), content_of(data)
    if isinstance(data, bytes):
        table = read_table(data, options)
        sheet = Sheet(table.series, table.warnings, table, options=options)
        return _styled(_with_cells(sheet, table, data), table, time)
    if is_frame(data):
        frame = FlatFrame.of(data)
        table = read_frame(frame, options)
        if not table.series:
            raise InvalidInput("The frame has no values. Check which columns hold them, and name those with value=.")
        table = regularised(table, options)
        cells = {name: frame.flat[name].to_list() for name in frame.flat.columns}
        sheet = Sheet(table.series, table.warnings, table, Style(frame.library), options, frame, cells)
        return _styled(replace(sheet, headings=frame.headings, positions=np.arange(len(frame.flat))), table, time)
    if for_tables := options.model_fields_set & {"input", "key", "known", "past", "event", "attribute", "exact"}:
        raise InvalidInput(f"The option {min(for_tables)} is for files and frames. Say that of each Series itself.")
    series, _, warnings = regularised_series(series_of(data), {}, options, options.time_zone)
    return Sheet(series, warnings)


def content_of(data: Any) -> Any:
    """Return the bytes at a path. Anything else comes back as it is."""
    try:
        return Path(data).read_bytes() if isinstance(data, str | PathLike) else data
    except OSError as error:
        raise InvalidInput(f"Cannot read {str(data)!r}: {error.strerror}. Check the path.") from None


def series_of(data: Any, role: str = "value") -> list[Series]:
    """Return the series in a dictionary, or in a list of `Series` or of the API's outputs. `role` is the default."""
    given = list(data) if isinstance(data, Iterable) and not isinstance(data, Mapping) else [data]
    if all(isinstance(entry, Series) for entry in given):
        return given
    if all(isinstance(entry, Mapping) for entry in given):
        outputs = as_outputs(data if isinstance(data, Mapping) else given)
        return [Series.of(**dict[str, Any](role=role) | output) for output in outputs]
    raise InvalidInput(
        f"A {type(data).__name__} cannot be read as series. Give a path, a pandas or Polars frame, "
        "a dictionary such as {'pump': (x, y)}, or a list of pairgp.Series."
    )


def _with_cells(sheet: Sheet, table: Table, content: bytes) -> Sheet:
    """Add a text file's own cells, from its header down. They include the rows and columns that were not read."""
    reading = table.reading
    is_rebuilt = any(notice.code in ("tables_joined", "pivot_read") for notice in table.warnings)
    if reading.separator not in SEPARATORS or not reading.header_row or is_rebuilt or not is_plain(content):
        return sheet
    grid = open_grid(content, sheet.options, ReadOptions(), Limits(Settings(), len(content)), Journal())
    below = np.flatnonzero((grid.numbers > reading.header_row) & (grid.rows.filled() > 0))
    header = list(grid.rows[int(np.searchsorted(grid.numbers, reading.header_row))])
    if reading.columns[0].name == "column 1" and header[0]:  # R and pandas leave the row names without a heading.
        header.insert(0, "")
    header += [""] * (grid.rows.widths[below].max() - len(header))
    names = number_repeats([heading or f"column {place}" for place, heading in enumerate(header, 1)])
    return replace(
        sheet,
        cells={name: list(grid.rows.cells.take(grid.rows.places(place, below))) for place, name in enumerate(names)},
        header=header,
        headings={column.name: names[place] for column, place in zip(reading.columns, table.places, strict=True)},
        positions=np.searchsorted(grid.numbers[below], table.lines),
    )


def _styled(sheet: Sheet, table: Table, time: Any) -> Sheet:
    """Return the sheet with the style and the writers that give results the user's names, keys and kind of inputs."""
    style = replace(sheet.style, shows_keys=bool(sheet.options.key), input_name="x" if time is None else time)
    if not sheet.cells or not any(series.name in sheet.placements for series in sheet.series):
        return replace(sheet, style=style, cells=None)
    cells, inputs, labels = sheet.cells, sheet.columns_in("input"), sheet.columns_in("output")
    types = {} if sheet.frame is None else {name: sheet.frame.flat[name].dtype for name in cells}
    first_rows = sheet.first_rows()
    placed = [series for series in sheet.series if series.name in first_rows]
    keys = {}
    for key in dict.fromkeys(key for series in placed for key in series.keys):
        heading = sheet.headings[key]
        values = {series.keys[key]: cells[heading][first_rows[series.name]] for series in placed if key in series.keys}
        keys[key] = KeyColumn(heading, values, types.get(heading))
    # The user's name for a series is its column's heading in a wide table, or its only key's cell in a long one.
    user_names = {series.name: sheet.headings.get(series.variable) for series in placed if not labels}
    for series in placed:
        if [series.name] == [*series.keys.values()]:
            user_names[series.name] = cells[labels[0]][first_rows[series.name]]
    style = replace(style, keys=keys, labels={name: label for name, label in user_names.items() if label is not None})
    writers = _input_writers(sheet, table, cells)
    if len(inputs) == 1:
        style = replace(style, as_input=writers[inputs[0]], input_type=open_type(types.get(inputs[0])))
    is_gathered = sheet.options.gather is not None or sheet.options.aggregate is not None
    return replace(sheet, style=style, writers=writers, cells=None if is_gathered else cells)


def _input_writers(sheet: Sheet, table: Table, cells: Mapping[Any, list[Any]]) -> dict[Any, Callable[[Any], Any]]:
    """Return `Sheet.writers`, from a random sample of each input column's cells."""
    if len(table.input_names) > 1:
        return {sheet.headings[name]: itemgetter(place) for place, name in enumerate(table.input_names)}
    rows = np.unique(np.concatenate([placement.rows for placement in sheet.placements.values()]))
    x = next(iter(sheet.placements.values())).x
    writers = {}
    for name in sheet.columns_in("input"):
        written = [row for row in rows.tolist() if cells[name][sheet.positions[row]] != ""]
        # Even steps could fall on the same hour of each day.
        examples = sorted(np.random.default_rng(0).choice(written, min(len(written), FORMAT_EXAMPLES), replace=False))
        example_cells = [cells[name][row] for row in sheet.positions[examples]]
        points = as_points(x[examples], table.input_kind)
        writers[name] = writer_like(example_cells, points, table.reading.time_zone, table.reading.date_format)
    return writers
