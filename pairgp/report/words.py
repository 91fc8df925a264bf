"""Numbers and inputs, as the report writes them."""

from datetime import datetime, time

from pairgp.model.interface.results import Point

_PERIODS = {"P1D": "day", "P1W": "week", "P7D": "week", "P1M": "month", "P3M": "quarter", "P1Y": "year", "PT1H": "hour"}


def number(value: float | None) -> str:
    """With about three digits."""
    if value is None:
        return "–"
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"
    return text.replace("-", "−", value < 0)


def percent(share: float | None, signed: bool = False) -> str:
    if share is None:
        return "–"
    digits = int(0 < abs(share) < 0.0995 or 0.995 < share < 1)
    return f"{share:{'+' * signed}z,.{digits}%}".replace("-", "−")


def moment(x: Point, with_time: bool = True) -> str:
    if not isinstance(x, datetime):
        return f"{x:.10g}"
    return f"{x.day} {x:%b %Y}" + f", {x:%H:%M}" * (with_time and x.time() != time())


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def step_name(every: float | str | None) -> str:
    return "step" if every is None else _PERIODS.get(str(every), "period")
