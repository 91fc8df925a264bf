"""Writes the input of a new row in the format of the user's column, which it infers from examples."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from functools import partial
from numbers import Integral
from operator import methodcaller
from typing import Any
from zoneinfo import ZoneInfo

Spelling = Callable[[datetime], str]
"""One spelling of one part of a time, such as the month as "03" or as "Mar"."""
_OFFSET = re.compile(r":[\d.,]+ ?([-+]\d\d:?\d\d)$")
_MOST_TIME_CHARACTERS = 80  # No format is sought for a longer cell.


def writer_like(
    cells: Sequence[Any], points: Sequence[Any], zone: str | None, date_format: str | None
) -> Callable[[Any], Any]:
    """Return a function that writes an input as a column does, which may hold only a part of it, such as the hour.

    Args:
        cells: Some of the column's cells.
        points: What their rows were read as: datetimes in UTC, or numbers.
        zone: The clock that they were read on, if any.
        date_format: The reader's account of the dates, such as DD/MM/YYYY.
    """
    cell = cells[-1]
    if isinstance(cell, timedelta):
        return lambda point: timedelta(seconds=point)
    if not isinstance(points[0], datetime):
        is_whole = isinstance(cell, Integral) or (isinstance(cell, str) and cell.lstrip("-").isdigit())
        return lambda point: type(cell)(int(point)) if is_whole and not point % 1 else point
    clock = _clock_of(cell, zone)
    write = _time_writer(cells, [point.astimezone(clock) for point in points], date_format or "")
    return lambda point: write(point.astimezone(clock))


def _clock_of(cell: Any, zone: str | None) -> tzinfo | None:
    """Return the time zone to write in: the table's, or else the offset in the cell's text, or else UTC."""
    if not zone and isinstance(cell, str) and (offset := _OFFSET.search(cell)):
        return datetime.strptime(offset[1], "%z").tzinfo
    return ZoneInfo(zone or "UTC")


def _time_writer(cells: Sequence[Any], points: Sequence[datetime], date_format: str) -> Callable[[datetime], Any]:
    """Return a function that writes a local time with the type and the format of the `cells`, or as ISO 8601."""
    cell = cells[-1]
    is_daily = all(point.time() == time() for point in points)
    if hasattr(cell, "start_time"):  # A pandas period.
        return lambda point: type(cell)(point.replace(tzinfo=None), cell.freq)
    if isinstance(cell, datetime) and not is_daily and not cell.tzinfo and all(day.time() == time() for day in cells):
        return lambda point: datetime.combine(point.date(), time())
    if isinstance(cell, datetime):
        return lambda point: point.astimezone(cell.tzinfo) if cell.tzinfo else point.replace(tzinfo=None)
    if isinstance(cell, date | time):
        return datetime.date if isinstance(cell, date) else datetime.time
    as_type = int if isinstance(cell, Integral) else float if isinstance(cell, float) else str
    texts = [f"{value:.0f}" if isinstance(value, float) else str(value).strip() for value in cells]
    if pattern := _pattern(texts, points, _spellings(texts, date_format)):
        return lambda point: as_type("".join(spell(point) for spell in pattern))
    return lambda point: point.date().isoformat() if is_daily else point.isoformat().replace("+00:00", "Z")


def _spellings(texts: Sequence[str], date_format: str) -> list[list[Spelling]]:
    """Return the parts of a time, each with its spellings. Where the examples allow several, the first is likeliest."""
    is_padded = not any(re.search(r"(?<!\d)\d(?!\d)", text) for text in texts)

    def coded(*codes: str) -> list[Spelling]:
        return [methodcaller("strftime", code) for code in codes]

    def numbers(of: Callable[[datetime], float], width: int = 2) -> list[Spelling]:
        spellings: list[Spelling] = [lambda point: f"{int(of(point)):0{width}}", lambda point: str(int(of(point)))]
        return spellings if is_padded else spellings[::-1]

    def word(code: str, case: Callable[[str], str], point: datetime) -> str:
        return case(point.strftime(code))

    def words(*codes: str) -> list[Spelling]:
        return [partial(word, code, case) for code in codes for case in (str, str.upper, str.lower)]

    def periods(minutes: int) -> list[Spelling]:
        return numbers(lambda point: 1 + (60 * point.hour + point.minute) / minutes)

    has_am_pm = any(re.search(r"(?i)\d ?[ap]m\b", text) for text in texts)
    day, month = numbers(lambda point: point.day), numbers(lambda point: point.month) + words("%B", "%b")
    is_day_first = 0 <= date_format.find("D") < date_format.find("M")
    calendar = [coded("%Y", "%y"), *([day, month] if is_day_first else [month, day])]
    if "W" in date_format.upper():
        calendar = [coded("%G"), numbers(lambda point: point.isocalendar().week)]
    clock = [numbers(lambda point: (point.hour % 12 or 12) if has_am_pm else point.hour), coded("%M"), coded("%S")]
    quarter = [numbers(lambda point: (point.month + 2) // 3)] if "Q" in date_format.upper() else []
    return [
        *quarter,
        *([*clock, *calendar] if all(re.match(r"\d\d?:", text) for text in texts) else [*calendar, *clock]),
        words("%p"),
        words("%A", "%a"),
        [*coded("%z"), lambda point: point.isoformat()[-6:]],
        numbers(lambda point: point.timetuple().tm_yday, 3),
        [spell for minutes in (60, 30, 15, 10, 5) for spell in periods(minutes)],
        [lambda point: f"{point.timestamp():.0f}", lambda point: f"{1000 * point.timestamp():.0f}"],
    ]


def _pattern(texts: Sequence[str], points: Sequence[datetime], parts: list[list[Spelling]]) -> list[Spelling] | None:
    """Return the spellings and fixed characters that spell every example, using each part of a time once at most."""
    if not any(texts) or len(texts[0]) > _MOST_TIME_CHARACTERS:
        return None if any(texts) else []
    # A fixed digit could be a part that the examples happen to share. Only a fraction's zeros are let through.
    fixed = re.match(r"[.,]0+(?!\d)(?![-/.:])|\D", texts[0])
    choices = [(spell, [other for other in parts if other is not part]) for part in parts for spell in part]
    if fixed:
        choices.append((lambda _: fixed[0], parts))
    for spell, rest in choices:
        if all(text.startswith(spell(point)) for text, point in zip(texts, points, strict=True)):
            tails = [text.removeprefix(spell(point)) for text, point in zip(texts, points, strict=True)]
            if (pattern := _pattern(tails, points, rest)) is not None:
                return [spell, *pattern]
    return None
