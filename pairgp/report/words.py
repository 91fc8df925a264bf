"""Formats numbers, shares and inputs for the report."""

from datetime import datetime, time

from pairgp.model.interface.results import Point

_PERIODS = {"P1D": "day", "P1W": "week", "P7D": "week", "P1M": "month", "P3M": "quarter", "P1Y": "year", "PT1H": "hour"}


def number(value: float | None) -> str:
    """Format a number with about three significant digits, or as a dash if there is none."""
    if value is None:
        return "–"
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"
    return text.replace("-", "−", 1) if value < 0 else text


def percent(share: float | None, signed: bool = False) -> str:
    """Format a share as a percentage. It has a decimal under 10%, and where it would round up to 100%."""
    if share is None:
        return "–"
    digits = 1 if 0 < abs(share) < 0.0995 or 0.995 < share < 1 else 0
    return f"{share:{'+' if signed else ''}z,.{digits}%}".replace("-", "−")


def moment(x: Point) -> str:
    """Format an input: a number, or a date with its time unless that is midnight."""
    if not isinstance(x, datetime):
        return f"{x:.10g}"
    return f"{x.day} {x:%b %Y}" + ("" if x.time() == time() else f", {x:%H:%M}")


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def step_name(every: float | str | None) -> str:
    """Return the word for one step ahead, such as "week" if the scores are of sums over `every` week."""
    return "step" if every is None else _PERIODS.get(str(every), "period")
