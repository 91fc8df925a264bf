"""Columns of numbers that are about the rows, and measure nothing."""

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
_RATED_THINGS = {"air", "water", "sleep", "signal", "link"}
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
_LONG_IDENTIFIER = re.compile(
    r"phone|tel[eé]fon|\b(tel|fax|mobile? n\w+|do[ck]umento?|beleg)\b"
)  # Or a cost of that name.
_DIGITS = re.compile(r"\+?[\d ]+")
_MOST_CODES = 16
_PLACES = {"lat", "latitude", "lon", "long", "longitude", "elevation", "elev", "altitude"}
_TIME_WORDS = {"day", "date", "time", "timestamp", "epoch", "unix", "jd", "mjd"}
_DATE_PARTS = (["year"], ["month"], ["day"], ["hour"], ["minute"], ["weekday"], ["doy"])


def is_row_counter(column: Column) -> bool:
    """From 0 or 1, or under a name such as record from anywhere, where it may also skip or start again now and then."""
    name = " ".join(column.words)
    if not _COUNTER.fullmatch(name) or not all(re.fullmatch("9{1,15}", one) for one in column.shapes):
        return False
    numbers = column.cells.as_numbers()
    steady = np.abs(np.diff(numbers)) == 1
    if name in ("", "index", "id", "obs"):
        return bool(numbers[0] <= 1 and (np.diff(numbers) == 1).all())
    return bool(steady.sum() >= 0.9 * len(steady))


def is_serial_number(column: Column) -> bool:
    """Of receipts or orders: by its name, and by hardly ever turning back as the rows go on."""
    if not _SERIAL.fullmatch("".join(column.words)) or not column.is_whole or column.distinct < 3:
        return False
    texts, codes = column.cells.distinct
    steps = np.sign(np.diff(np.array([float(one or "nan") for one in texts])[codes]))
    has_suffix = "".join(column.words).endswith(("no", "nr", "num", "number", "nummer", "id"))
    return has_suffix or bool(abs(np.nansum(steps)) >= 0.9 * np.nansum(np.abs(steps)))


def is_identifier(column: Column) -> bool:
    """Whether its digits name something, such as a telephone or a document.

    That shows in its heading, in a sign or a zero before many digits, or in one long number among words.
    """
    name, digits = (
        " ".join(column.words),
        [text for text in column.cells.distinct[0][:_MOST_CODES] if kind_of(text) == "number"],
    )
    is_named = _LONG_IDENTIFIER.search(name) or len(digits) == 1 < column.distinct
    is_long = all(len(text) > 6 and (is_named or text[0] in "+0") for text in digits)
    return all(map(_DIGITS.fullmatch, digits)) and bool(is_long or _IDENTIFIER.fullmatch(name))


def _flags_an_event(column: Column, others: Sequence[Column]) -> bool:
    """Whether a flag is about something of its own, such as a holiday, and not about another column's readings."""
    subject = [word for word in column.words if word not in ("flag", "flags")]
    if (
        not subject
        or subject == column.words
        or _ABOUT_READINGS.intersection(subject)
        or any(map(_QUALITY.fullmatch, subject))
    ):
        return False
    is_of_another = any(one is not column and one.words[: len(subject)] == subject for one in others)
    return not is_of_another and set(column.cells.distinct[0]) <= {"0", "1", "", "0.0", "1.0"}


def is_end_name(column: Column) -> bool:
    return bool({"end", "stop", "to", "until", "ende", "bis", "fin"}.intersection(column.words))


def bookkeeping_of(column: Column, others: Sequence[Column], inputs: Inputs, numbers: NumberReader) -> str | None:
    """What the column is, if it is no measurement."""
    words = column.words
    if is_row_counter(column):
        return "a row counter"
    if inputs.kind == "datetime" and _restates(column, inputs, numbers):
        return "a time"
    if is_serial_number(column):
        return "a serial number"
    is_rating = any(map(_QUALITY.fullmatch, words)) and not _RATED_THINGS.intersection(words)
    is_rating = is_rating and not _flags_an_event(column, others)
    if is_rating and column.distinct <= _MOST_CODES and not (np.nan_to_num(numbers.read(column)) % 1).any():
        return "a quality code"
    if (is_label_name(column) or _PLACES.intersection(words)) and column.distinct == 1 < len(column.rows):
        return "the same in every row"
    return None


def _restates(column: Column, inputs: Inputs, numbers: NumberReader) -> bool:
    """Whether a column, such as a Julian day, a year or an interval's end, only gives the date again."""
    if column.words in _DATE_PARTS:
        return True
    if not (_TIME_WORDS.intersection(column.words) or is_end_name(column) or "datum" in column.words):
        return False
    values = numbers.read(column)
    known = ~np.isnan(values + inputs.x[:, 0])
    if holds_times(replace(column, name="time"), values):
        return True
    x, values = inputs.x[known, 0], values[known]
    return bool(len(x) > 3 and np.ptp(x) > 0 and np.ptp(values) > 0 and np.corrcoef(x, values)[0, 1] > 1 - 1e-6)
