"""New inputs, written as the user writes theirs."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from numbers import Integral
from typing import Any
from zoneinfo import ZoneInfo

_DATES = (
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%Y/%m/%d",
    "%d-%m-%Y",
    "%Y%m%d",
    "%d/%m/%y",
    "%m/%d/%y",
    "%d %b %Y",
)
_CLOCKS = ("", " %H:%M", " %H:%M:%S", "T%H:%M", "T%H:%M:%S", "T%H:%M:%SZ", " %H:%M:%S+00:00", "T%H:%M:%S+00:00")
_PATTERNS = (
    *(day + clock for day in _DATES for clock in _CLOCKS),
    "%Y-%m",
    "%Y/%m",
    "%m/%Y",
    "%b %Y",
    "%Y %b",
    "%B %Y",
    "%b-%y",
    "%Y%m",
    "%Y",
)


def writer_in_zone(
    cells: Sequence[Any], points: Sequence[Any], zone: str | None, date_format: str | None
) -> Callable[[Any], Any]:
    """For cells that were read on the clock of `zone`, if there is one."""
    if date_format == "YYYYWW":
        return lambda point: type(cells[0])(point.strftime("%G%V"))
    if zone is None:
        return writer_like(cells, points)
    write = writer_like(cells, [point.astimezone(ZoneInfo(zone)) for point in points])
    return lambda point: write(point.astimezone(ZoneInfo(zone)))


def writer_like(cells: Sequence[Any], points: Sequence[Any]) -> Callable[[Any], Any]:
    """`cells` are some of the user's inputs, and `points` what they were read as: datetimes in UTC, or numbers."""
    cell = cells[0]
    if isinstance(cell, timedelta):
        return lambda point: timedelta(seconds=point)
    if not isinstance(points[0], datetime):
        whole = isinstance(cell, Integral) or (isinstance(cell, str) and cell.strip().lstrip("-").isdigit())
        return lambda point: (str if isinstance(cell, str) else lambda same: same)(
            int(point) if whole and not point % 1 else point
        )
    if hasattr(cell, "start_time"):  # A pandas period.
        return lambda point: type(cell)(point.replace(tzinfo=None), cell.freq)
    if isinstance(cell, datetime):
        return lambda point: point.astimezone(cell.tzinfo) if cell.tzinfo else point.replace(tzinfo=None)
    if isinstance(cell, date):
        return lambda point: point.date()
    as_type = int if isinstance(cell, Integral) else float if isinstance(cell, float) else str
    cells = [f"{one:.0f}" if isinstance(one, float) else one for one in cells]
    for pattern in _PATTERNS:
        if all(point.strftime(pattern) == str(own).strip() for own, point in zip(cells, points, strict=True)):
            return lambda point: as_type(point.strftime(pattern))
    dates_only = all(point.hour == point.minute == point.second == 0 for point in points)
    return lambda point: point.date().isoformat() if dates_only else point.isoformat()
