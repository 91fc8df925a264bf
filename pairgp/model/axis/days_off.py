"""Holidays, as days since 1970."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from pairgp.model.axis.clock import WEEKEND, Weekend

_EPOCH = date(1970, 1, 1)
YEARS_AHEAD = 10  # Holidays are listed for this long after the data.
_ESTIMATED = re.compile(r" \(estimated\)|, estimated")  # Marks a lunar holiday's future dates. It is the same holiday.


def check_holidays(named: str | Sequence[str]) -> None:
    days_off(named, 0, 0)


def days_off(named: str | Sequence[str], first_day: int, last_day: int) -> dict[str, list[int]]:
    """Return each holiday's days by its name: the dates listed, or a region's until well after the last day."""
    if isinstance(named, str):
        first, last = (1970 + int(day // 365.2425) for day in (first_day, last_day))
        return _of_region(named.upper(), max(first - 1, 1900), min(last + YEARS_AHEAD, 2100))
    return {"holiday": sorted({_day_number(day) for day in named})}


def _day_number(day: str) -> int:
    try:
        return (date.fromisoformat(day) - _EPOCH).days
    except ValueError:
        raise ValueError(f"{day!r} is no date. Give dates such as 2025-12-25") from None


def weekend_of(named: str | Sequence[str] | None, day: int) -> Weekend:
    """Return the weekend that a country or region had on that day."""
    if not isinstance(named, str):
        return WEEKEND
    return _weekend_in(named.upper(), max(day, 0))


@lru_cache(16)
def _weekend_in(region: str, day: int) -> Weekend:
    week = (_EPOCH + timedelta(day - back) for back in range(7))
    return tuple(sorted(off.weekday() for off in filter(_calendar(region, ()).is_weekend, week)))


@lru_cache(16)
def _of_region(region: str, first_year: int, last_year: int) -> dict[str, list[int]]:
    calendar = _calendar(region, range(first_year, last_year + 1))
    by_name: dict[str, list[int]] = {}
    for day in sorted(calendar):
        for name in calendar.get_list(day):
            by_name.setdefault(_ESTIMATED.sub("", name), []).append((day - _EPOCH).days)
    return by_name


def _calendar(region: str, years: Sequence[int]) -> Any:
    import holidays  # It takes a while to load, and few fits need it.

    country, _, subdivision = region.partition("-")
    try:
        regions = holidays.list_supported_countries()
        if country not in regions:
            raise NotImplementedError
        subdivision = next((code for code in regions[country] if code.upper() == subdivision), subdivision)
        return holidays.country_holidays(country, subdiv=subdivision or None, years=years, language="en_US")
    except NotImplementedError:
        raise ValueError(f"{region!r} is no known country or region. Give a code such as US or DE-BY") from None
