"""Reads pandas' periods, which a file holds as counts since 1970, without importing pandas."""

from collections.abc import Sequence

import numpy as np

from pairgp.tables.options import UnreadableFile

_YEAR_ENDS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_WEEK_ENDS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
_NUMPY_UNITS = {
    "M": "M",
    "D": "D",
    "h": "h",
    "H": "h",
    "min": "m",
    "T": "m",
    "s": "s",
    "S": "s",
    "ms": "ms",
    "us": "us",
}


def period_starts(ordinals: Sequence[int | None], frequency: str, name: str) -> list[str]:
    """Return each period's start in ISO 8601, or the empty string for a null.

    After its dash, a `frequency` such as Q-NOV or W-SUN says where a year or a week ends.
    """
    unit, _, end = frequency.lstrip("0123456789").partition("-")
    counts = np.array([ordinal or 0 for ordinal in ordinals], np.int64)
    if unit in ("Y", "A", "Q") and end in _YEAR_ENDS:
        starts = (counts * (3 if unit == "Q" else 12) + _YEAR_ENDS.index(end) - 11).astype("M8[M]")
    elif unit == "W" and end in _WEEK_ENDS:
        starts = (7 * counts + (_WEEK_ENDS.index(end) + 1) % 7 - 10).astype("M8[D]")
    elif unit in _NUMPY_UNITS:
        starts = counts.astype(f"M8[{_NUMPY_UNITS[unit]}]")
    else:
        raise UnreadableFile(
            f"{name!r} holds periods of {frequency!r}, which cannot be read. Write them as timestamps."
        )
    texts = np.datetime_as_string(starts, "s" if _NUMPY_UNITS.get(unit) in ("h", "m") else None).tolist()
    return ["" if ordinal is None else text for ordinal, text in zip(ordinals, texts, strict=True)]
