"""Chooses a table's layout."""

from dataclasses import replace

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.tables.cells.columns import Column, has_header, of_kind
from pairgp.tables.cells.header import RawTable
from pairgp.tables.options import AmbiguousFile
from pairgp.tables.series.accounts import with_proven_zeros
from pairgp.tables.series.assembly import Arrangement, ReadContext
from pairgp.tables.series.axes import is_ordered, side_by_side_parts
from pairgp.tables.series.by_columns import by_columns
from pairgp.tables.series.by_rows import by_rows, looks_transposed
from pairgp.tables.series.grids import by_grid, is_day_by_position
from pairgp.tables.values.date_parts import PERIODS_A_DAY

_MAX_UNHEADED_COLUMNS = 8  # A table with no header and up to this many columns of numbers may have any number of rows.


def arrange(table: RawTable, context: ReadContext) -> Arrangement:
    """Turn a table's columns into series, in the layout that the options name or else in the likeliest one."""
    options = context.options
    has_drivers = options.known or options.past or options.event or options.attribute
    if has_drivers and options.layout in ("grid", "transposed"):
        raise InvalidInput("layout: Drivers, events and attributes are columns of a wide or a long table. Choose one.")
    guessing = options.layout is None and not options.input and not options.value and not has_drivers
    if (guessing or options.layout == "grid") and (grid := by_grid(table, context)):
        return grid
    if not has_drivers and (options.absent == "zero" or "absent" not in options.model_fields_set):
        table = replace(table, columns=with_proven_zeros(table.columns, context))
    if options.layout == "transposed" or (guessing and looks_transposed(table.columns)):
        return by_rows(table, context)
    if guessing and not has_header(table.columns):
        _refuse_rows_of_readings(table.columns, context)
    names_columns = options.input or options.value or options.key_columns or has_drivers
    if not names_columns and (parts := side_by_side_parts(table.columns)):
        return _by_parts(parts, context)
    return by_columns(table.columns, context)


def _refuse_rows_of_readings(columns: list[Column], context: ReadContext) -> None:
    """Refuse a table with no header whose rows may be series, or one day's periods each.

    One that is wider than it is long needs a first column that is plainly its input.
    """
    first = columns[0]
    count = len(of_kind(columns, "number"))
    if is_day_by_position(columns, context) and count >= PERIODS_A_DAY[1]:
        raise AmbiguousFile("There is no header, and each row may hold one day's periods.", "layout", ["grid", "wide"])
    is_input = first.kind in ("date", "clock") or (first.is_numeric and is_ordered(context.numbers.read(first)))
    if count > max(len(first.rows), _MAX_UNHEADED_COLUMNS) and not (
        is_input and first.distinct_count > len(first.rows) / 2
    ):
        cause = f"There is no header, and each row has {count:,} numbers, so it may be a series with no times given."
        raise AmbiguousFile(cause, "layout", ["transposed", "wide"])


def _by_parts(parts: list[list[Column]], context: ReadContext) -> Arrangement:
    """Read tables that stand side by side, each with its own input, as one."""
    input_names = [part[0].name for part in parts]
    axes = list_names(input_names)
    context.journal.warn("inputs_paired", f"Each of {axes} was taken as the input of the columns to its right.")
    whole = None
    for part in parts:
        # The parts differ in length, and the rows below a short one are not lost.
        filled = np.flatnonzero(sum(column.cells.sizes for column in part))
        options = context.options.model_copy(update={"input": [part[0].name]})
        arranged = by_columns([column.take(filled) for column in part], replace(context, options=options))
        whole = whole or Arrangement(arranged.layout, arranged.inputs, {})
        if arranged.inputs.kind != whole.inputs.kind:
            raise AmbiguousFile(f"{axes} mix dates and numbers.", "input", input_names)
        whole.series.extend(arranged.series)
        whole.origins.extend(arranged.origins)
        whole.roles.update(arranged.roles)
        whole.reasons.update(arranged.reasons)
        context.limits.check_outputs(len(whole.series))
        context.limits.check_points(sum(map(len, whole.series)), 1)
    assert whole is not None
    return whole
