"""Reads a pandas or Polars frame into columns by their types. Only a column of text is left to be guessed at."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import narwhals as nw
import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.axis.clock import DAY, check_zone
from pairgp.model.axis.times import as_text, epoch_seconds
from pairgp.model.plumbing.arrays import Vector
from pairgp.tables.cells.cells import Cells, StoredNumber
from pairgp.tables.cells.columns import Column, TypedValues, unique_names

_HOUR_OFFSET = re.compile(r"([-+])(\d\d):00$")


@dataclass(frozen=True, eq=False)
class FlatFrame:
    """A caller's frame (`given`), and the same with a meaningful pandas index as its first columns (`flat`).

    `index` names those columns.
    """

    given: Any
    flat: Any
    library: str
    index: Sequence[Any]

    @classmethod
    def of(cls, frame: Any) -> "FlatFrame":
        """Flatten a frame or a series. A lone column is taken to run along its row numbers."""
        if not hasattr(frame, "columns"):
            frame = frame.to_frame(name="y" if frame.name in (None, "") else frame.name)
        frame = frame.collect() if hasattr(type(frame), "collect") else frame
        if (library := type(frame).__module__.partition(".")[0]) not in ("pandas", "polars"):
            raise InvalidInput(f"A frame from {library} cannot be read. Convert it to pandas or Polars.")
        if len(set(frame.columns)) < len(frame.columns):
            raise InvalidInput("Some of the frame's columns share a name. Give each its own.")
        is_lone = len(frame.columns) == 1
        if library == "polars":
            return cls(frame, frame.with_row_index(), library, ["index"]) if is_lone else cls(frame, frame, library, [])
        is_informative = is_lone or any(frame.index.names) or frame.index.dtype.kind != "i"
        # An index that is a column as well is not needed twice.
        levels = [at for at, name in enumerate(frame.index.names) if is_informative and name not in frame.columns]
        flat = frame.reset_index(levels) if levels else frame
        return cls(frame, flat, library, list(flat.columns[: len(levels)]))

    @cached_property
    def headings(self) -> dict[str, Any]:
        """Return the caller's own headings, by the names that the reader knows them by."""
        return dict(zip(unique_names(self.flat.columns), self.flat.columns, strict=True))

    def are_numbers(self, names: Sequence[str]) -> bool:
        dtypes = (self._series(name).dtype for name in names)
        return all(dtype.is_numeric() or dtype == nw.Boolean for dtype in dtypes)

    def columns(self) -> list[Column]:
        rows = np.arange(len(self.flat)) + 2  # Numbered as in a file with a header.
        columns = []
        for name in self.headings:
            series = self._series(name)
            cells, typed = _read_series(series)
            columns.append(
                Column(name, cells, rows, typed=typed, is_category=series.dtype in (nw.Categorical, nw.Enum))
            )
        return columns

    def _series(self, name: str) -> nw.Series[Any]:
        series: nw.Series[Any] = nw.from_native(self.flat[self.headings[name]], series_only=True)
        return series


def is_frame(data: Any) -> bool:
    """Return whether `data` is a frame, or one column of a frame."""
    return hasattr(type(data), "columns") or hasattr(type(data), "to_frame")


def _read_series(series: nw.Series[Any]) -> tuple[Cells, TypedValues | None]:
    dtype = series.dtype
    if isinstance(dtype, nw.Datetime):
        seconds = _floats(series.dt.timestamp("us")) / 1e6
        return _time_cells(TypedValues(seconds, "instant" if dtype.time_zone else "local", zone_name(dtype.time_zone)))
    if isinstance(dtype, nw.Duration):
        return _number_cells(series.to_numpy() / np.timedelta64(1, "s"), is_duration=True)
    if dtype.is_float():
        return _number_cells(_floats(series))
    if (dtype.is_integer() or dtype == nw.Boolean) and not series.null_count():
        return _number_cells(series.to_numpy() + 0)  # Adding 0 turns booleans into integers.
    return _read_objects(
        [None if null else value for value, null in zip(series.to_list(), series.is_null(), strict=True)]
    )


def _read_objects(values: Sequence[Any]) -> tuple[Cells, TypedValues | None]:
    values = [getattr(value, "start_time", value) for value in values]  # A pandas period.
    kinds = set(map(type, values)) - {type(None)}
    if kinds and all(issubclass(kind, date) for kind in kinds):
        known = {value: epoch_seconds(value) for value in set(values)}
        seconds = np.array([known[value] for value in values], np.float64)
        first = next(filter(None, values))
        if zone := getattr(first, "tzinfo", None):
            return _time_cells(TypedValues(seconds, "instant", zone_name(str(zone))))
        is_dated = not isinstance(first, datetime) or not np.nansum(seconds % DAY)
        return _time_cells(TypedValues(seconds, "day" if is_dated else "local"))
    if kinds and all(issubclass(kind, timedelta) for kind in kinds):
        return _number_cells(
            np.array([np.nan if value is None else value.total_seconds() for value in values]), is_duration=True
        )
    cells = Cells.of(list(map(_cell_text, values)))
    is_number = kinds and all(issubclass(kind, Real | Decimal | np.bool_) for kind in kinds)
    return cells, TypedValues(np.array(values, np.float64), "number") if is_number else None


def _cell_text(value: Any) -> str:
    if isinstance(value, Real | Decimal | np.bool_):
        return StoredNumber(int(value) if isinstance(value, bool | np.bool_) else value)
    return "" if value is None else str(value).strip()


def _floats(series: nw.Series[Any]) -> Vector:
    return np.where(series.is_null().to_numpy(), np.nan, series.fill_null(0).to_numpy().astype(np.float64))


def _number_cells(values: Any, is_duration: bool = False) -> tuple[Cells, TypedValues]:
    distinct, codes = np.unique(values, return_inverse=True)
    cells = Cells.of([StoredNumber(value) if value == value else "" for value in distinct.tolist()])
    return cells.take(codes), TypedValues(values.astype(np.float64), "number", is_duration=is_duration)


def _time_cells(typed: TypedValues) -> tuple[Cells, TypedValues]:
    """Return cells for typed times. They only serve to tell rows apart, and to be quoted."""
    distinct, codes = np.unique(typed.values, return_inverse=True)
    texts = [text[: 10 if typed.kind == "day" else -1] for text in as_text(distinct[~np.isnan(distinct)])]
    return Cells.of([*texts, ""]).take(codes), typed


def zone_name(written: str | None) -> str | None:
    """Return the IANA name in what a library calls a zone, which may be a file's path or an offset.

    UTC gives None, and a zone with no IANA name the empty string.
    """
    name = (written or "UTC").rpartition("zoneinfo/")[2].rstrip("')")
    if offset := _HOUR_OFFSET.search(name):
        name = f"Etc/GMT{'-' if offset[1] == '+' else '+'}{int(offset[2])}"
    with suppress(ValueError):
        return None if name == "UTC" else check_zone(name)
    return ""
