"""Recognises columns of numbers that are about the rows and measure nothing, such as counters and quality codes."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pairgp.tables.cells.columns import Column
from pairgp.tables.cells.shapes import kind_of
from pairgp.tables.series.labels import is_label_name
from pairgp.tables.values.inputs import Inputs, holds_times
from pairgp.tables.values.numbers import NumberReader

_COUNTER = re.compile(
    r"|index|rownames|no|nr|id|obs|rn|unnamed 0"
    r"|(row|record|rec|line|scan|sample|seq|sequence|entry) ?(number|num|no|nr|id)?"
)
_QUALITY = re.compile(r"q[acfn]\d*|qaqc|q?flags?|quality|qualit(ae|ä)t\w*|status|validity|ssitc")
_RATED_THINGS = {"air", "water", "sleep", "signal", "link"}  # Their quality is a measurement.
_ABOUT_READINGS = {
    "data",
    "value",
    "obs",
    "error",
    "fault",
    "valid",
    "invalid",
    "missing",
    "estimated",
    "outlier",
    "gap",
}
_SERIAL = re.compile(
    r"(sales?|pos)?(transaction|trans|txn|trx|receipt|invoice|order|ticket|bill|basket|check|bon|beleg|rechnung|auftrag)s?"
    r"(no|nr|num|number|nummer|id)|transaction|txn|receipt|invoice|order|ticket|bill|basket|bon|beleg"
)
_IDENTIFIER = re.compile(
    r"(.* )?(id|zip|postcode|posici[oó]n doc mat|movement type)"
    r"|.*(doc|ref|reference|customer|account|item|line|row|beleg|kunden) ?(no|nr|num|number|nummer)"
)
# Such a heading may also be a cost's, so the numbers must be long too.
_LONG_IDENTIFIER = re.compile(r"phone|tel[eé]fon|\b(tel|fax|mobile? n\w+|do[ck]umento?|beleg)\b")
_DIGITS = re.compile(r"\+?[\d ]+")
_MAX_QUALITY_CODES = 16  # Distinct values of a quality code. An identifier is judged by as many.
_MIN_STEADY_STEPS = 0.9  # Share of a counter's or a serial number's steps that must be regular.
_LOCATION_WORDS = {"lat", "latitude", "lon", "long", "longitude", "elevation", "elev", "altitude"}
_RESTATED_TIME_WORDS = {"day", "date", "time", "timestamp", "epoch", "unix", "jd", "mjd", "datum"}
_DATE_PARTS = {"year", "month", "day", "hour", "minute", "weekday", "doy"}


def is_row_counter(column: Column) -> bool:
    """Return whether a column only numbers the rows.

    Under a vague name it must count up from 0 or 1. Under a name such as `record` it may start anywhere, and skip or
    start again now and then.
    """
    if not _COUNTER.fullmatch(column.plain_name) or not all(re.fullmatch("9{1,15}", shape) for shape in column.shapes):
        return False
    numbers = column.cells.as_numbers()
    steps = np.diff(numbers)
    if column.plain_name in ("", "index", "id", "obs"):
        return bool(numbers[0] <= 1 and (steps == 1).all())
    return bool((np.abs(steps) == 1).sum() >= _MIN_STEADY_STEPS * len(steps))


def is_serial_number(column: Column) -> bool:
    """Return whether a column numbers receipts or orders, by its name and by hardly ever turning back."""
    name = "".join(column.words)
    if not _SERIAL.fullmatch(name) or not column.is_whole or column.distinct_count < 3:
        return False
    steps = np.sign(np.diff(np.array([float(text or "nan") for text in column.texts])[column.codes]))
    has_suffix = name.endswith(("no", "nr", "num", "number", "nummer", "id"))
    return has_suffix or bool(abs(np.nansum(steps)) >= _MIN_STEADY_STEPS * np.nansum(np.abs(steps)))


def is_identifier(column: Column) -> bool:
    """Return whether a column's digits name something, such as a telephone or a document.

    That shows in its heading, in a sign or a zero before many digits, or in one long number among words.
    """
    digits = [text for text in column.texts[:_MAX_QUALITY_CODES] if kind_of(text) == "number"]
    is_named = _LONG_IDENTIFIER.search(column.plain_name) or (len(digits) == 1 and column.distinct_count > 1)
    is_long = all(len(text) > 6 and (is_named or text[0] in "+0") for text in digits)
    return all(map(_DIGITS.fullmatch, digits)) and bool(is_long or _IDENTIFIER.fullmatch(column.plain_name))


def _flags_an_event(column: Column, others: Sequence[Column]) -> bool:
    """Return whether a flag is about something of its own, such as a holiday, and not another column's readings."""
    subject = [word for word in column.words if word not in ("flag", "flags")]
    if (
        not subject
        or subject == column.words
        or _ABOUT_READINGS.intersection(subject)
        or any(map(_QUALITY.fullmatch, subject))
    ):
        return False
    is_of_another = any(other is not column and other.words[: len(subject)] == subject for other in others)
    return not is_of_another and set(column.texts) <= {"0", "1", "", "0.0", "1.0"}


def is_end_name(column: Column) -> bool:
    """Return whether a column is named as the end of an interval."""
    return column.mentions({"end", "stop", "to", "until", "ende", "bis", "fin"})


def bookkeeping_reason(column: Column, others: Sequence[Column], inputs: Inputs, numbers: NumberReader) -> str | None:
    """Return what a column is, as a phrase for a warning, if it is no measurement."""
    if is_row_counter(column):
        return "a row counter"
    if inputs.kind == "datetime" and _restates_time(column, inputs, numbers):
        return "a time"
    if is_serial_number(column):
        return "a serial number"
    is_rating = (
        any(map(_QUALITY.fullmatch, column.words))
        and not column.mentions(_RATED_THINGS)
        and not _flags_an_event(column, others)
    )
    if (
        is_rating
        and column.distinct_count <= _MAX_QUALITY_CODES
        and not (np.nan_to_num(numbers.read(column)) % 1).any()
    ):
        return "a quality code"
    if (is_label_name(column) or column.mentions(_LOCATION_WORDS)) and column.distinct_count == 1 < len(column.rows):
        return "the same in every row"
    return None


def _restates_time(column: Column, inputs: Inputs, numbers: NumberReader) -> bool:
    """Return whether a column, such as a Julian day, a year or an interval's end, only gives the date again."""
    if column.plain_name in _DATE_PARTS:
        return True
    if not (column.mentions(_RESTATED_TIME_WORDS) or is_end_name(column)):
        return False
    values = numbers.read(column)
    known = ~np.isnan(values + inputs.x[:, 0])
    if holds_times(replace(column, name="time"), values):
        return True
    x = inputs.x[known, 0]
    values = values[known]
    return bool(len(x) > 3 and np.ptp(x) > 0 and np.ptp(values) > 0 and np.corrcoef(x, values)[0, 1] > 1 - 1e-6)
