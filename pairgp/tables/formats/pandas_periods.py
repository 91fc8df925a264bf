"""The periods of pandas, which a file holds as counts since 1970."""

from collections.abc import Sequence

import numpy as np

from pairgp.tables.options import UnreadableFile

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_WEEKDAYS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
_UNITS = {"M": "M", "D": "D", "h": "h", "H": "h", "min": "m", "T": "m", "s": "s", "S": "s", "ms": "ms", "us": "us"}


def period_starts(ordinals: Sequence[int | None], frequency: str, name: str) -> list[str]:
    """As ISO 8601. After its dash, a `frequency` such as Q-NOV or W-SUN says where a year or a week ends."""
    unit, _, end = frequency.lstrip("0123456789").partition("-")
    counts = np.array([one or 0 for one in ordinals], np.int64)
    if unit in ("Y", "A", "Q") and end in _MONTHS:
        starts = (counts * (3 if unit == "Q" else 12) + _MONTHS.index(end) - 11).astype("M8[M]")
    elif unit == "W" and end in _WEEKDAYS:
        starts = (7 * counts + (_WEEKDAYS.index(end) + 1) % 7 - 10).astype("M8[D]")
    elif unit in _UNITS:
        starts = counts.astype(f"M8[{_UNITS[unit]}]")
    else:
        raise UnreadableFile(
            f"{name!r} holds periods of {frequency!r}, which cannot be read. Write them as timestamps."
        )
    texts = np.datetime_as_string(starts, "s" if _UNITS.get(unit) in ("h", "m") else None).tolist()
    return ["" if one is None else text for one, text in zip(ordinals, texts, strict=True)]
