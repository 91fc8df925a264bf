"""The `Series`, which holds one output's readings, and the checks that turn a user's values into one."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from pairgp.errors import InvalidInput
from pairgp.model.axis.space import InputKind
from pairgp.model.axis.times import read_durations, read_times
from pairgp.model.inputs.meaning import (
    DRIVING,
    NUMBERED,
    Attributes,
    Meaning,
    Role,
    category_code,
    checked_attributes,
    is_text_code,
)
from pairgp.model.plumbing.arrays import LARGEST_MAGNITUDE, Flags, Indices, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint


@dataclass(frozen=True, eq=False)
class Series:
    """One output's n readings. Build it with `Series.of`, which checks them.

    Attributes:
        name: The output's name.
        x: The inputs, of shape (n, D). If `kind` is "datetime", they are epoch seconds.
        y: The values, of shape (n,).
        noise_sd: Each reading's known measurement error as a standard deviation, of shape (n,), or None.
        kind: "number" or "datetime".
        meaning: What the series is about. See `keys`, `variable`, `role` and `attributes`.

    Example:
        >>> series = Series.of("strength", [[20, 1.5], [25, 1.5], [25, 2.0]], [3.1, 3.4, 4.0])
        >>> len(series), series.x.shape, series.kind
        (3, (3, 2), 'number')
    """

    name: str
    x: Matrix
    y: Vector
    noise_sd: Vector | None = None
    kind: InputKind = "number"
    meaning: Meaning = field(default_factory=Meaning)

    @classmethod
    def of(
        cls,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        noise_sd: ArrayLike | None = None,
        *,
        keys: Mapping[str, object] | None = None,
        variable: str | None = None,
        role: Role = "value",
        category: bool = False,
        attributes: Mapping[str, object] | None = None,
        exact: bool = False,
    ) -> "Series":
        """Check the readings and return them as a series, leaving out those whose `y` is None or NaN.

        Args:
            name: The output's name.
            x: The inputs: n numbers or times, or n rows of D values. Among several inputs, one of text is a category.
            y: The values, of shape (n,). A driver's may be text.
            noise_sd: Each reading's known measurement error as a standard deviation, of shape (n,).
            keys: What the series is about, such as {"store": "54"}.
            variable: Its quantity, such as "units". The default is its name.
            role: "value" for a series to forecast. With "known" or "past", it is a driver of the series that have its
                keys. With "event", `y` is 1 where the unit with those keys failed, and otherwise 0.
            category: Whether a driver's numbers are codes. They also are if `y` is a pandas Categorical.
            attributes: What is fixed about it, such as {"diet": "b", "dose": 4.5}.
            exact: Whether the readings have no noise and no glitches.

        Returns:
            The series, with `x` of shape (readings, D).

        Raises:
            InvalidInput: If the shapes disagree, or a value is infinite or of the wrong kind.

        Example:
            >>> sales = Series.of("sales", ["2025-01-01", "2025-01-02", "2025-01-03"], [4, None, 6], keys={"store": 54})
            >>> sales.y.tolist(), sales.kind, sales.keys
            ([4.0, 6.0], 'datetime', {'store': '54'})
        """
        if role not in get_args(Role):
            raise InvalidInput(f"Output {name!r}: role is {role!r}. Give 'value', 'known', 'past' or 'event'.")
        if category and role not in DRIVING:
            raise InvalidInput(f"Output {name!r}: Only a driver can be a category. Give it the role 'known' or 'past'.")
        is_numbered = role in DRIVING and (category or str(getattr(y, "dtype", "")) == "category")
        y, labels = coded(y) if role in DRIVING else (y, ())
        x, levels = coded_inputs(x)
        keys = {str(key): str(value) for key, value in (keys or {}).items()}
        fixed = None if attributes is None else checked_attributes(attributes, f"Output {name!r}")
        meaning = Meaning(keys, variable, role, labels or (NUMBERED if is_numbered else ()), fixed, exact, levels)
        inputs, kind = read_inputs(x, f"Output {name!r}: x")
        values = _one_per_input(y, len(inputs), f"Output {name!r}: y")
        present = ~np.isnan(values)
        _check_magnitudes(np.where(present, values, 0), f"Output {name!r}: y")
        if role == "event" and not np.isin(values[present], (0, 1)).all():
            raise InvalidInput(
                f"Output {name!r}: An event has other values than 0 and 1. Give 1 where the unit failed."
            )
        if noise_sd is None:
            return cls(name, inputs[present], values[present], None, kind, meaning)
        errors = _one_per_input(noise_sd, len(inputs), f"Output {name!r}: noise_sd")
        errors = np.where(np.isnan(errors), 0, errors)
        _check_magnitudes(errors, f"Output {name!r}: noise_sd")
        if (errors < 0).any():
            raise InvalidInput(f"Output {name!r}: noise_sd[{np.argmax(errors < 0)}] is negative. Give zero or more.")
        return cls(name, inputs[present], values[present], errors[present], kind, meaning)

    def __len__(self) -> int:
        return len(self.y)

    @property
    def keys(self) -> dict[str, str]:
        """The keys that say what the series is about, such as {"store": "54"}."""
        return self.meaning.keys

    @property
    def variable(self) -> str:
        """The quantity that it measures, such as "units". The default is its name."""
        return self.meaning.variable or self.name

    @property
    def role(self) -> Role:
        """The role: "value" for a series to forecast, "known" or "past" for a driver, and "event" for failures."""
        return self.meaning.role

    @property
    def attributes(self) -> Attributes:
        """The fixed facts about the series, such as {"dose": 4.5}."""
        return self.meaning.attributes or {}

    @property
    def start(self) -> Vector | float:
        """The lowest value of each input, or zero if there is no reading."""
        return self.x.min(axis=0) if len(self) else 0.0

    def in_order(self) -> "Series":
        """Return the series sorted by input, in a way that does not depend on the order in which readings came."""
        return self if self._sorted is None else self._sorted

    @cached_property
    def _sorted(self) -> "Series | None":
        """The sorted series, or None if this one is in order already."""
        if (self.x[1:, 0] > self.x[:-1, 0]).all():
            return None
        series = self.take(np.lexsort((self.y, *self.x.T[::-1])))
        if (series.x[1:] == series.x[:-1]).all(axis=1).any():
            shuffled = np.random.default_rng(0).permutation(len(series))  # Any run of repeats must be a fair sample.
            series = series.take(np.lexsort((shuffled, *series.x.T[::-1])))
        vars(series)["_sorted"] = None
        return series

    def averaged(self) -> tuple[Vector, Vector]:
        """Return the distinct inputs in order, and the mean value at each. The series must have one input."""
        if (self.x[1:, 0] > self.x[:-1, 0]).all():
            return self.x[:, 0], self.y
        x, place, counts = np.unique(self.x[:, 0], return_inverse=True, return_counts=True)
        return x, np.bincount(place, self.y) / counts

    def checksum(self, count: int) -> int:
        """Return a checksum of the first `count` readings, which does not depend on their order."""
        return int((self.x[:count, 0].view(np.int64) ^ self.y[:count].view(np.int64)).sum())

    def joined(self, later: "Series") -> "Series":
        """Return these readings followed by the `later` ones, with the name and meaning of the later."""
        errors = [np.zeros(len(part)) if part.noise_sd is None else part.noise_sd for part in (self, later)]
        noise_sd = np.concatenate(errors) if any(part.any() for part in errors) else None
        x = np.vstack([self.x, later.x])
        y = np.append(self.y, later.y)
        return replace(later, x=x, y=y, noise_sd=noise_sd)

    def take(self, rows: Indices) -> "Series":
        """Return a series of the readings in these rows."""
        errors = None if self.noise_sd is None else self.noise_sd[rows]
        return Series(self.name, self.x[rows], self.y[rows], errors, self.kind, self.meaning)

    def replaced_by(self, other: "Series") -> "Series":
        """Return the series with the `other`'s readings added, in place of any that it has at those inputs."""
        kept = self.take(np.flatnonzero(~is_among(self.x.reshape(-1, other.x.shape[1]), other.x)))
        x = np.vstack([kept.x.reshape(-1, other.x.shape[1]), other.x])
        y = np.append(kept.y, other.y)
        return replace(
            self, x=x, y=y, noise_sd=None if kept.noise_sd is None else np.append(kept.noise_sd, 0 * other.y)
        )


