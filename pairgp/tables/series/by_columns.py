"""Columns to series, in the wide and long layouts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.inputs.meaning import Meaning, Role, checked_attributes
from pairgp.model.plumbing.arrays import Flags, Indices, Vector
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import Column, find_columns
from pairgp.tables.options import AmbiguousFile, UnreadableFile
from pairgp.tables.reading import Journal, quote
from pairgp.tables.series.assembly import Arrangement, Context, Placement, keys_at, roles_of, series_of
from pairgp.tables.series.axes import guess_inputs
from pairgp.tables.series.bookkeeping import bookkeeping_of, is_identifier, is_row_counter, is_serial_number
from pairgp.tables.series.labels import describes, group_rows, guess_labels, is_value_name
from pairgp.tables.values.drivers import read_driver
from pairgp.tables.values.inputs import Inputs
from pairgp.tables.values.stand_ins import numbers_in
from pairgp.tables.values.units import read_attribute, read_event

_LONG_NAMES = ("unique_id", "ds", "y")  # As statsforecast names them.
_GRAND_TOTALS = ("grand total", "total general", "total général", "gesamtergebnis")  # As pivot tables end.
Drivers = Mapping[Column, Role | None]
"""One with no role is known if it runs past the values."""


def by_columns(columns: list[Column], context: Context) -> Arrangement:
    options, numbers = context.options, context.numbers
    labels = find_columns(columns, options.key_columns, "key" if options.key else "output")
    values = find_columns(columns, options.value, "value")
    axes = find_columns(columns, options.input, "input")
    known, past = find_columns(columns, options.known, "known"), find_columns(columns, options.past, "past")
    drivers: dict[Column, Role | None] = {**dict.fromkeys(known, "known"), **dict.fromkeys(past, "past")}
    events, fixed = find_columns(columns, options.event, "event"), find_columns(columns, options.attribute, "attribute")
    drivers |= dict.fromkeys(events, "event")
    if labels and options.layout == "wide":
        raise InvalidInput("output: A wide table has no column of names. Choose its columns with the option value.")
    if len({*labels, *values, *axes, *drivers}) < len(labels + values + axes + known + past + events):
        raise InvalidInput(
            "Two of input, output, key, value, known, past and event name the same column. Give each its own."
        )
    columns = [one for one in columns if one not in fixed or one in labels]
    usual = [one for name in _LONG_NAMES for one in columns if one.name == name and one not in drivers]
    if len(usual) == len(_LONG_NAMES) and options.layout != "wide":
        labels, axes, values = labels or usual[:1], axes or usual[1:2], values or usual[2:]
        rest = [one for one in columns if one not in {*usual, *labels, *axes, *values, *drivers} and one.is_named]
        drivers |= {
            one: None
            for one in rest
            if one.kind in ("number", "text") and not is_row_counter(one) and one.words != ["noise", "sd"]
        }
    axes = axes or guess_inputs(
        [one for one in columns if one not in {*labels, *values, *drivers}], numbers, context.journal
    )
    inputs = context.inputs_of(axes)
    usable, taken = _usable_rows(axes, inputs, context.journal), {*labels, *axes, *values, *drivers}
    free = [one for one in columns if one not in taken]
    reasons = {
        one: why for one in free if one.kind == "number" and (why := bookkeeping_of(one, columns, inputs, numbers))
    }
    if not labels and options.layout != "wide":
        candidates = [one for one in free if one not in reasons or one.distinct == 1]
        labels = guess_labels(candidates, inputs.x, required=options.layout == "long")
    if options.layout == "long" and not labels:
        raise AmbiguousFile("No column clearly names the outputs.", "output", [one.name for one in free])
    numeric = [one for one in free if one.kind == "number" and one not in labels]
    errors = [one for one in numeric if one.words == ["noise", "sd"]][:1]
    numeric = [one for one in numeric if one not in errors]
    reasons = {one: "a code" for one in numeric if describes(one, labels) or is_identifier(one)} | reasons
    if context.is_workbook and any(one.cells.stored.any() for one in numeric):
        reasons |= {
            one: "digits that are stored as text" for one in numeric if one.is_whole and not one.cells.stored.any()
        }
    reasons |= {one: "a total" for one in numeric if one.name.lower() in _GRAND_TOTALS}
    if not values and options.aggregate != "count" and numeric and all(map(is_serial_number, numeric)):
        raise InvalidInput(
            f"No column is a quantity: {list_names(one.name for one in numeric)} only numbers the sales. To count the "
            "rows of each day, set the option gather to P1D, the option aggregate to count, "
            "and the option absent to zero."
        )
    numeric = [one for one in numeric if one not in reasons] or [one for one in numeric if not is_row_counter(one)]
    if options.aggregate == "count" and not values:
        values = [Column("count", Cells.of(["1"]).take(np.zeros(len(usable), np.int64)), axes[0].rows)]
    # A unit's life is learned from all its sensors.
    values = values or (labels and not events and [one for one in numeric if is_value_name(one)][:1]) or numeric
    found = assemble(axes, inputs, usable, labels, values, errors if len(values) == 1 else [], context, drivers, fixed)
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
    drivers: Drivers | None = None,
    fixed: Sequence[Column] = (),
) -> Arrangement:
    """A series for each column of `values` or `drivers`, and each combination of `labels`. `fixed` are attributes."""
    numbers, limits, journal, drivers = context.numbers, context.limits, context.journal, drivers or {}
    groups = group_rows(labels, inputs.x, limits, journal) if labels else {"": np.arange(len(usable))}
    keys = {label: keys_at(labels, int(rows[0])) for label, rows in groups.items()}
    attributes = {column.name: read_attribute(column, groups, numbers) for column in fixed}
    groups = {label: rows[usable[rows]] for label, rows in groups.items()}
    limits.check_outputs((len(values) + len(drivers)) * len(groups))
    valued = ~np.all([one.cells.are("empty") for one in values], axis=0) if values else usable
    inputs = context.zones.instants(inputs, axes, list(groups.values()), valued)
    noise = numbers.read_values(errors[0]) if errors else None
    if noise is not None:
        noise[np.isin(noise, numbers_in(context.options.missing_in(errors[0].name)))] = np.nan
    found = Arrangement(
        "long" if labels else "wide",
        inputs,
        [],
        [],
        roles_of(attribute=fixed, input=axes, output=labels, noise_sd=errors),
        {},
    )
    points = 0
    for column in (*values, *drivers):
        is_value = column not in drivers
        if is_value or drivers[column] == "event":
            y, texts = numbers.read_values(column) if is_value else read_event(column, numbers), dict[float, str]()
        else:
            y, texts = read_driver(column, valued & bool(values), numbers, journal)
        role = "value" if is_value else drivers[column] or _role_of(y, inputs, usable & valued)
        points += sum(int(np.count_nonzero(~np.isnan(y[rows]))) for rows in groups.values())
        limits.check_points(points, inputs.x.shape[1])
        found.roles[column] = role
        for label, rows in groups.items():
            name = f"{label} / {column.name}" if label and (len(values) > 1 or not is_value) else label or column.name
            # A category whose rows here happen to be numbers is still one.
            own = (
                [texts[code] for code in np.unique(y[rows]) if code in texts] or [*texts.values()][:1] if texts else []
            )
            meaning = Meaning(keys[label], column.name if label else None, role, tuple(own), levels=inputs.levels)
            if fixed and role in ("value", "event"):
                known = {name: own[label] for name, own in attributes.items() if label in own}
                meaning = replace(meaning, attributes=checked_attributes(known, "attribute"))
            found.series.append(series_of(name, meaning, inputs, rows, y, noise if is_value else None, journal))
            found.origins.append(column.name)
            found.placements.append(Placement(column.name, rows, inputs.x, y))
    if context.options.gather is None and context.options.aggregate is None:
        _warn_of_repeats(list(groups.values()), inputs, journal)
    return found


def _role_of(driver: Vector, inputs: Inputs, valued: Flags) -> Role:
    x = inputs.x[:, 0]
    return "known" if (x[~np.isnan(driver)] > x[valued].max(initial=-np.inf)).any() else "past"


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
            "name it in the option output or input. To add them up, set the option aggregate to sum.",
        )
