"""Turns a Python caller's arguments into the API's JSON. Pandas is recognised by its methods, and never imported."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np
import orjson

from pairgp.errors import InvalidInput

T = TypeVar("T")
_FIELDS = ("x", "y", "noise_sd")
_FLOATS = (float, np.floating)
_ACCEPTED_DATA = "Give a path, a pandas or Polars frame, or a dictionary such as {'pump': (x, y)}."


def options_or_model(options: T, model: T) -> T:
    """Return the model's options, which a caller may pass as `options=` or under the API's name, `model=`."""
    if options is not None and model is not None:
        raise InvalidInput("`options` and `model` are two names for the model's options. Give only `options`.")
    return model if options is None else options


def to_json(body: object) -> bytes:
    """Return a request's body, which may hold arrays, times and pydantic models, as JSON."""
    # The standard library takes longer to write 100,000 points than the service takes to store them.
    with suppress(orjson.JSONEncodeError):
        quick = orjson.dumps(body, option=orjson.OPT_PASSTHROUGH_DATACLASS | orjson.OPT_PASSTHROUGH_DATETIME)
        if b"null" not in quick:  # Any null may have been an infinity.
            return quick
    # Infinity is written as such, so that the service refuses it by name. As null it would pass for a missing value.
    return json.dumps(body, default=_jsonable, separators=(",", ":")).encode()


def as_list(values: Any) -> list[Any]:
    """Return a list, also of a lone value. An array's times become ISO 8601 text, and its durations seconds."""
    if hasattr(values, "to_numpy") and _is_many(values):
        values = values.to_numpy()
    if isinstance(values, np.ndarray):
        values = np.datetime_as_string(values.astype("datetime64[us]")) if values.dtype.kind == "M" else values
        values = (values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values).tolist()
    return list(values) if _is_many(values) else [values]


def as_query(bound: Any) -> Any:
    """Return an input as a query parameter: a time as ISO 8601 text, and a number, a text or None as it is."""
    return bound if bound is None or isinstance(bound, str | int | float) else as_query(_jsonable(bound))


def as_outputs(data: Any) -> list[dict[str, Any]]:
    """Return `{name: series}`, or a list of named dictionaries, as the API's `outputs`. It takes no frame."""
    if isinstance(data, Mapping):
        return [_output(name, series) for name, series in data.items()]
    if isinstance(data, Sequence) and all(isinstance(entry, Mapping) and "name" in entry for entry in data):
        return [_output(entry["name"], {key: entry[key] for key in entry if key != "name"}) for entry in data]
    raise InvalidInput(f"A {type(data).__name__} cannot be read as series. {_ACCEPTED_DATA}")


def _output(name: object, series: Any) -> dict[str, Any]:
    if hasattr(series, "to_numpy") and hasattr(series, "index"):
        series = series.index, series
    if isinstance(series, tuple | list) and len(series) in (2, 3) and all(map(_is_many, series)):
        series = dict(zip(_FIELDS, series, strict=False))
    if not isinstance(series, Mapping):
        raise InvalidInput(f"The output {name!r} needs its inputs. Give (x, y), (x, y, noise_sd) or a pandas series.")
    fields = {key: value for key, value in series.items() if value is not None}
    fields |= {key: (as_list if key == "x" else _values)(fields[key]) for key in fields.keys() & _FIELDS}
    if "keys" in fields:
        fields["keys"] = {str(key): str(value) for key, value in fields["keys"].items()}
    return {**fields, "name": str(name)}


def _values(values: Any) -> list[Any]:
    """Return the values as a list, with None for each that is missing."""
    if hasattr(values, "isna"):
        values = values.to_numpy(dtype=object, na_value=None)
    return [None if isinstance(value, _FLOATS) and value != value else value for value in as_list(values)]


def _is_many(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str)


def _jsonable(value: Any) -> object:
    """Return a value that JSON lacks in a form that is one step nearer to JSON."""
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[us]"))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta | np.timedelta64):
        return np.timedelta64(value) / np.timedelta64(1, "s")
    if isinstance(value, np.integer | np.bool_):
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