def distinct(x: Matrix) -> tuple[Matrix, Indices]:
    """Return the distinct rows in order, and each row's index among them. One column sorts far quicker as numbers."""
    rows, places = np.unique(x + 0.0, axis=0 if x.shape[1] > 1 else None, return_inverse=True)
    return rows.reshape(-1, x.shape[1]), places.ravel()


def unread_inputs(series: Sequence[Series], blanks: Iterable[Matrix]) -> Matrix:
    """Return the `blanks` at which no series but a driver has a reading: the table's rows that are wholly empty."""
    blanks = list(filter(len, blanks))
    if not blanks:
        return np.empty((0, series[0].x.shape[1] if series else 1))
    x = distinct(np.vstack(blanks))[0]
    x = x[~np.isnan(x).any(axis=1)]
    return x[
        ~is_among(x, np.vstack([x[:0], *(output.x for output in series if output.role == "value" and len(output))]))
    ]


def is_among(x: Matrix, inputs: Matrix) -> Flags:
    """Return whether each row of `x` is one of the rows of `inputs`."""
    checkpoint()
    places = distinct(np.vstack([x, inputs]))[1]
    return np.isin(places[: len(x)], places[len(x) :])


def coded(values: Any) -> tuple[Any, tuple[str, ...]]:
    """Return the values with a code in place of each text, and the texts that are not numbers."""
    if not isinstance(values, Iterable) or getattr(getattr(values, "dtype", None), "kind", "O") in "biuf":
        return values, ()
    labels = dict.fromkeys(str(value) for value in values if isinstance(value, str))
    codes = [category_code(str(value)) if isinstance(value, str) else value for value in values]
    return codes, tuple(label for label in labels if is_text_code(category_code(label)))


