"""Signs of a table of sales: single sales, periods without a row, and plans that run ahead."""

from collections.abc import Sequence

import numpy as np

from pairgp.errors import list_names
from pairgp.model.axis.cadence import Cadence
from pairgp.model.axis.clock import DAY
from pairgp.model.inputs.series import Series
from pairgp.model.readings.spells import mostly_equal
from pairgp.notices import Notice
from pairgp.tables.cells.columns import words_of
from pairgp.tables.options import PeriodOptions
from pairgp.tables.series.periods import Blanks

HINTS = ("looks_like_sales", "zeros_look_absent")
_SALES_WORDS = {"units", "quantity", "qty", "sales", "sold", "amount", "revenue", "orders", "demand", "menge", "umsatz"}
_FEWEST_ROWS, _MOST_SERIES = 12, 200
_MANY = 0.15  # Of the rows, or of the steps.
_LIKENESS = 0.5  # Of one row and the next. Readings of one thing are more alike than sales are.


def sales_hints(series: Sequence[Series], blanks: Blanks, options: PeriodOptions, zone: str | None) -> list[Notice]:
    values = [one for one in series if one.role == "value" and one.kind == "datetime" and len(one) >= _FEWEST_ROWS]
    values = values[:: 1 + len(values) // _MOST_SERIES]
    if not (sold := [one.in_order() for one in values if _may_be_sales(one)]) or options.absent == "zero":
        return []
    is_gathered = options.gather is not None or options.aggregate is not None
    if not is_gathered and (single := [one.name for one in sold if _has_single_sales(one)]):
        message = (
            f"The rows of {list_names(single)} look like single sales, and were read as measurements. For totals, set "
            "the option gather, such as to P1D, and the option absent to zero."
        )
        return [Notice(HINTS[0], message)]
    inputs = np.unique(np.concatenate([one.x[:, 0] for one in values]))
    if sparse := [one.name for one in sold if _lacks_zeros(one, len(blanks.get(one.name, ())), inputs, zone)]:
        message = (
            f"{list_names(sparse)} skip many steps and are never zero. If a step with no row had no sale, the forecast "
            "is too high: set the option absent to zero."
        )
        return [Notice(HINTS[1], message)]
    return []


def running_ahead(series: Sequence[Series], columns: Sequence[str]) -> set[str]:
    """Those of the series' `columns` that go on after another has ended, unless that one is merely discontinued."""
    own = [(name, one) for name, one in zip(columns, series, strict=True) if one.role == "value" and len(one)]
    ends: dict[str, float] = {}
    for name, one in own:
        ends[name] = max(ends.get(name, -np.inf), float(one.x[:, 0].max()))
    last = max(ends.values(), default=0.0)
    ahead = {name for name, end in ends.items() if end == last}
    if len(ahead) == len(ends) or own[0][1].x.shape[1] > 1:
        return set()
    if len(own) > len(ends) or 2 * len(ahead) <= len(ends):
        return ahead
    return {name for name, one in own if name in ahead and mostly_equal(one.y)}  # As prices and promotions are.


def _may_be_sales(series: Series) -> bool:
    """By its name, or by being whole numbers that are often the smallest."""
    y = series.y
    if not y.all() or np.mean(y > 0) < 1 - _MANY:
        return False
    return bool(_SALES_WORDS.intersection(words_of(series.variable)) or (not (y % 1).any() and np.mean(y == 1) > _MANY))


def _has_single_sales(series: Series) -> bool:
    """Rows that share a time, or come at any time of the day."""
    steps, centred = np.diff(series.x[:, 0]), series.y - series.y.mean()
    is_uneven = (steps % (DAY / 24)).any() and np.mean(np.isclose(steps, np.median(steps), rtol=0.1)) < 1 / 2
    is_alike = centred[1:] @ centred[:-1] > _LIKENESS * (centred @ centred)
    return bool((np.mean(steps == 0) > _MANY or is_uneven) and not is_alike)


def _lacks_zeros(series: Series, blanks: int, inputs: np.ndarray, zone: str | None) -> bool:
    """Many separate holes, and not one outage."""
    x, cadence = np.unique(series.x), Cadence.of(inputs, "datetime", zone)
    step = min(cadence.length, float(np.quantile(np.diff(x), _MANY))) if len(x) > 1 else cadence.length
    skipped = np.rint(np.diff(x) / step) > 1
    if cadence.is_uneven or (
        len(cadence.weekdays) < 7 and cadence.length < 2 * DAY
    ):  # Nights and weekends are skipped by all.
        skipped &= np.diff(np.searchsorted(inputs, x)) > 1
    return bool(np.count_nonzero(skipped) - blanks > _MANY * len(x) and step >= DAY * 0.9)
