"""What every layout works with, and how rows become a series."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.tables.cells.columns import Column, tidy
from pairgp.tables.limits import Limits
from pairgp.tables.options import ReadOptions, TableLayout
from pairgp.tables.reading import ColumnRole, Journal
from pairgp.tables.values.inputs import Inputs, read_inputs
from pairgp.tables.values.numbers import NumberReader
from pairgp.tables.values.zones import ZoneReader

# By their length in days.
_PERIOD_NAMES = {1: "days", 7: "weeks", 30: "months", 91: "quarters", 182: "half years", 365: "years"}


@dataclass(frozen=True)
class ReadContext:
    """The options, readers and journal that every layout uses. `usual` says how the dataset's first file was read."""

    options: ReadOptions
    usual: ReadOptions
    numbers: NumberReader
    zones: ZoneReader
    limits: Limits
    journal: Journal
    is_workbook: bool

    def inputs_of(self, axes: list[Column]) -> Inputs:
        return read_inputs(axes, self.numbers, self.options.date_order, self.usual.date_order, self.journal)


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a series lies in a wide or long table. Its `rows` count from 0, and include those with no value."""

    column: str
    rows: Indices
    x: Matrix
    """The inputs of all the table's rows."""
    y: Vector
    """The column's values in all the table's rows."""


@dataclass(frozen=True)
class Arrangement:
    """A table's series, and the part that each column played in making them."""

    layout: TableLayout
    inputs: Inputs
    roles: dict[Column, ColumnRole]
    series: list[Series] = field(default_factory=list)
    origins: list[str] = field(default_factory=list)
    """The name of each series' column."""
    reasons: dict[Column, str] = field(default_factory=dict)
    """Why a column of numbers was left out."""
    placements: list[Placement] = field(default_factory=list)


def roles_of(**columns: Sequence[Column]) -> dict[Column, ColumnRole]:
    """Return each column's role, from the columns of each role."""
    roles: tuple[ColumnRole, ...] = ("attribute", "input", "output", "value", "noise_sd", "known", "past")
    return {column: role for role in roles for column in columns.get(role, ())}


def keys_at(labels: Sequence[Column], position: int) -> dict[str, str]:
    """Return the keys of one row. A blank cell is no key."""
    return {label.name: value for label in labels if (value := tidy(label.cells[position]))}


def series_of(
    name: str, meaning: Meaning, inputs: Inputs, rows: Indices, y: Vector, noise: Vector | None, journal: Journal
) -> Series:
    """Make a series from some `rows` of the table's `inputs`, `y` and `noise`.

    Where years, quarters and months are stacked, only the shortest periods are kept, since the others sum them up.
    """
    if inputs.lengths is not None:
        lengths, counts = np.unique(inputs.lengths[rows][~np.isnan(y[rows])], return_counts=True)
        # One stray date among many months is not the finest period.
        finest = lengths[np.argmax(counts >= max(2, counts.max() / 10))] if len(lengths) else 0
        if longer := [_PERIOD_NAMES[length] for length in lengths if length > finest]:
            journal.warn(
                "mixed_periods",
                f"Periods of several lengths are mixed. The {_PERIOD_NAMES[finest]} were used, and not the "
                f"{' or '.join(longer)}. To use others, delete the rest.",
            )
        rows = rows[inputs.lengths[rows] <= finest]
    return replace(
        Series.of(tidy(name), inputs.x[rows], y[rows], None if noise is None else noise[rows]), meaning=meaning
    )
