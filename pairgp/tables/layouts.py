"""Columns to series, in the wide, long and transposed layouts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pairgp.errors import InvalidInput, list_names
from pairgp.model.arrays import Indices
from pairgp.model.series import Series
from pairgp.tables.axes import guess_inputs, is_axis_name, is_row_counter, side_by_side
from pairgp.tables.body import year_in
from pairgp.tables.columns import Column, find_columns, number_repeats, tidy
from pairgp.tables.header import Frame
from pairgp.tables.inputs import Inputs, read_inputs
from pairgp.tables.labels import group_rows, guess_labels, is_label_name, is_value_name, label_rows, telling_apart
from pairgp.tables.limits import Limits
from pairgp.tables.numbers import NumberReader
from pairgp.tables.options import AmbiguousFile, Layout, ReadOptions, UnreadableFile
from pairgp.tables.reading import Journal, Role, quote
from pairgp.tables.shapes import kind_of


@dataclass(frozen=True)
class Arrangement:
    layout: Layout
    inputs: Inputs
    series: list[Series]
    roles: dict[Column, Role]


def arrange(frame: Frame, options: ReadOptions, numbers: NumberReader, limits: Limits, journal: Journal) -> Arrangement:
    guessing = options.layout is None and not options.input and not options.value
    if options.layout == "transposed" or (guessing and _looks_transposed(frame.columns)):
        return _by_rows(frame, options, numbers, limits, journal)
    if not (options.input or options.value or options.output) and (parts := side_by_side(frame.columns)):
        return _by_parts(parts, options, numbers, limits, journal)
    return _by_columns(frame.columns, options, numbers, limits, journal)


def _by_parts(
    parts: list[list[Column]], options: ReadOptions, numbers: NumberReader, limits: Limits, journal: Journal
) -> Arrangement:
    axes = list_names(part[0].name for part in parts)
    journal.warn("inputs_paired", f"Each of {axes} was taken as the input of the columns to its right.")
    found: list[Arrangement] = []
    roles: dict[Column, Role] = {}
    for part in parts:
        # The parts differ in length, and the rows below a short one are not lost.
        filled = [at for at, cells in enumerate(zip(*(one.cells for one in part), strict=True)) if any(cells)]
        rows = [part[0].rows[at] for at in filled]
        cut = {replace(one, cells=[one.cells[at] for at in filled], rows=rows): one for one in part}
        found.append(
            _by_columns(list(cut), options.model_copy(update={"input": [part[0].name]}), numbers, limits, journal)
        )
        roles |= {cut[column]: role for column, role in found[-1].roles.items()}
    if len({one.inputs.kind for one in found}) > 1:
        raise AmbiguousFile(f"{axes} mix dates and numbers.", "input", [part[0].name for part in parts])
    series = [series for one in found for series in one.series]
    limits.check_outputs(len(series))
    limits.check_points(sum(map(len, series)), 1)
    return replace(found[0], series=series, roles=roles)


def _by_columns(
    columns: list[Column], options: ReadOptions, numbers: NumberReader, limits: Limits, journal: Journal
) -> Arrangement:
    labels = find_columns(columns, options.output, "output")
    values = find_columns(columns, options.value, "value")
    axes = find_columns(columns, options.input, "input")
    if labels and options.layout == "wide":
        raise InvalidInput("output: A wide table has no column of names. Choose its columns with the option value.")
    if len({*labels, *values, *axes}) < len(labels + values + axes):
        raise InvalidInput("The options input, output and value name the same column. Give each its own.")
    axes = axes or guess_inputs([one for one in columns if one not in labels + values], numbers, journal)
    inputs = read_inputs(axes, numbers, options.date_order, journal)
    usable = _usable_rows(axes, inputs, journal)
    taken = {*labels, *axes}
    free = [one for one in columns if one not in taken and not is_row_counter(one)]
    if not labels and options.layout != "wide":
        labels = guess_labels([one for one in free if one not in values], inputs.x, required=options.layout == "long")
    if options.layout == "long" and not labels:
        raise AmbiguousFile("No column clearly names the outputs.", "output", [one.name for one in free])
    numeric = [one for one in free if one.kind == "number" and one not in labels]
    errors = [one for one in numeric if one.words == ["noise", "sd"] and one not in values][:1]
    numeric = [one for one in numeric if one not in errors and not _restates(one, inputs, numbers)]
    numeric = [one for one in numeric if not (is_label_name(one) and one.distinct == 1 < len(usable))] or numeric
    values = values or (labels and [one for one in numeric if is_value_name(one)][:1]) or numeric
    errors = errors if len(values) == 1 else []
    groups = group_rows(labels, inputs.x, limits, journal) if labels else {"": np.arange(len(usable))}
    groups = {label: rows[usable[rows]] for label, rows in groups.items()}
    noise = numbers.read_values(errors[0]) if errors else None
    limits.check_outputs(len(values) * len(groups))
    series, points = [], 0
    for column in values:
        y = numbers.read_values(column)
        points += sum(int(np.count_nonzero(~np.isnan(y[rows]))) for rows in groups.values())
        limits.check_points(points, inputs.x.shape[1])
        for label, rows in groups.items():
            name = f"{label} / {column.name}" if label and len(values) > 1 else label or column.name
            series.append(Series.of(tidy(name), inputs.x[rows], y[rows], None if noise is None else noise[rows]))
    _warn_of_repeats(list(groups.values()), inputs, journal)
    roles = _roles(input=axes, output=labels, value=values, noise_sd=errors)
    return Arrangement("long" if labels else "wide", inputs, series, roles)


def _usable_rows(axes: list[Column], inputs: Inputs, journal: Journal) -> NDArray[np.bool_]:
    usable: NDArray[np.bool_] = np.isnan(inputs.x).sum(axis=1) == 0
    lost = np.flatnonzero(~usable).tolist()
    rows = axes[0].rows
    written = [at for at in lost if any(character.isdigit() for one in axes for character in one.cells[at])]
    if len(lost) == len(usable) or len(written) > max(2, len(usable) / 5):
        at = (written or lost)[0]
        raise UnreadableFile(
            f"The input {list_names(inputs.names)} cannot be read in {len(lost):,} of {len(usable):,} rows, such as "
            f"{quote(' '.join(one.cells[at] for one in axes))} in row {rows[at]}. Write numbers or dates such as "
            "2024-05-31, or set the option input or date_order."
        )
    journal.skip((rows[at] for at in lost), f"no {'date' if inputs.kind == 'datetime' else 'number'} as its input")
    return usable


def _restates(column: Column, inputs: Inputs, numbers: NumberReader) -> bool:
    """Whether a column, such as a Julian day or a year, only gives the date again."""
    if inputs.kind != "datetime":
        return False
    if column.words in (["year"], ["month"], ["day"], ["hour"], ["minute"], ["weekday"], ["doy"]):
        return True
    if not {"day", "date", "time", "timestamp", "epoch", "unix", "jd", "mjd"}.intersection(column.words):
        return False
    values = numbers.read(column)
    known = ~np.isnan(values + inputs.x[:, 0])
    x, values = inputs.x[known, 0], values[known]
    return bool(len(x) > 3 and np.ptp(x) > 0 and np.ptp(values) > 0 and np.corrcoef(x, values)[0, 1] > 1 - 1e-6)


def _warn_of_repeats(groups: Sequence[Indices], inputs: Inputs, journal: Journal) -> None:
    if inputs.x.shape[1] > 1:
        return
    total = sum(map(len, groups))
    repeats = total - sum(len(np.unique(inputs.x[rows, 0])) for rows in groups)
    if repeats > total / 5:
        journal.warn(
            "inputs_repeat",
            f"{repeats:,} rows repeat an input, and count as repeated measurements. If a column tells them apart, "
            "name it in the option output or input.",
        )


def _heading(column: Column) -> str | None:
    """The input that a column's name spells, if it does."""
    is_input = column.is_named and kind_of(column.name) in ("number", "date", "clock")
    return year_in(column.name) or (column.name if is_input else None)


