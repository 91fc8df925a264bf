"""One output's observations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pairgp.errors import InvalidInput
from pairgp.model.arrays import LARGEST_MAGNITUDE, Indices, Matrix, Vector
from pairgp.model.axis.space import InputKind
from pairgp.model.axis.times import read_times


@dataclass(frozen=True, eq=False)
class Series:
    """Inputs `x` of shape (n, D), values `y` of shape (n,), and any known measurement error. Build it with `of`.

    If `kind` is "datetime", the inputs are epoch seconds.
    """

    name: str
    x: Matrix
    y: Vector
    noise_sd: Vector | None = None
    kind: InputKind = "number"

    @classmethod
    def of(cls, name: str, x: ArrayLike, y: ArrayLike, noise_sd: ArrayLike | None = None) -> "Series":
        """Check the observations, and leave out those whose `y` is None or NaN. `x` holds numbers or times."""
        inputs, kind = read_inputs(x, f"Output {name!r}: x")
        values = _one_per_input(y, len(inputs), f"Output {name!r}: y")
        present = ~np.isnan(values)
        _check_magnitudes(np.where(present, values, 0), f"Output {name!r}: y")
        if noise_sd is None:
            return cls(name, inputs[present], values[present], None, kind)
        errors = _one_per_input(noise_sd, len(inputs), f"Output {name!r}: noise_sd")
        errors = np.where(np.isnan(errors), 0, errors)
        _check_magnitudes(errors, f"Output {name!r}: noise_sd")
        if (errors < 0).any():
            raise InvalidInput(f"Output {name!r}: noise_sd[{np.argmax(errors < 0)}] is negative. Give zero or more.")
        return cls(name, inputs[present], values[present], errors[present], kind)

    def __len__(self) -> int:
        return len(self.y)

    @property
    def start(self) -> Vector | float:
        """Its lowest inputs, or zero if it has none."""
        return self.x.min(axis=0) if len(self) else 0.0

    def in_order(self) -> "Series":
        """Sorted by input, in a way that does not depend on the order in which the observations came."""
        if (self.x[1:, 0] > self.x[:-1, 0]).all():
            return self
        series = self.take(np.lexsort((self.y, *self.x.T[::-1])))
        if not (series.x[1:] == series.x[:-1]).all(axis=1).any():
            return series
        shuffled = np.random.default_rng(0).permutation(len(series))  # Any run of repeats must be a fair sample.
        return series.take(np.lexsort((shuffled, *series.x.T[::-1])))

    def averaged(self) -> tuple[Vector, Vector]:
        """On one input: the distinct inputs in order, and the mean value at each."""
        if (self.x[1:, 0] > self.x[:-1, 0]).all():
            return self.x[:, 0], self.y
        x, place, counts = np.unique(self.x[:, 0], return_inverse=True, return_counts=True)
        return x, np.bincount(place, self.y) / counts

    def take(self, rows: Indices) -> "Series":
        errors = None if self.noise_sd is None else self.noise_sd[rows]
        return Series(self.name, self.x[rows], self.y[rows], errors, self.kind)


def read_inputs(x: ArrayLike, place: str = "x") -> tuple[Matrix, InputKind]:
    """Times, numbers, or rows of D numbers, as a checked (n, D) array."""
    times = read_times(x)
    if times is not None and np.isnan(times).any():
        raise InvalidInput(
            f"{place}[{np.argwhere(np.isnan(np.atleast_1d(times)))[0, 0]}] is no time. Give a date or a time for each."
        )
    inputs = _as_floats(x, place) if times is None else times
    if inputs.ndim == 1:
        inputs = inputs[:, None]
    if inputs.ndim != 2 or inputs.shape[1] == 0:
        raise InvalidInput(f"{place} has shape {inputs.shape}. Give a list of numbers, or of rows of D numbers.")
    _check_magnitudes(inputs, place)
    return inputs, "number" if times is None else "datetime"


def _as_floats(values: ArrayLike, place: str) -> Vector:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InvalidInput(f"{place} must hold numbers only, in rows of one length.") from error


def _one_per_input(values: ArrayLike, count: int, place: str) -> Vector:
    vector = _as_floats(values, place)
    if vector.shape != (count,):
        raise InvalidInput(f"{place} has {vector.size} values, but x has {count}. Give one number for each x.")
    return vector


def _check_magnitudes(values: Vector, place: str) -> None:
    usable = np.abs(values) <= LARGEST_MAGNITUDE
    if not usable.all():
        where = tuple(np.argwhere(~usable)[0])
        raise InvalidInput(
            f"{place}[{where[0]}] is {values[where]}. Give a finite number within ±{LARGEST_MAGNITUDE:g}."
        )
