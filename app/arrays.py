"""Converts between JSON values and arrays: numbers, times and points in several dimensions."""

import reprlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import WithJsonSchema

from pairgp.errors import InvalidInput
from pairgp.model.axis.space import CategoryTexts, InputSpace, usual_names
from pairgp.model.axis.times import as_text, epoch_seconds
from pairgp.model.inputs.series import coded
from pairgp.model.interface.results import as_points
from pairgp.model.plumbing.checkpoints import checkpoint

Array = NDArray[np.float64]
JsonPoint = float | str | list[float | str]

# Pydantic sees these as plain lists: the functions below check them in bulk, and with plainer messages.
RawValues = Annotated[list[Any], WithJsonSchema({"type": "array", "items": {"type": ["number", "null"]}})]
RawReadings = Annotated[
    list[Any], WithJsonSchema({"type": "array", "items": {"type": ["number", "string", "boolean", "null"]}})
]

LONGEST_LABEL = 200  # The most characters in the name of a category.
_TIMES_PER_BATCH = 50_000  # Times are parsed in batches of this many, between which a request may be stopped.
_NUMBER_TYPES = {int, float}


def space_of(point: object) -> InputSpace:
    """Return the input space that one `x` implies."""
    if isinstance(point, list) and len(point) > 1:
        return InputSpace("number", usual_names(len(point)))
    return InputSpace("datetime" if isinstance(point, str) else "number", ("x",))


def read_values(values: list[Any], place: str) -> Array:
    """Return JSON numbers as an array of shape (n,), with NaN for null. `place` names them in an error."""
    array = _floats(values, nulls=True)
    if array is None:
        index = next(index for index, value in enumerate(values) if value is not None and not _is_number(value))
        raise InvalidInput(
            f"{place}[{index}] is {_show(values[index])}. Send a finite number, or null if it is missing."
        )
    return array


def read_driver_values(values: list[Any], place: str) -> tuple[Array, tuple[str, ...]]:
    """Return a driver's values, with its texts turned into codes, and those texts. `true` is 1."""
    if not {str, bool} & set(map(type, values)):
        return read_values(values, place), ()
    for index, value in enumerate(values):
        if isinstance(value, str) and not (0 < len(value) <= LONGEST_LABEL and value.isprintable()):
            raise InvalidInput(
                f"{place}[{index}] is {_show(value)}. Send 1 to {LONGEST_LABEL} printable characters, or null."
            )
    codes, labels = coded([int(value) if isinstance(value, bool) else value for value in values])
    return read_values(codes, place), labels


def read_points(points: list[Any], space: InputSpace, place: str) -> Array:
    """Return JSON points as an array of shape (n, D), with times as epoch seconds. `place` names them in an error."""
    dimensions = len(space.names)
    types = set(map(type, points))
    if space.kind == "datetime":
        array = _floats([epoch_seconds(point) for batch in _batches(points) for point in batch])
    elif types == {list} and set(map(len, points)) == {dimensions}:
        cells = list(chain.from_iterable(points))
        array = _floats(cells if dimensions == 1 or not levels_in(points) else coded(cells)[0])
    elif dimensions == 1 and list in types:
        array = _floats([point[0] if type(point) is list and len(point) == 1 else point for point in points])
    else:
        array = _floats(points) if dimensions == 1 or not points else None
    if array is None:
        index = next(index for index, point in enumerate(points) if not _is_point_of(point, space))
        raise InvalidInput(
            f"{place}[{index}] is {_show(points[index])}, but each x of this dataset must be {_describe_point(space)}."
        )
    return array.reshape(-1, dimensions)


def levels_in(points: list[Any]) -> tuple[str, ...]:
    """Return the categories among points of several inputs, or none if any text is not a valid category's name."""
    cells = list(chain.from_iterable(point for point in points if type(point) is list))
    texts = {cell: None for cell in cells if type(cell) is str} if str in set(map(type, cells)) else {}
    return coded(list(texts))[1] if all(0 < len(text) <= LONGEST_LABEL and text.isprintable() for text in texts) else ()


def write_points(x: Array, space: InputSpace, levels: CategoryTexts | None = None) -> list[JsonPoint]:
    """Return points of shape (n, D) as JSON values, which reverses `read_points`. Times come back in UTC."""
    points: list[Any] = as_points(x, "number", levels) if space.kind == "number" else list(as_text(x[:, 0]))
    return points


def read_bound(value: str | float, space: InputSpace, name: str) -> float:
    """Parse one end of a range. For times, a number is epoch milliseconds, as dashboards send them."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    if space.kind == "datetime" and isinstance(value, str):
        value = "+".join(value.rsplit(" ", 1)) if "T" in value else value  # An unescaped + arrives as a space.
    elif space.kind == "datetime" and isinstance(value, float) and abs(value) < 1e15:
        value = str(write_points(np.array([[value / 1000]]), space)[0])
    try:
        return float(read_points([value], space, name)[0, 0])
    except InvalidInput as error:
        raise InvalidInput(str(error).replace("[0]", "", 1)) from None


def read_range(start: str | None, end: str | None, space: InputSpace) -> tuple[float, float]:
    """Return the ends that the parameters `from` and `to` give. One that is left out is infinite."""
    if len(space.names) > 1 and (start is not None or end is not None):
        raise InvalidInput("A range needs one input, and this dataset has several. Leave out `from` and `to`.")
    low = -np.inf if start is None else read_bound(start, space, "from")
    high = np.inf if end is None else read_bound(end, space, "to")
    if low > high:
        raise InvalidInput("from: It lies after `to`. Give the earlier end first.")
    return low, high


def _batches(values: list[Any]) -> Iterator[list[Any]]:
    """Yield the values in batches, between which the request may be stopped."""
    for first in range(0, len(values), _TIMES_PER_BATCH):
        checkpoint()
        yield values[first : first + _TIMES_PER_BATCH]


def _floats(values: list[Any], *, nulls: bool = False) -> Array | None:
    """Return the values as an array, or None unless each is a finite number, or with `nulls`, None.

    Types are compared exactly, because `true` is an int.
    """
    if not set(map(type, values)) <= (_NUMBER_TYPES | {type(None)} if nulls else _NUMBER_TYPES):
        return None
    try:
        array = np.array(values, dtype=np.float64)
    except OverflowError:
        return None
    not_finite = len(array) - np.count_nonzero(np.isfinite(array))
    return array if not not_finite or not_finite == values.count(None) else None


def _is_number(value: Any) -> bool:
    return type(value) in _NUMBER_TYPES and abs(value) <= sys.float_info.max


def _is_point_of(point: object, space: InputSpace) -> bool:
    if space.kind == "datetime":
        return epoch_seconds(point) is not None
    coordinates = point if isinstance(point, list) else [point]
    may_be_category = len(coordinates) > 1
    return len(coordinates) == len(space.names) and all(
        _is_number(value) or (may_be_category and levels_in([[value]])) for value in coordinates
    )


def _describe_point(space: InputSpace) -> str:
    if space.kind == "datetime":
        return "an ISO 8601 date or time, such as '2024-05-31' or '2024-05-31T12:00:00Z'"
    return (
        "a finite number"
        if len(space.names) == 1
        else f"a list of {len(space.names)} finite numbers, or texts for categories"
    )


def _show(value: object) -> str:
    """Return a value as an error message quotes it: shortened, and spelt as in JSON."""
    text = reprlib.repr(value)
    return {"None": "null", "True": "true", "False": "false", "nan": "NaN", "inf": "infinite"}.get(text, text)