def coded_inputs(x: Any) -> tuple[Any, tuple[str, ...]]:
    """Return rows of several inputs with a code in place of each text, and those texts. Other `x` is unchanged."""
    rows: Any = x.to_numpy() if hasattr(x, "columns") else x
    if getattr(getattr(rows, "dtype", None), "kind", "O") not in "OUT" or not isinstance(rows, Iterable):
        return x, ()
    first = next(iter(rows), None)
    if isinstance(first, str) or not isinstance(first, Sized) or len(first) < 2:
        return x, ()
    if (cells := np.array(rows, object)).ndim != 2:
        return x, ()
    codes, levels = coded(cells.ravel())
    return np.array(codes, object).reshape(cells.shape), levels


def read_inputs(x: ArrayLike, place: str = "x") -> tuple[Matrix, InputKind]:
    """Return times, numbers or rows of D numbers as a checked (n, D) array, and its kind. `place` begins any error."""
    times = read_times(x)
    if times is not None and np.isnan(times).any():
        raise InvalidInput(
            f"{place}[{np.argwhere(np.isnan(np.atleast_1d(times)))[0, 0]}] is no time. Give a date or a time for each."
        )
    inputs = _as_floats(read_durations(x), place) if times is None else times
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
        hint = " Only a driver may hold text: give it the role 'known' or 'past'." if place.endswith(": y") else ""
        raise InvalidInput(f"{place} must hold numbers only, in rows of one length.{hint}") from error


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
