"""Makes series from columns: the wide and long layouts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import filterfalse

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.inputs.meaning import Meaning, Role, checked_attributes
from pairgp.model.plumbing.arrays import Flags, Indices, Vector
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import Column, excluding, find_columns, names_of, of_kind
from pairgp.tables.options import AmbiguousFile, UnreadableFile
from pairgp.tables.reading import Journal, quote
from pairgp.tables.series.assembly import Arrangement, Placement, ReadContext, keys_at, roles_of, series_of
from pairgp.tables.series.axes import guess_inputs
from pairgp.tables.series.bookkeeping import bookkeeping_reason, is_identifier, is_row_counter, is_serial_number
from pairgp.tables.series.labels import group_rows, guess_labels, is_noise_name, is_series_code, is_value_name
from pairgp.tables.values.drivers import read_driver
from pairgp.tables.values.inputs import Inputs
from pairgp.tables.values.stand_ins import numbers_in
from pairgp.tables.values.units import read_attribute, read_event

_STATSFORECAST_NAMES = ("unique_id", "ds", "y")  # The columns of labels, inputs and values.
_GRAND_TOTALS = ("grand total", "total general", "total général", "gesamtergebnis")  # The last column of a pivot table.
_ROWS_PER_REPEAT = 5  # Repeated inputs get a warning if they are more than one row in this many.
DriverRoles = Mapping[Column, Role | None]
"""Each driver's role. One with none is `known` if it runs past the values, and otherwise `past`."""


def by_columns(columns: list[Column], context: ReadContext) -> Arrangement:
    """Give each column its role, from the options or else by guessing, and make the series."""
    options = context.options
    numbers = context.numbers
    labels = find_columns(columns, options.key_columns, "key" if options.key else "output")
    values = find_columns(columns, options.value, "value")
    axes = find_columns(columns, options.input, "input")
    known = find_columns(columns, options.known, "known")
    past = find_columns(columns, options.past, "past")
    events = find_columns(columns, options.event, "event")
    attributes = find_columns(columns, options.attribute, "attribute")
    drivers: dict[Column, Role | None] = {
        **dict.fromkeys(known, "known"),
        **dict.fromkeys(past, "past"),
        **dict.fromkeys(events, "event"),
    }
    if labels and options.layout == "wide":
        raise InvalidInput("output: A wide table has no column of names. Choose its columns with the option value.")
    if len({*labels, *values, *axes, *drivers}) < len(labels + values + axes + known + past + events):
        raise InvalidInput(
            "Two of input, output, key, value, known, past and event name the same column. Give each its own."
        )

    # A frame for statsforecast has fixed names, and its other columns are drivers.
    columns = [column for column in columns if column not in attributes or column in labels]
    standard = [
        column for name in _STATSFORECAST_NAMES for column in columns if column.name == name and column not in drivers
    ]
    if len(standard) == len(_STATSFORECAST_NAMES) and options.layout != "wide":
        labels = labels or standard[:1]
        axes = axes or standard[1:2]
        values = values or standard[2:]
        for column in of_kind(excluding(columns, {*standard, *labels, *axes, *values, *drivers}), "number", "text"):
            if column.is_named and not is_row_counter(column) and not is_noise_name(column):
                drivers[column] = None

    # Guess what the options leave open: the inputs, then the labels, then the values.
    axes = axes or guess_inputs(excluding(columns, {*labels, *values, *drivers}), numbers, context.journal)
    inputs = context.inputs_of(axes)
    usable = _usable_rows(axes, inputs, context.journal)
    free = excluding(columns, {*labels, *axes, *values, *drivers})
    reasons = {
        column: reason
        for column in of_kind(free, "number")
        if (reason := bookkeeping_reason(column, columns, inputs, numbers))
    }
    if not labels and options.layout != "wide":
        candidates = [column for column in free if column not in reasons or column.distinct_count == 1]
        labels = guess_labels(candidates, inputs.x, required=options.layout == "long")
    if options.layout == "long" and not labels:
        raise AmbiguousFile("No column clearly names the outputs.", "output", names_of(free))
    numeric = excluding(of_kind(free, "number"), labels)
    errors = list(filter(is_noise_name, numeric))[:1]
    numeric = excluding(numeric, errors)
    reasons = {
        column: "a code" for column in numeric if is_series_code(column, labels) or is_identifier(column)
    } | reasons
    if context.is_workbook and any(column.cells.stored.any() for column in numeric):
        reasons |= {
            column: "digits that are stored as text"
            for column in numeric
            if column.is_whole and not column.cells.stored.any()
        }
    reasons |= {column: "a total" for column in numeric if column.name.lower() in _GRAND_TOTALS}
    if not values and options.aggregate != "count" and numeric and all(map(is_serial_number, numeric)):
        raise InvalidInput(
            f"No column is a quantity: {list_names(names_of(numeric))} only numbers the sales. To count the "
            "rows of each day, set the option gather to P1D, the option aggregate to count, "
            "and the option absent to zero."
        )
    numeric = excluding(numeric, reasons) or list(filterfalse(is_row_counter, numeric))
    if options.aggregate == "count" and not values:
        values = [Column("count", Cells.of(["1"]).take(np.zeros(len(usable), np.int64)), axes[0].rows)]
    if not values and labels and not events:  # With events, a unit's life is learned from all its sensors.
        values = list(filter(is_value_name, numeric))[:1]
    values = values or numeric
    arranged = assemble(
        axes, inputs, usable, labels, values, errors if len(values) == 1 else [], context, drivers, attributes
    )
    return replace(arranged, reasons=reasons)


