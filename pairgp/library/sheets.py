"""The user's table, whatever it came as: its series, and its own cells to write back into."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pairgp.encoding import as_outputs
from pairgp.errors import InvalidInput
from pairgp.frames import KeyColumn, Style
from pairgp.library.cells import writer_in_zone
from pairgp.model.inputs.series import Series
from pairgp.model.interface.results import as_points
from pairgp.notices import Notice
from pairgp.spreadsheets import SEPARATORS
from pairgp.tables import ReadOptions, Table, read_table
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import Column, tidy
from pairgp.tables.formats.frames import FlatFrame, is_frame
from pairgp.tables.formats.opening import is_plain
from pairgp.tables.options import PeriodOptions
from pairgp.tables.reader import read_frame, shaped, shaped_series
from pairgp.tables.series.assembly import Placement
from pairgp.tables.series.periods import Blanks

EXAMPLES = 40  # Of its inputs, which show how the user writes them.


@dataclass(frozen=True, eq=False)
class Sheet:
    """`cells` is None where they cannot be written back. `placements` say where each series lies among them."""

    series: Sequence[Series]
    warnings: Sequence[Notice] = ()
    table: Table | None = None
    style: Style = field(default_factory=Style)
    cells: dict[Any, list[Any]] | None = None
    placements: Mapping[str, Placement] = field(default_factory=dict)
    frame: FlatFrame | None = None
    options: ReadOptions = field(default_factory=ReadOptions)

    @property
    def time_zone(self) -> str | None:
        return self.table.time_zone if self.table else None

    @property
    def blanks(self) -> Blanks:
        return self.table.blanks if self.table else {}

    def heading(self, name: str) -> Any:
        """The user's own, for a column as the reader names it."""
        return (self.frame.headings if self.frame else {tidy(one): one for one in self.cells or ()}).get(name)

    def columns_in(self, role: str) -> list[Any]:
        return [self.heading(one.name) for one in self.table.reading.columns if one.role == role] if self.table else []


def open_sheet(data: Any, options: ReadOptions | None = None, time: Any = None) -> Sheet:
    """With `time`, that is the name of the inputs in the results."""
    options, data = options or ReadOptions(), content_of(data)
    if isinstance(data, bytes):
        table = read_table(data, options)
        sheet = Sheet(table.series, table.warnings, table, cells=_cells_of(data, table), options=options)
        return _styled(replace(sheet, placements=_located(sheet, table)), table, time)
    if is_frame(data):
        frame = FlatFrame.of(data)
        if not (table := read_frame(frame, options)).series:
            raise InvalidInput("The frame has no values. Check which columns hold them, and name those with value=.")
        table, cells = shaped(table, options), {name: frame.flat[name].to_list() for name in frame.flat.columns}
        sheet = Sheet(
            table.series, table.warnings, table, Style(frame.library), cells, table.placements, frame, options
        )
        return _styled(sheet, table, time)
    if for_tables := options.model_fields_set & {"input", "key", "known", "past", "event", "attribute", "exact"}:
        raise InvalidInput(f"The option {min(for_tables)} is for files and frames. Say that of each Series itself.")
    series, _, warnings = shaped_series(series_of(data), {}, options, options.time_zone)
    return Sheet(series, warnings)


def content_of(data: Any) -> Any:
    """The bytes at a path. Anything else comes back as it is."""
    try:
        return Path(data).read_bytes() if isinstance(data, str | PathLike) else data
    except OSError as error:
        raise InvalidInput(f"Cannot read {str(data)!r}: {error.strerror}. Check the path.") from None


def series_of(data: Any, role: str = "value") -> list[Series]:
    """From a dictionary, or a list of `Series` or of outputs as the API takes them. `role` is the default."""
    given = list(data) if isinstance(data, Iterable) and not isinstance(data, Mapping) else [data]
    if all(isinstance(one, Series) for one in given):
        return given
    if all(isinstance(one, Mapping) for one in given):
        outputs = as_outputs(data if isinstance(data, Mapping) else given)
        return [Series.of(**dict[str, Any](role=role) | one) for one in outputs]
    raise InvalidInput(
        f"A {type(data).__name__} cannot be read as series. Give a path, a pandas or Polars frame, "
        "a dictionary such as {'pump': (x, y)}, or a list of pairgp.Series."
    )


