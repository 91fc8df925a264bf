"""What every layout works with, and how rows become a series."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.tables.cells.columns import Column, tidy
from pairgp.tables.limits import Limits
from pairgp.tables.options import Layout, ReadOptions
from pairgp.tables.reading import Journal, Role
from pairgp.tables.values.inputs import Inputs, read_inputs
from pairgp.tables.values.numbers import NumberReader
from pairgp.tables.values.zones import ZoneReader

_PERIODS = {1: "days", 7: "weeks", 30: "months", 91: "quarters", 182: "half years", 365: "years"}


@dataclass(frozen=True)
class Context:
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
    """Where a series lies in a wide or long table: its `rows` count from 0, and are also those with no value."""

    column: str
    rows: Indices
    x: Matrix
    """Of all the table's rows."""
    y: Vector

    @property
    def blanks(self) -> Matrix:
        return self.x[self.rows[np.isnan(self.y[self.rows])]]


@dataclass(frozen=True)
class Arrangement:
    layout: Layout
    inputs: Inputs
    series: list[Series]
    origins: list[str]
    """The name of each series' column."""
    roles: dict[Column, Role]
    reasons: dict[Column, str]
    """Why a column of numbers was left out."""
    placements: list[Placement] = field(default_factory=list)


def roles_of(**columns: Sequence[Column]) -> dict[Column, Role]:
    roles: tuple[Role, ...] = ("attribute", "input", "output", "value", "noise_sd", "known", "past")
    return {column: role for role in roles for column in columns.get(role, ())}


def keys_at(labels: Sequence[Column], position: int) -> dict[str, str]:
    """A blank cell is no key."""
    return {one.name: value for one in labels if (value := tidy(one.cells[position]))}


def series_of(
    name: str, meaning: Meaning, inputs: Inputs, rows: Indices, y: Vector, noise: Vector | None, journal: Journal
) -> Series:
    """Where years, quarters and months are stacked, the longer periods only sum up the shortest."""
    if inputs.lengths is not None:
        lengths, counts = np.unique(inputs.lengths[rows][~np.isnan(y[rows])], return_counts=True)
        # One stray date among many months is not the finest period.
        finest = lengths[np.argmax(counts >= max(2, counts.max() / 10))] if len(lengths) else 0
        if longer := [_PERIODS[length] for length in lengths if length > finest]:
            journal.warn(
                "mixed_periods",
                f"Periods of several lengths are mixed. The {_PERIODS[finest]} were used, and not the "
                f"{' or '.join(longer)}. To use others, delete the rest.",
            )
        rows = rows[inputs.lengths[rows] <= finest]
    return replace(
        Series.of(tidy(name), inputs.x[rows], y[rows], None if noise is None else noise[rows]), meaning=meaning
    )
