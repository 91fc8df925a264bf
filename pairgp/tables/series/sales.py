"""Looks for signs of a table of sales: single sales, periods without a row, and plans that run ahead."""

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

SALES_WARNING_CODES = ("looks_like_sales", "zeros_look_absent")  # The codes of this module's warnings.
_SALES_WORDS = {"units", "quantity", "qty", "sales", "sold", "amount", "revenue", "orders", "demand", "menge", "umsatz"}
_MIN_SALES_ROWS = 12  # A shorter series is not judged.
_MAX_SAMPLED_SERIES = 200  # A larger table is judged by a sample.
_NOTABLE_SHARE = 0.15  # The share of the rows, or of the steps, that counts as many.
_MAX_SALES_AUTOCORRELATION = 0.5  # At lag 1. Readings of one thing are more alike than single sales are.


def sales_hints(series: Sequence[Series], blanks: Blanks, options: PeriodOptions, zone: str | None) -> list[Notice]:
    """Warn if the rows look like single sales, or if steps with no sale seem to have no row."""
    values = [
        output
        for output in series
        if output.role == "value" and output.kind == "datetime" and len(output) >= _MIN_SALES_ROWS
    ]
    values = values[:: 1 + len(values) // _MAX_SAMPLED_SERIES]
    sold = [output.in_order() for output in values if _may_be_sales(output)]
    if not sold or options.absent == "zero":
        return []
    is_gathered = options.gather is not None or options.aggregate is not None
    if not is_gathered and (single := [output.name for output in sold if _has_single_sales(output)]):
        message = (
            f"The rows of {list_names(single)} look like single sales, and were read as measurements. For totals, set "
            "the option gather, such as to P1D, and the option absent to zero."
        )
        return [Notice(SALES_WARNING_CODES[0], message)]
    inputs = np.unique(np.concatenate([output.x[:, 0] for output in values]))
    if sparse := [
        output.name for output in sold if _lacks_zeros(output, len(blanks.get(output.name, ())), inputs, zone)
    ]:
        message = (
            f"{list_names(sparse)} skip many steps and are never zero. If a step with no row had no sale, the forecast "
            "is too high: set the option absent to zero."
        )
        return [Notice(SALES_WARNING_CODES[1], message)]
    return []


def columns_running_ahead(series: Sequence[Series], columns: Sequence[str]) -> set[str]:
    """Return the `columns` that go on after another has ended, unless that one is merely discontinued.

    `columns` names the column that each series came from.
    """
    outputs = [
        (name, output) for name, output in zip(columns, series, strict=True) if output.role == "value" and len(output)
    ]
    ends: dict[str, float] = {}
    for name, output in outputs:
        ends[name] = max(ends.get(name, -np.inf), float(output.x[:, 0].max()))
    last = max(ends.values(), default=0.0)
    ahead = {name for name, end in ends.items() if end == last}
    if len(ahead) == len(ends) or outputs[0][1].x.shape[1] > 1:
        return set()
    if len(outputs) > len(ends) or 2 * len(ahead) <= len(ends):
        return ahead
    return {name for name, output in outputs if name in ahead and mostly_equal(output.y)}  # As prices are.


def _may_be_sales(series: Series) -> bool:
    """Return whether a series that is never 0 may be sales: by its name, or by being whole numbers that are often 1."""
    y = series.y
    if not y.all() or np.mean(y > 0) < 1 - _NOTABLE_SHARE:
        return False
    return bool(
        _SALES_WORDS.intersection(words_of(series.variable)) or (not (y % 1).any() and np.mean(y == 1) > _NOTABLE_SHARE)
    )


def _has_single_sales(series: Series) -> bool:
    """Return whether rows share a time or come at any time of the day, and are unlike their neighbours."""
    steps = np.diff(series.x[:, 0])
    centred = series.y - series.y.mean()
    is_uneven = (steps % (DAY / 24)).any() and np.mean(np.isclose(steps, np.median(steps), rtol=0.1)) < 1 / 2
    is_alike = centred[1:] @ centred[:-1] > _MAX_SALES_AUTOCORRELATION * (centred @ centred)
    return bool((np.mean(steps == 0) > _NOTABLE_SHARE or is_uneven) and not is_alike)


def _lacks_zeros(series: Series, blanks: int, inputs: np.ndarray, zone: str | None) -> bool:
    """Return whether a series has many separate holes, and not one outage. `inputs` are the whole table's."""
    x = np.unique(series.x)
    cadence = Cadence.of(inputs, "datetime", zone)
    step = min(cadence.length, float(np.quantile(np.diff(x), _NOTABLE_SHARE))) if len(x) > 1 else cadence.length
    skipped = np.rint(np.diff(x) / step) > 1
    # A step that every series skips, such as a night or a weekend, is no hole.
    if cadence.is_uneven or (len(cadence.weekdays) < 7 and cadence.length < 2 * DAY):
        skipped &= np.diff(np.searchsorted(inputs, x)) > 1
    return bool(np.count_nonzero(skipped) - blanks > _NOTABLE_SHARE * len(x) and step >= DAY * 0.9)
