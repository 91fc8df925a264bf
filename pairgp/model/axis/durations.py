"""ISO 8601 durations as seconds. A year and a month have their mean Gregorian lengths, so seasons do not drift."""

import re

from pairgp.model.axis.space import InputKind

_DAY = 86400.0
MONTH = 365.2425 / 12 * _DAY
WEEK = 7 * 86400.0
YEAR = 12 * MONTH
_SECONDS = (365.2425 * _DAY, MONTH, 7 * _DAY, _DAY, 3600.0, 60.0, 1.0)
_PART = r"(?:([0-9]{{1,12}}(?:\.[0-9]{{1,9}})?){})?"
DURATION_PATTERN = f"^P{''.join(map(_PART.format, 'YMWD'))}(?:T{''.join(map(_PART.format, 'HMS'))})?$"


def seconds_in(duration: str) -> float:
    """Return the seconds in an ISO 8601 duration. Raise ValueError unless it is one, and above zero."""
    parts = re.fullmatch(DURATION_PATTERN, duration)
    seconds = sum(float(n or 0) * unit for n, unit in zip(parts.groups(), _SECONDS, strict=True)) if parts else 0.0
    if not seconds:
        raise ValueError("give a positive number, or an ISO 8601 duration such as P1Y, P7D or PT12H")
    return seconds


def whole_months(seconds: float) -> int:
    """Return how many months a length is, or zero if it is not a whole number of them."""
    months = round(seconds / MONTH)
    return months if abs(seconds - months * MONTH) < 1e-3 else 0


def as_duration(seconds: float) -> str:
    """Return seconds as an ISO 8601 duration, in the largest unit that divides them."""
    if months := whole_months(seconds):
        return f"P{months}M" if months % 12 else f"P{months // 12}Y"
    for unit, pattern in ((_DAY, "P{}D"), (3600, "PT{}H"), (60, "PT{}M")):
        if seconds >= unit and not round(seconds, 6) % unit:
            return pattern.format(round(seconds / unit))
    return f"PT{round(seconds) if seconds > 1000 else f'{seconds:.9f}'.rstrip('0').rstrip('.')}S"


def season_length(season: float | str, kind: InputKind, step: float, span: float) -> float:
    """Return a season's length in the input's units. With times, a number counts steps unless it must be seconds.

    `span` is the series' length in steps.
    """
    if not isinstance(season, str):
        in_seconds = season > max(2 * span, 400) and season >= 2 * step
        return season if kind == "number" or in_seconds else season * step
    return seconds_in(season)