def _looks_transposed(columns: list[Column]) -> bool:
    numeric = [one for one in columns if one.kind in ("number", "empty")]
    headed = [one for one in numeric if _heading(one)]
    others = [one for one in columns if not _heading(one)]
    if len(headed) < max(2, len(numeric) / 2) or not others:
        return False
    if all(kind_of(one.name) == "date" for one in headed):
        return True
    if any(one.kind in ("date", "clock") and one.distinct > 1 for one in others):
        return False
    if any(one.kind == "number" and is_axis_name(one) for one in others):
        return False
    return any(one.kind == "text" for one in others) or all(year_in(one.name) for one in headed)


def _by_rows(
    frame: Frame, options: ReadOptions, numbers: NumberReader, limits: Limits, journal: Journal
) -> Arrangement:
    labels = find_columns(frame.columns, options.output, "output")
    headed = [one for one in frame.columns if _heading(one) and one not in labels]
    others = [one for one in frame.columns if not _heading(one)]
    if not headed or not (labels or others):
        raise InvalidInput(
            "layout: A transposed table needs numbers or dates in its header, and a column of names. "
            "Set the option header_row, or another layout."
        )
    axis = Column("x", [_heading(one) or "" for one in headed], [frame.header_row or 1] * len(headed))
    inputs = read_inputs([axis], numbers, options.date_order, journal)
    usable = ~np.isnan(inputs.x[:, 0])
    values = [one for one, is_usable in zip(headed, usable, strict=True) if is_usable]
    if not values:
        raise UnreadableFile(f"The header's {quote(headed[0].name)} is no valid date. Set the option date_order.")
    rows = values[0].rows
    limits.check_outputs(len(rows))
    texts = [one for one in others if one.kind == "text"] or others
    labels = labels or telling_apart(texts[:30], np.zeros(len(rows), np.int64)) or texts[:1]
    labels.sort(key=frame.columns.index)
    given = [name or f"row {row}" for name, row in zip(label_rows(labels), rows, strict=True)]
    names = number_repeats(given)
    if names != given:
        journal.warn(
            "names_repeated", "Rows that share a name were numbered. Set the option output to name them better."
        )
    # One column of all the cells, so that a flag or a decimal mark is judged by the whole table.
    cells = Column("the values", [cell for one in values for cell in one.cells], list(rows) * len(values))
    y, x = numbers.read_values(cells).reshape(len(values), -1), inputs.x[usable]
    limits.check_points(int(np.count_nonzero(~np.isnan(y))), 1)
    series = [Series.of(name, x, y[:, at]) for at, name in enumerate(names)]
    return Arrangement("transposed", inputs, series, _roles(output=labels, value=values))


def _roles(**columns: Sequence[Column]) -> dict[Column, Role]:
    roles: tuple[Role, ...] = ("input", "output", "value", "noise_sd")
    return {column: role for role in roles for column in columns.get(role, ())}
