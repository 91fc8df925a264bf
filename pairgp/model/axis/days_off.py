"""Holidays, as days since 1970."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache

_EPOCH = date(1970, 1, 1)
YEARS_AHEAD = 10


def check_holidays(named: str | Sequence[str]) -> None:
    days_off(named, 0, 0)


def days_off(named: str | Sequence[str], first_day: int, last_day: int) -> dict[str, list[int]]:
    """By name: the dates listed, or a country's or region's from the first day until well after the last."""
    if isinstance(named, str):
        first, last = (1970 + int(day // 365.2425) for day in (first_day, last_day))
        return _of_region(named.upper(), max(first - 1, 1900), min(last + YEARS_AHEAD, 2100))
    try:
        return {"holiday": sorted({(date.fromisoformat(day) - _EPOCH).days for day in named})}
    except ValueError as error:
        raise ValueError(f"{error}. Give dates such as 2025-12-25") from None


@lru_cache(16)
def _of_region(region: str, first_year: int, last_year: int) -> dict[str, list[int]]:
    import holidays  # It takes a while to load, and few fits need it.

    country, _, subdivision = region.partition("-")
    try:
        if country not in (regions := holidays.list_supported_countries()):
            raise NotImplementedError
        subdivision = next((one for one in regions[country] if one.upper() == subdivision), subdivision)
        found = holidays.country_holidays(country, subdiv=subdivision or None, years=range(first_year, last_year + 1))
    except NotImplementedError:
        raise ValueError(f"{region!r} is no known country or region. Give a code such as US or DE-BY") from None
    by_name: dict[str, list[int]] = {}
    for day, name in sorted(found.items()):
        by_name.setdefault(name, []).append((day - _EPOCH).days)
    return by_name
