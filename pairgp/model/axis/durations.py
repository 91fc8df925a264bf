"""ISO 8601 durations as seconds. A year and a month have their mean Gregorian lengths, so seasons do not drift."""

import re

_DAY = 86400.0
_SECONDS = (365.2425 * _DAY, 365.2425 / 12 * _DAY, 7 * _DAY, _DAY, 3600.0, 60.0, 1.0)
_PART = r"(?:([0-9]{{1,12}}(?:\.[0-9]{{1,9}})?){})?"
DURATION_PATTERN = f"^P{''.join(map(_PART.format, 'YMWD'))}(?:T{''.join(map(_PART.format, 'HMS'))})?$"


def seconds_in(duration: str) -> float:
    parts = re.fullmatch(DURATION_PATTERN, duration)
    seconds = sum(float(n or 0) * unit for n, unit in zip(parts.groups(), _SECONDS, strict=True)) if parts else 0.0
    if not seconds:
        raise ValueError("give a positive number, or an ISO 8601 duration such as P1Y, P7D or PT12H")
    return seconds
