"""A pandas or Polars frame to columns, by their types. Only a column of text is left to be guessed at."""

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
from pairgp.tables.cells.columns import Column, Typed, number_repeats, tidy

_OFFSET = re.compile(r"([-+])(\d\d):00$")


@dataclass(frozen=True, eq=False)
class FlatFrame:
    """The caller's frame, with a pandas index that says something as its first columns, which `index` names."""

    given: Any
    flat: Any
    library: str
    index: Sequence[Any]

    @classmethod
    def of(cls, frame: Any) -> "FlatFrame":
        """A lone column is taken to run along its row numbers."""
        if not hasattr(frame, "columns"):
            frame = frame.to_frame(name="y" if frame.name in (None, "") else frame.name)
        frame = frame.collect() if hasattr(type(frame), "collect") else frame
        if (library := type(frame).__module__.partition(".")[0]) not in ("pandas", "polars"):
            raise InvalidInput(f"A frame from {library} cannot be read. Convert it to pandas or Polars.")
        if len(set(frame.columns)) < len(frame.columns):
            raise InvalidInput("Some of the frame's columns share a name. Give each its own.")
        is_lone = len(frame.columns) == 1
        if library == "polars":
            return cls(frame, frame.with_row_index() if is_lone else frame, library, ["index"] * is_lone)
        if not (is_lone or any(frame.index.names) or frame.index.dtype.kind != "i"):
            return cls(frame, frame, library, [])
        # An index that is a column as well is not needed twice.
        if not (levels := [at for at, name in enumerate(frame.index.names) if name not in frame.columns]):
            return cls(frame, frame, library, [])
        flat = frame.reset_index(levels)
        return cls(frame, flat, library, list(flat.columns[: len(levels)]))

    @cached_property
    def headings(self) -> dict[str, Any]:
        """The caller's own, by the names that the reader knows them by."""
        names = [tidy(str(one)) or f"column {place}" for place, one in enumerate(self.flat.columns, 1)]
        return dict(zip(number_repeats(names), self.flat.columns, strict=True))

    def are_numbers(self, names: Sequence[str]) -> bool:
        dtypes = (nw.from_native(self.flat[self.headings[name]], series_only=True).dtype for name in names)
        return all(one.is_numeric() or one == nw.Boolean for one in dtypes)

    def columns(self) -> list[Column]:
        rows = np.arange(len(self.flat)) + 2  # As in a file with a header.
        found = []
        for name, heading in self.headings.items():
            cells, typed = _read(series := nw.from_native(self.flat[heading], series_only=True))
            found.append(Column(name, cells, rows, typed=typed, is_category=series.dtype in (nw.Categorical, nw.Enum)))
        return found


def is_frame(data: Any) -> bool:
    """Or one of its columns."""
    return hasattr(type(data), "columns") or hasattr(type(data), "to_frame")


def _read(series: nw.Series[Any]) -> tuple[Cells, Typed | None]:
    dtype = series.dtype
    if isinstance(dtype, nw.Datetime):
        seconds = _floats(series.dt.timestamp("us")) / 1e6
        return _times(Typed(seconds, "instant" if dtype.time_zone else "local", zone_name(dtype.time_zone)))
    if isinstance(dtype, nw.Duration):
        return _numbers(series.to_numpy() / np.timedelta64(1, "s"), is_duration=True)
    if dtype.is_float():
        return _numbers(_floats(series))
    if (dtype.is_integer() or dtype == nw.Boolean) and not series.null_count():
        return _numbers(series.to_numpy() + 0)
    return _read_objects([None if null else one for one, null in zip(series.to_list(), series.is_null(), strict=True)])


def _read_objects(values: Sequence[Any]) -> tuple[Cells, Typed | None]:
    values = [getattr(one, "start_time", one) for one in values]  # A pandas period.
    kinds = set(map(type, values)) - {type(None)}
    if kinds and all(issubclass(kind, date) for kind in kinds):
        known = {one: epoch_seconds(one) for one in set(values)}
        seconds, first = np.array([known[one] for one in values], np.float64), next(filter(None, values))
        if zone := getattr(first, "tzinfo", None):
            return _times(Typed(seconds, "instant", zone_name(str(zone))))
        is_dated = not isinstance(first, datetime) or not np.nansum(seconds % DAY)
        return _times(Typed(seconds, "day" if is_dated else "local"))
    if kinds and all(issubclass(kind, timedelta) for kind in kinds):
        return _numbers(np.array([np.nan if one is None else one.total_seconds() for one in values]), is_duration=True)
    cells = Cells.of(list(map(_text, values)))
    is_number = kinds and all(issubclass(kind, Real | Decimal | np.bool_) for kind in kinds)
    return cells, Typed(np.array(values, np.float64), "number") if is_number else None


def _text(value: Any) -> str:
    if isinstance(value, Real | Decimal | np.bool_):
        return StoredNumber(int(value) if isinstance(value, bool | np.bool_) else value)
    return "" if value is None else str(value).strip()


def _floats(series: nw.Series[Any]) -> Vector:
    return np.where(series.is_null().to_numpy(), np.nan, series.fill_null(0).to_numpy().astype(np.float64))


def _numbers(values: Any, is_duration: bool = False) -> tuple[Cells, Typed]:
    distinct, codes = np.unique(values, return_inverse=True)
    cells = Cells.of([StoredNumber(one) if one == one else "" for one in distinct.tolist()])
    return cells.take(codes), Typed(values.astype(np.float64), "number", is_duration=is_duration)


def _times(typed: Typed) -> tuple[Cells, Typed]:
    """The cells only serve to tell rows apart, and to be quoted."""
    distinct, codes = np.unique(typed.values, return_inverse=True)
    texts = [text[: 10 if typed.kind == "day" else -1] for text in as_text(distinct[~np.isnan(distinct)])]
    return Cells.of([*texts, ""]).take(codes), typed


def zone_name(written: str | None) -> str | None:
    """The IANA name in what a library calls a zone, which may be a file's path or an offset."""
    name = (written or "UTC").rpartition("zoneinfo/")[2].rstrip("')")
    if offset := _OFFSET.search(name):
        name = f"Etc/GMT{'-' if offset[1] == '+' else '+'}{int(offset[2])}"
    with suppress(ValueError):
        return None if name == "UTC" else check_zone(name)
    return ""
