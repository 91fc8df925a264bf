"""Columns to series, in the wide and long layouts."""

from collections.abc import Sequence

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.arrays import Flags, Indices
from pairgp.tables.cells.columns import Column, find_columns
from pairgp.tables.options import AmbiguousFile, UnreadableFile
from pairgp.tables.reading import Journal, quote
from pairgp.tables.series.assembly import Arrangement, Context, roles_of, series_of
from pairgp.tables.series.axes import guess_inputs
from pairgp.tables.series.bookkeeping import bookkeeping_of, is_row_counter
from pairgp.tables.series.labels import group_rows, guess_labels, is_value_name
from pairgp.tables.values.inputs import Inputs
from pairgp.tables.values.stand_ins import numbers_in


def by_columns(columns: list[Column], context: Context) -> Arrangement:
    options, numbers = context.options, context.numbers
    labels = find_columns(columns, options.output, "output")
    values = find_columns(columns, options.value, "value")
    axes = find_columns(columns, options.input, "input")
    if labels and options.layout == "wide":
        raise InvalidInput("output: A wide table has no column of names. Choose its columns with the option value.")
    if len({*labels, *values, *axes}) < len(labels + values + axes):
        raise InvalidInput("The options input, output and value name the same column. Give each its own.")
    axes = axes or guess_inputs([one for one in columns if one not in labels + values], numbers, context.journal)
    inputs = context.inputs_of(axes)
    usable, taken = _usable_rows(axes, inputs, context.journal), {*labels, *axes, *values}
    free = [one for one in columns if one not in taken]
    reasons = {one: why for one in free if one.kind == "number" and (why := bookkeeping_of(one, inputs, numbers))}
    if not labels and options.layout != "wide":
        candidates = [one for one in free if one not in reasons or one.distinct == 1]
        labels = guess_labels(candidates, inputs.x, required=options.layout == "long")
    if options.layout == "long" and not labels:
        raise AmbiguousFile("No column clearly names the outputs.", "output", [one.name for one in free])
    numeric = [one for one in free if one.kind == "number" and one not in labels]
    errors = [one for one in numeric if one.words == ["noise", "sd"]][:1]
    numeric = [one for one in numeric if one not in errors]
    numeric = [one for one in numeric if one not in reasons] or [one for one in numeric if not is_row_counter(one)]
    values = values or (labels and [one for one in numeric if is_value_name(one)][:1]) or numeric
    found = assemble(axes, inputs, usable, labels, values, errors if len(values) == 1 else [], context)
    found.reasons.update(reasons)
    return found


def assemble(
    axes: list[Column],
    inputs: Inputs,
    usable: Flags,
    labels: list[Column],
    values: list[Column],
    errors: list[Column],
    context: Context,
) -> Arrangement:
    """A series for each column of `values` and each combination of `labels`."""
    numbers, limits, journal = context.numbers, context.limits, context.journal
    groups = group_rows(labels, inputs.x, limits, journal) if labels else {"": np.arange(len(usable))}
    groups = {label: rows[usable[rows]] for label, rows in groups.items()}
    limits.check_outputs(len(values) * len(groups))
    valued = ~np.all([one.cells.are("empty") for one in values], axis=0) if values else usable
    inputs = context.zones.instants(inputs, axes, list(groups.values()), valued)
    noise = numbers.read_values(errors[0]) if errors else None
    if noise is not None:
        noise[np.isin(noise, numbers_in(context.options.missing_in(errors[0].name)))] = np.nan
    series, points = [], 0
    for column in values:
        y = numbers.read_values(column)
        points += sum(int(np.count_nonzero(~np.isnan(y[rows]))) for rows in groups.values())
        limits.check_points(points, inputs.x.shape[1])
        for label, rows in groups.items():
            name = f"{label} / {column.name}" if label and len(values) > 1 else label or column.name
            series.append(series_of(name, inputs, rows, y, noise, journal))
    _warn_of_repeats(list(groups.values()), inputs, journal)
    origins = [column.name for column in values for _ in groups]
    roles = roles_of(input=axes, output=labels, value=values, noise_sd=errors)
    return Arrangement("long" if labels else "wide", inputs, series, origins, roles, {})


def _usable_rows(axes: list[Column], inputs: Inputs, journal: Journal) -> Flags:
    usable: Flags = np.isnan(inputs.x).sum(axis=1) == 0
    lost, rows = np.flatnonzero(~usable), axes[0].rows
    texts = map(" ".join, zip(*(one.cells.take(lost) for one in axes), strict=True))
    written = [at for at, text in zip(lost, texts, strict=True) if any(map(str.isdigit, text))]
    if len(lost) == len(usable) or len(written) > max(2, len(usable) / 5):
        at = int(written[0] if written else lost[0])
        raise UnreadableFile(
            f"The input {list_names(inputs.names)} cannot be read in {len(lost):,} of {len(usable):,} rows, such as "
            f"{quote(' '.join(one.cells[at] for one in axes))} in row {rows[at]}. Write numbers or dates such as "
            "2024-05-31, or set the option input or date_order."
        )
    journal.skip(rows[lost], f"no {'date' if inputs.kind == 'datetime' else 'number'} as its input")
    return usable


def _warn_of_repeats(groups: Sequence[Indices], inputs: Inputs, journal: Journal) -> None:
    if inputs.x.shape[1] > 1 or inputs.lengths is not None:
        return
    repeats = sum(int(np.count_nonzero(np.diff(np.sort(inputs.x[rows, 0])) == 0)) for rows in groups)
    if repeats > sum(map(len, groups)) / 5:
        journal.warn(
            "inputs_repeat",
            f"{repeats:,} rows repeat an input, and count as repeated measurements. If a column tells them apart, "
            "name it in the option output or input.",
        )
