"""Chooses a table's layout."""

from dataclasses import replace

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.tables.cells.columns import Column
from pairgp.tables.cells.header import Frame
from pairgp.tables.options import AmbiguousFile
from pairgp.tables.series.accounts import with_proven_zeros
from pairgp.tables.series.assembly import Arrangement, Context
from pairgp.tables.series.axes import is_ordered, side_by_side
from pairgp.tables.series.by_columns import by_columns
from pairgp.tables.series.by_rows import by_rows, looks_transposed
from pairgp.tables.series.grids import by_grid, is_day_by_position
from pairgp.tables.values.date_parts import PERIODS_A_DAY

MANY_COLUMNS = 8


def arrange(frame: Frame, context: Context) -> Arrangement:
    options = context.options
    has_drivers = bool(options.known or options.past or options.event or options.attribute)
    if has_drivers and options.layout in ("grid", "transposed"):
        raise InvalidInput("layout: Drivers, events and attributes are columns of a wide or a long table. Choose one.")
    guessing = options.layout is None and not options.input and not options.value and not has_drivers
    if (guessing or options.layout == "grid") and (found := by_grid(frame, context)):
        return found
    if not has_drivers and (options.absent == "zero" or "absent" not in options.model_fields_set):
        frame = replace(frame, columns=with_proven_zeros(frame.columns, context))
    if options.layout == "transposed" or (guessing and looks_transposed(frame.columns)):
        return by_rows(frame, context)
    if guessing and not any(one.is_named for one in frame.columns):
        _refuse_rows_of_readings(frame.columns, context)
    if not (options.input or options.value or options.key_columns or has_drivers) and (
        parts := side_by_side(frame.columns)
    ):
        return _by_parts(parts, context)
    return by_columns(frame.columns, context)


def _refuse_rows_of_readings(columns: list[Column], context: Context) -> None:
    """With no header, a table that is wider than it is long needs a first column that is plainly its input."""
    first, count = columns[0], sum(one.kind == "number" for one in columns)
    if is_day_by_position(columns, context) and count >= PERIODS_A_DAY[1]:
        raise AmbiguousFile("There is no header, and each row may hold one day's periods.", "layout", ["grid", "wide"])
    is_input = first.kind in ("date", "clock") or (first.kind == "number" and is_ordered(context.numbers.read(first)))
    if count > max(len(first.rows), MANY_COLUMNS) and not (is_input and first.distinct > len(first.rows) / 2):
        cause = f"There is no header, and each row has {count:,} numbers, so it may be a series with no times given."
        raise AmbiguousFile(cause, "layout", ["transposed", "wide"])


def _by_parts(parts: list[list[Column]], context: Context) -> Arrangement:
    axes = list_names(part[0].name for part in parts)
    context.journal.warn("inputs_paired", f"Each of {axes} was taken as the input of the columns to its right.")
    whole = None
    for part in parts:
        # The parts differ in length, and the rows below a short one are not lost.
        filled = np.flatnonzero(sum(one.cells.sizes for one in part))
        options = context.options.model_copy(update={"input": [part[0].name]})
        found = by_columns([one.take(filled) for one in part], replace(context, options=options))
        whole = whole or replace(found, series=[], origins=[], roles={}, reasons={}, placements=[])
        if found.inputs.kind != whole.inputs.kind:
            raise AmbiguousFile(f"{axes} mix dates and numbers.", "input", [part[0].name for part in parts])
        whole.series.extend(found.series)
        whole.origins.extend(found.origins)
        whole.roles.update(found.roles)
        whole.reasons.update(found.reasons)
        context.limits.check_outputs(len(whole.series))
        context.limits.check_points(sum(map(len, whole.series)), 1)
    assert whole is not None
    return whole
