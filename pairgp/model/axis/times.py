"""Times of any kind and unit as epoch seconds, and back. A time with no zone is UTC."""

from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np

from pairgp.model.plumbing.arrays import Vector

FIRST_TIME = datetime(1, 1, 1, tzinfo=UTC).timestamp()
LAST_TIME = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC).timestamp()
_LONGEST_CACHED_TEXT = 40  # Characters. Longer texts are not cached.
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def epoch_seconds(time: Any) -> float | None:
    """Return the epoch seconds of a date, datetime, pandas period or ISO 8601 text (even a month's), or else None."""
    return _remembered_seconds(time) if type(time) is str and len(time) <= _LONGEST_CACHED_TEXT else _seconds_of(time)


def _seconds_of(time: Any) -> float | None:
    if isinstance(time, str):
        try:
            time = datetime.fromisoformat(
                f"{time}-01" if len(time) == 7 and time[4] == "-" and time[5] != "W" else time
            )
        except ValueError:
            return None
    elif isinstance(time, np.datetime64):
        time = time.astype("datetime64[us]").item()
    time = getattr(time, "start_time", time)
    if not isinstance(time, date) or time != time:  # Pandas's missing time is a date that differs from itself.
        return None
    if not isinstance(time, datetime):
        time = datetime(time.year, time.month, time.day, tzinfo=UTC)
    seconds: float = (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    return seconds if FIRST_TIME <= seconds <= LAST_TIME else None


_remembered_seconds = lru_cache(2**14)(_seconds_of)  # A table's series mostly have the same times.


def read_times(values: Any) -> Vector | None:
    """Return epoch seconds in the shape of `values`, with NaN for what is not a time, or None if none is one."""
    try:
        array = np.asarray(values)
    except ValueError:
        return None
    if array.dtype.kind == "M":
        whole, rest = np.divmod(array.astype("datetime64[us]").astype(np.int64), 1_000_000)
        return np.where(np.isnat(array), np.nan, whole + rest / 1e6)
    if array.dtype.kind not in "OU" or not array.size or _is_number(array.flat[0]):
        return None
    seconds = np.array([epoch_seconds(value) for value in array.ravel().tolist()], np.float64).reshape(array.shape)
    return None if np.isnan(seconds).all() else seconds


def read_durations(values: Any) -> Any:
    """Return durations as seconds, and anything else as it is."""
    try:
        array = np.asarray(values)
    except ValueError:
        return values
    if array.dtype.kind == "O" and array.size and isinstance(array.flat[0], timedelta):
        with suppress(TypeError, ValueError):
            array = array.astype("timedelta64[us]")
    return array / np.timedelta64(1, "s") if array.dtype.kind == "m" else values


def as_datetime(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=seconds)


def as_text(seconds: Vector) -> list[str]:
    """Return epoch seconds as ISO 8601 in UTC, to the microsecond."""
    whole = np.floor(seconds)
    microseconds = whole.astype(np.int64) * 1_000_000 + np.round((seconds - whole) * 1e6).astype(np.int64)
    times = np.datetime_as_string(microseconds.astype("datetime64[us]"), timezone="UTC")
    return list(np.strings.replace(times, ".000000Z", "Z").tolist()) if len(seconds) else []


def _is_number(value: Any) -> bool:
    """Return whether a value reads as a number. Text such as '20240531' could be a date too, but counts as one."""
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return False
    return not isinstance(value, np.datetime64)
