"""The user's table, whatever it came as: its series, and its own cells to write back into."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from pairgp.client.encoding import as_outputs
from pairgp.errors import InvalidInput
from pairgp.frames import Style
from pairgp.library.cells import writer_in_zone
from pairgp.model.results import Point, as_points
from pairgp.model.series import Series
from pairgp.tables import ReadOptions, Table, read_table
from pairgp.tables.formats.opening import is_plain

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|"}
_LONG_NAMES = (("unique_id", "ds", "y"), ("output", "x", "y"))
_ROW = "row of the table"


@dataclass(frozen=True, eq=False)
class Sheet:
    """`cells` is None where they cannot be written back. `rows` has the output and the input of each row that was read.

    `index` names the columns that were a pandas index.
    """

    series: Sequence[Series]
    table: Table | None = None
    style: Style = field(default_factory=Style)
    cells: dict[Any, list[Any]] | None = None
    rows: Mapping[int, tuple[str, Point]] = field(default_factory=dict)
    frame: Any = None
    index: Sequence[Any] = ()

    @property
    def time_zone(self) -> str | None:
        return self.table.time_zone if self.table else None

    def columns_in(self, role: str) -> list[Any]:
        names = {one.name for one in self.table.reading.columns if one.role == role} if self.table else set()
        return [name for name in self.cells or () if str(name).strip() in names]


def open_sheet(data: Any, reading: Mapping[str, Any] | ReadOptions | None = None) -> Sheet:
    try:
        options = reading if isinstance(reading, ReadOptions) else ReadOptions(**reading or {})
    except ValidationError as error:
        raise InvalidInput(f"reading: {error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}.") from None
    if isinstance(data, str | PathLike):
        try:
            data = Path(data).read_bytes()
        except OSError as error:
            raise InvalidInput(f"Cannot read {str(data)!r}: {error.strerror}. Check the path.") from None
    if isinstance(data, bytes):
        table = read_table(data, options)
        return _located(Sheet(table.series, table, cells=_cells_of(data, table)), options)
    if hasattr(data, "to_frame") and not hasattr(data, "columns"):
        data = data.to_frame(name="y" if data.name is None else data.name)
    if hasattr(data, "columns"):
        return _of_frame(data.collect() if hasattr(data, "collect") else data, options)
    if isinstance(data, Mapping):
        return Sheet([Series.of(**one) for one in as_outputs(data, {})])
    series = list(data) if isinstance(data, Iterable) else [data]
    if all(isinstance(one, Series) for one in series):
        return Sheet(series)
    raise InvalidInput(
        f"A {type(data).__name__} cannot be read as series. Give a path, a pandas or Polars frame, "
        "a dictionary such as {'pump': (x, y)}, or a list of pairgp.Series."
    )


def _of_frame(frame: Any, options: ReadOptions) -> Sheet:
    """A frame is read as the text of a file, so that the two can never disagree."""
    library, flat, index = type(frame).__module__.partition(".")[0], frame, list[Any]()
    if library not in ("pandas", "polars"):
        raise InvalidInput(f"A frame from {library} cannot be read. Convert it to pandas or Polars.")
    if len(set(frame.columns)) < len(frame.columns):
        raise InvalidInput("Some of the frame's columns share a name. Give each its own.")
    if library == "pandas" and (any(frame.index.names) or frame.index.dtype.kind != "i"):
        flat = frame.reset_index()
        index = list(flat.columns[: frame.index.nlevels])
    cells = {name: flat[name].to_list() for name in flat.columns}
    guesses: dict[str, Any] = {"header_row": 1, "separator": "comma", "encoding": "utf-8"}
    if len(index) == 1 and flat[index[0]].dtype.kind in "ifM" and not options.input:
        guesses["input"] = [str(index[0])]
    for label, x, y in _LONG_NAMES:
        if {label, x, y} <= cells.keys():
            guesses |= {"layout": "long", "output": [label], "input": [x], "value": [y]}
    options = ReadOptions(**guesses | options.model_dump(exclude_unset=True))
    table = read_table(_as_csv(cells), options)
    sheet = _located(Sheet(table.series, table, Style(library), cells, frame=frame, index=index), options)
    inputs = sheet.columns_in("input")
    return replace(sheet, style=replace(sheet.style, input_type=flat[inputs[0]].dtype)) if len(inputs) == 1 else sheet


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


def _located(sheet: Sheet, options: ReadOptions) -> Sheet:
    """The reader is given the rows' numbers as values, and so says where each row lies."""
    inputs, labels, table = sheet.columns_in("input"), sheet.columns_in("output"), sheet.table
    values = sheet.columns_in("value")
    if (
        not (sheet.cells and table and inputs and values)
        or (labels and len(values) > 1)
        or table.reading.layout == "grid"
    ):
        return replace(sheet, cells=None)
    keys = {name: sheet.cells[name] for name in (*inputs, *labels)}
    named = {"input": [str(one).strip() for one in inputs], "output": [str(one).strip() for one in labels]}
    plain = ReadOptions(header_row=1, separator="comma", value=[_ROW], date_order=options.date_order, **named)
    plain = plain.model_copy(update={"time_zone": table.reading.time_zone, "missing": ["*="]})
    try:
        found = read_table(_as_csv(keys | {_ROW: list(range(len(keys[inputs[0]])))}), plain).series
    except InvalidInput:
        return replace(sheet, cells=None)
    rows = {int(row): (one.name, x) for one in found for row, x in zip(one.y, as_points(one.x, one.kind), strict=True)}
    names = {one.name for one in sheet.series}
    same_inputs = np.isin(
        np.concatenate([one.x[:, 0] for one in sheet.series]), np.concatenate([one.x[:, 0] for one in found])
    )
    if not same_inputs.all() or not names <= (
        {name for name, _ in rows.values()} if labels else {str(one).strip() for one in values}
    ):
        return replace(sheet, cells=None)
    own_names = {name: keys[labels[0]][row] for row, (name, _) in rows.items()} if len(labels) == 1 else None
    style = replace(sheet.style, labels=own_names if labels else {str(one).strip(): one for one in values})
    if len(inputs) == 1:
        some = sorted(rows)[:: 1 + len(rows) // 40]
        cells, points = [keys[inputs[0]][row] for row in some], [rows[row][1] for row in some]
        style = replace(style, as_input=writer_in_zone(cells, points, table.reading.time_zone))
    return replace(sheet, rows=rows, style=style)


def is_missing(cell: Any) -> bool:
    return cell is None or str(cell) in ("nan", "NaT", "<NA>")


def _as_csv(cells: Mapping[Any, Sequence[Any]]) -> bytes:
    def plain(cell: Any) -> Any:
        cell = getattr(cell, "start_time", cell)
        return "" if is_missing(cell) else int(cell) if isinstance(cell, bool) else cell

    text = io.StringIO()
    csv.writer(text).writerows([list(cells), *zip(*(map(plain, column) for column in cells.values()), strict=True)])
    return text.getvalue().encode()
