"""Chooses a table's layout."""

from dataclasses import replace

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.tables.cells.columns import Column
from pairgp.tables.cells.header import Frame
from pairgp.tables.options import AmbiguousFile
from pairgp.tables.series.assembly import Arrangement, Context
from pairgp.tables.series.axes import side_by_side
from pairgp.tables.series.by_columns import by_columns
from pairgp.tables.series.by_rows import by_rows, looks_transposed
from pairgp.tables.series.grids import by_grid


def arrange(frame: Frame, context: Context) -> Arrangement:
    options = context.options
    has_drivers = bool(options.known or options.past)
    if has_drivers and options.layout in ("grid", "transposed"):
        raise InvalidInput("layout: Drivers are columns of a wide or a long table. Choose one of those layouts.")
    guessing = options.layout is None and not options.input and not options.value and not has_drivers
    if (guessing or options.layout == "grid") and (found := by_grid(frame, context)):
        return found
    if options.layout == "transposed" or (guessing and looks_transposed(frame.columns)):
        return by_rows(frame, context)
    if not (options.input or options.value or options.key_columns or has_drivers) and (
        parts := side_by_side(frame.columns)
    ):
        return _by_parts(parts, context)
    return by_columns(frame.columns, context)


def _by_parts(parts: list[list[Column]], context: Context) -> Arrangement:
    axes = list_names(part[0].name for part in parts)
    context.journal.warn("inputs_paired", f"Each of {axes} was taken as the input of the columns to its right.")
    whole = None
    for part in parts:
        # The parts differ in length, and the rows below a short one are not lost.
        filled = np.flatnonzero(sum(one.cells.sizes for one in part))
        cut = {one.take(filled): one for one in part}
        options = context.options.model_copy(update={"input": [part[0].name]})
        found = by_columns(list(cut), replace(context, options=options))
        whole = whole or replace(found, series=[], origins=[], roles={}, reasons={}, placements=[])
        if found.inputs.kind != whole.inputs.kind:
            raise AmbiguousFile(f"{axes} mix dates and numbers.", "input", [part[0].name for part in parts])
        whole.series.extend(found.series)
        whole.origins.extend(found.origins)
        whole.roles.update({cut[column]: role for column, role in found.roles.items()})
        whole.reasons.update({cut[column]: reason for column, reason in found.reasons.items()})
        context.limits.check_outputs(len(whole.series))
        context.limits.check_points(sum(map(len, whole.series)), 1)
    assert whole is not None
    return whole