def _cells_of(content: bytes, table: Table) -> dict[Any, list[Any]] | None:
    reading = table.reading
    if reading.separator not in SEPARATORS or not reading.header_row or not reading.encoding or not is_plain(content):
        return None
    text = content.decode(reading.encoding, "replace").lstrip("\ufeff")
    rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=SEPARATORS[reading.separator]))
    header, *body = rows[reading.header_row - 1 :] or [[]]
    if len(set(header)) < len(header):
        return None
    return {name: [row[at] if at < len(row) else "" for row in body if any(row)] for at, name in enumerate(header)}


def _located(sheet: Sheet, table: Table) -> Mapping[str, Placement]:
    """A file's own cells include the rows that the reader skipped, so they are read again, in the same roles."""
    named = {
        role: [one.name for one in table.reading.columns if one.role == role] for role in ("input", "output", "value")
    }
    names = [name for own in named.values() for name in own]
    if not sheet.cells or table.reading.layout not in ("wide", "long") or None in map(sheet.heading, names):
        return {}
    rows = np.arange(len(sheet.cells[sheet.heading(names[0])]))
    columns = [Column(name, Cells.of(sheet.cells[sheet.heading(name)]).trimmed(), rows) for name in names]
    found = {"time_zone": table.reading.time_zone, "decimal": table.reading.decimal, "layout": table.reading.layout}
    try:
        placements = read_frame(columns, ReadOptions(date_order=sheet.options.date_order, **named, **found)).placements
    except InvalidInput:
        return {}
    is_changed = any(getattr(sheet.options, name) != one.default for name, one in PeriodOptions.model_fields.items())
    for one in (one for one in table.series if one.role == "value"):
        if not (own := placements.get(one.name)) or not (is_changed or np.isin(one.x[:, 0], own.x[own.rows, 0]).all()):
            return {}
    return placements


def _styled(sheet: Sheet, table: Table, time: Any) -> Sheet:
    """With the user's own names, keys and kind of inputs for the results."""
    style = replace(sheet.style, shows_keys=bool(sheet.options.key), input_name="x" if time is None else time)
    inputs, labels = sheet.columns_in("input"), sheet.columns_in("output")
    if not sheet.cells or not (placed := [one for one in sheet.series if one.name in sheet.placements]):
        return replace(sheet, style=style, cells=None)
    cells, types = (
        sheet.cells,
        {} if sheet.frame is None else {name: sheet.frame.flat[name].dtype for name in sheet.cells},
    )
    firsts = {one.name: int(sheet.placements[one.name].rows[0]) for one in placed}
    keys = {
        key: KeyColumn(
            heading := sheet.heading(key),
            {one.keys[key]: cells[heading][firsts[one.name]] for one in placed if key in one.keys},
            types.get(heading),
        )
        for key in dict.fromkeys(key for one in placed for key in one.keys)
    }
    own_names = {one.name: sheet.heading(one.variable) for one in placed if not labels}
    own_names |= {one.name: cells[labels[0]][firsts[one.name]] for one in placed if [one.name] == [*one.keys.values()]}
    style = replace(style, keys=keys, labels={name: own for name, own in own_names.items() if own is not None})
    is_gathered = sheet.options.gather is not None or sheet.options.aggregate is not None
    if len(inputs) == 1:
        rows = np.unique(np.concatenate([own.rows for own in sheet.placements.values()]))
        rows, x = rows[:: 1 + len(rows) // EXAMPLES], sheet.placements[placed[0].name].x
        examples, points = [cells[inputs[0]][row] for row in rows], as_points(x[rows], table.input_kind)
        write = writer_in_zone(examples, points, table.reading.time_zone, table.reading.date_format)
        style = replace(style, as_input=write, input_type=types.get(inputs[0]))
    return replace(sheet, style=style, cells=None if is_gathered else cells)