def assemble(
    axes: list[Column],
    inputs: Inputs,
    usable: Flags,
    labels: list[Column],
    values: list[Column],
    errors: list[Column],
    context: ReadContext,
    drivers: DriverRoles,
    attribute_columns: Sequence[Column] = (),
) -> Arrangement:
    """Make a series for each column of `values` or `drivers`, and each combination of `labels`.

    `usable` marks the rows whose input could be read. `errors` has the column of known measurement errors, if any.
    """
    numbers = context.numbers
    limits = context.limits
    journal = context.journal
    groups = group_rows(labels, inputs.x, limits, journal) if labels else {"": np.arange(len(usable))}
    keys = {label: keys_at(labels, int(rows[0])) for label, rows in groups.items()}
    attributes = {column.name: read_attribute(column, groups, numbers) for column in attribute_columns}
    groups = {label: rows[usable[rows]] for label, rows in groups.items()}
    limits.check_outputs((len(values) + len(drivers)) * len(groups))
    has_value = ~np.all([column.cells.are("empty") for column in values], axis=0) if values else usable
    inputs = context.zones.instants(inputs, axes, list(groups.values()), has_value)
    noise = numbers.read_values(errors[0]) if errors else None
    if noise is not None:
        noise[np.isin(noise, numbers_in(context.options.missing_in(errors[0].name)))] = np.nan
    roles = roles_of(attribute=attribute_columns, input=axes, output=labels, noise_sd=errors)
    arranged = Arrangement("long" if labels else "wide", inputs, roles)
    points = 0
    for column in (*values, *drivers):
        is_value = column not in drivers
        texts: dict[float, str] = {}
        if is_value:
            y = numbers.read_values(column)
        elif drivers[column] == "event":
            y = read_event(column, numbers)
        else:
            y, texts = read_driver(column, has_value & bool(values), numbers, journal)
        role = "value" if is_value else drivers[column] or _driver_role(y, inputs, usable & has_value)
        points += sum(int(np.count_nonzero(~np.isnan(y[rows]))) for rows in groups.values())
        limits.check_points(points, inputs.x.shape[1])
        arranged.roles[column] = role
        for label, rows in groups.items():
            name = f"{label} / {column.name}" if label and (len(values) > 1 or not is_value) else label or column.name
            categories = [texts[code] for code in np.unique(y[rows]) if code in texts] if texts else []
            categories = categories or list(texts.values())[:1]  # It is a category even if its rows here are numbers.
            meaning = Meaning(
                keys[label], column.name if label else None, role, tuple(categories), levels=inputs.levels
            )
            if attribute_columns and role in ("value", "event"):
                known = {name: by_label[label] for name, by_label in attributes.items() if label in by_label}
                meaning = replace(meaning, attributes=checked_attributes(known, "attribute"))
            arranged.series.append(series_of(name, meaning, inputs, rows, y, noise if is_value else None, journal))
            arranged.origins.append(column.name)
            arranged.placements.append(Placement(column.name, rows, inputs.x, y))
    if context.options.gather is None and context.options.aggregate is None:
        _warn_of_repeats(list(groups.values()), inputs, journal)
    return arranged


def _driver_role(driver: Vector, inputs: Inputs, has_value: Flags) -> Role:
    """Return `known` for a driver that goes on after the last value, and otherwise `past`."""
    x = inputs.x[:, 0]
    return "known" if (x[~np.isnan(driver)] > x[has_value].max(initial=-np.inf)).any() else "past"


def _usable_rows(axes: list[Column], inputs: Inputs, journal: Journal) -> Flags:
    """Mark the rows whose input could be read, and refuse the table if too many could not."""
    usable: Flags = np.isnan(inputs.x).sum(axis=1) == 0
    lost = np.flatnonzero(~usable)
    rows = axes[0].rows
    texts = map(" ".join, zip(*(column.cells.take(lost) for column in axes), strict=True))
    written = [at for at, text in zip(lost, texts, strict=True) if any(map(str.isdigit, text))]
    # A row with no digits in its input is a remark. Many with digits mean that the input is misread.
    if len(lost) == len(usable) or len(written) > max(2, len(usable) / 5):
        at = int(written[0] if written else lost[0])
        raise UnreadableFile(
            f"The input {list_names(inputs.names)} cannot be read in {len(lost):,} of {len(usable):,} rows, such as "
            f"{quote(' '.join(column.cells[at] for column in axes))} in row {rows[at]}. Write numbers or dates such as "
            "2024-05-31, or set the option input or date_order."
        )
    journal.skip(rows[lost], f"no {'date' if inputs.kind == 'datetime' else 'number'} as its input")
    return usable


def _warn_of_repeats(groups: Sequence[Indices], inputs: Inputs, journal: Journal) -> None:
    if inputs.x.shape[1] > 1 or inputs.lengths is not None:
        return
    repeats = sum(int(np.count_nonzero(np.diff(np.sort(inputs.x[rows, 0])) == 0)) for rows in groups)
    if repeats > sum(map(len, groups)) / _ROWS_PER_REPEAT:
        journal.warn(
            "inputs_repeat",
            f"{repeats:,} rows repeat an input, and count as repeated measurements. If a column tells them apart, "
            "name it in the option output or input. To add them up, set the option aggregate to sum.",
        )
