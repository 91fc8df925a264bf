"""Lists, arrays and pandas objects as the API's JSON. Pandas is known by its methods, and never imported."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import orjson

from pairgp.errors import InvalidInput, list_names

_FIELDS = ("x", "y", "noise_sd")
_FLOATS = (float, np.floating)
_SHAPES = "Give a path, a pandas frame, or a dictionary such as {'pump': (x, y)}."


def to_json(body: object) -> bytes:
    # The standard library takes longer to write 100,000 points than the service takes to store them.
    with suppress(orjson.JSONEncodeError):
        quick = orjson.dumps(body, option=orjson.OPT_PASSTHROUGH_DATACLASS | orjson.OPT_PASSTHROUGH_DATETIME)
        if b"null" not in quick:  # Any null may have been an infinity.
            return quick
    # Infinity is written as such, so that the service refuses it by name. As null it would pass for a missing value.
    return json.dumps(body, default=_plain, separators=(",", ":")).encode()


def as_list(values: Any) -> list[Any]:
    """A lone value becomes a list of one."""
    if hasattr(values, "to_numpy") and _is_many(values):
        values = values.to_numpy()
    if isinstance(values, np.ndarray):
        values = np.datetime_as_string(values.astype("datetime64[us]")) if values.dtype.kind == "M" else values
        if values.dtype.kind == "m":
            raise InvalidInput("Durations have no unit here. Divide them by one, such as np.timedelta64(1, 'h').")
        values = values.tolist()
    return list(values) if _is_many(values) else [values]


def as_outputs(data: Any, options: Mapping[str, Any]) -> list[dict[str, Any]]:
    if hasattr(data, "columns"):
        data = _frame_series(data, options)
    elif options:
        raise InvalidInput(f"The options {list_names(options)} are for files and frames. Leave them out.")
    if isinstance(data, Mapping):
        return [_output(name, series) for name, series in data.items()]
    if isinstance(data, Sequence) and all(isinstance(one, Mapping) and "name" in one for one in data):
        return [_output(one["name"], {key: one[key] for key in one if key != "name"}) for one in data]
    raise InvalidInput(f"A {type(data).__name__} cannot be read as series. {_SHAPES}")


def _output(name: object, series: Any) -> dict[str, Any]:
    if hasattr(series, "to_numpy") and hasattr(series, "index"):
        series = series.index, series
    if isinstance(series, tuple | list) and len(series) in (2, 3) and all(map(_is_many, series)):
        series = dict(zip(_FIELDS, series, strict=False))
    if not isinstance(series, Mapping):
        raise InvalidInput(f"The output {name!r} needs its inputs. Give (x, y), (x, y, noise_sd) or a pandas series.")
    fields = {key: (as_list if key == "x" else _values)(values) for key, values in series.items() if values is not None}
    return {**fields, "name": str(name)}


def _values(values: Any) -> list[Any]:
    """With None for whatever is missing."""
    if hasattr(values, "isna"):
        values = values.to_numpy(dtype=object, na_value=None)
    return [None if isinstance(one, _FLOATS) and one != one else one for one in as_list(values)]


def _frame_series(frame: Any, options: Mapping[str, Any]) -> dict[Any, tuple[Any, Any]]:
    if unknown := set(options) - {"input", "output", "value"}:
        raise InvalidInput(f"A frame takes the options input, output and value, but not {list_names(sorted(unknown))}.")
    if not frame.columns.is_unique:
        raise InvalidInput("Some of the frame's columns share a name. Give each its own.")
    if not options and set(frame.columns) == {"output", "x", "y"}:
        options = {"input": "x", "output": "output"}
    inputs, labels, values = (as_list(options.get(name, [])) for name in ("input", "output", "value"))
    if absent := [name for name in (*inputs, *labels, *values) if name not in frame.columns]:
        raise InvalidInput(f"The frame has no column {absent[0]!r}. Its columns are {list_names(frame.columns)}.")
    if not inputs and frame.index.names == [None] and frame.index.dtype.kind == "i":
        raise InvalidInput(
            "The frame's index may be mere row numbers. Name the column of x with input=, "
            "or name the index, as in frame.rename_axis('step')."
        )
    values = values or [name for name in frame.columns if name not in (*inputs, *labels)]

    def points(rows: Any) -> Any:
        return rows[inputs[0] if len(inputs) == 1 else inputs] if inputs else rows.index

    if not labels:
        return {name: (points(frame), frame[name]) for name in values}
    if len(labels) > 1 or len(values) != 1 or frame[labels[0]].isna().any():
        raise InvalidInput("A long frame needs one column for output=, with no blanks, and one for value=.")
    groups = frame.groupby(labels[0], sort=False, observed=True)
    return {name: (points(rows), rows[values[0]]) for name, rows in groups}


def _is_many(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str)


def _plain(value: Any) -> object:
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[us]"))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.integer) and not isinstance(value, np.timedelta64):
        return int(value)
    if isinstance(value, np.floating | Decimal):
        return float(value)
    if hasattr(value, "start_time"):  # A pandas period.
        return value.start_time
    if hasattr(value, "model_dump"):
        return value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return dict(value)
    if _is_many(value):
        return as_list(value)
    raise InvalidInput(f"A {type(value).__name__} cannot be sent. Give numbers, dates or times.")
