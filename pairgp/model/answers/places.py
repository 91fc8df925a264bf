"""The inputs that a question stands for, where it does not list them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.axis.cadence import Cadence
from pairgp.model.axis.space import InputKind
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Matrix


def evenly_between(start: float, end: float, points: int, kind: InputKind) -> Matrix:
    """Return evenly spaced inputs, with both ends included."""
    _check_range(start, end)
    x = np.linspace(start, end, points)[:, None]
    return x.round(3) if kind == "datetime" else x  # Dashboards read times to the millisecond.


def check_place(x: object, horizon: int | None, step: float | str | None) -> None:
    if (x is None) == (horizon is None) or (step is not None and horizon is None):
        raise InvalidInput("Say where to predict: give either `x`, or `horizon`, which may have a `step`.")


def check_horizon(horizon: object) -> None:
    if isinstance(horizon, bool) or not isinstance(horizon, Integral) or int(horizon) < 1:
        raise InvalidInput(f"horizon is {horizon!r}. Give a number of steps, 1 or more.")


@dataclass(frozen=True, eq=False)
class Calendar:
    """A target's steps. A target with few readings takes those of its longest source, or else the `table`'s."""

    target: Series
    sources: Sequence[Series]
    options: ModelOptions
    table: Cadence | None = None

    def ahead(self, horizon: int, step: float | str | None = None) -> Matrix:
        """Return the next `horizon` inputs after the target's last point."""
        check_horizon(horizon)
        return self.cadence(step, self.last).after(self.last, horizon)[:, None]

    @property
    def kind(self) -> InputKind:
        return self._longest.kind

    @property
    def last(self) -> float:
        """The target's last input, or its longest source's if it has no reading."""
        shown = self.target if len(self.target) else self._longest
        if not len(shown):
            name = self.target.name
            raise InvalidInput(f"{name!r} has no reading to count steps from. Give `x`, or the origin 'table'.")
        return float(shown.x[:, 0].max())

    def between(self, start: float, end: float, step: float | str, check_count: Callable[[int], None]) -> Matrix:
        """Return the steps from `start` up to `end`. `check_count` is first called with about how many there are."""
        _check_range(start, end)
        cadence = self.cadence(step, start)
        count = cadence.steps_within(end - start)
        check_count(count)
        x = np.append(start, cadence.after(start, count))
        return x[x <= end + 1e-9 * cadence.length, None]

    @property
    def _longest(self) -> Series:
        return max([self.target, *self.sources], key=len)

    def cadence(self, step: float | str | None, start: float) -> Cadence:
        """Return the target's cadence, or that of the `step` which the user named, counted from `start`."""
        if self._longest.x.shape[1] > 1:
            raise InvalidInput("Steps need one input, such as time, and the data has several. Name the points instead.")
        target_inputs = np.unique(self.target.x)
        inputs = np.unique(self._longest.x)
        kind = self._longest.kind
        if kind == "datetime" and len(inputs) < 2 and not self.table and not isinstance(step, str):
            raise InvalidInput(
                f"{self.target.name!r} has one date, which shows no step. Give `x`, or a `step` such as P1D."
            )
        in_step = len(target_inputs) <= 2 or np.array_equal(
            target_inputs, inputs[np.searchsorted(inputs, target_inputs[0]) :][: len(target_inputs)]
        )
        table = self.table if len(inputs) <= 2 else None
        cadence = table or cadence_of(self._longest if in_step else self.target, self.options)
        return cadence if step is None else cadence.every(step, kind, start)


def cadence_of(series: Series, options: ModelOptions) -> Cadence:
    return Cadence.of(series.x[:, 0], series.kind, options.time_zone, options.holidays)


def _check_range(start: float, end: float) -> None:
    if start > end:
        raise InvalidInput("from: It lies after `to`, which defaults to the end of the data. Give a later `to`.")


def gaps_of(target: Series, sources: Sequence[Series]) -> Matrix:
    """Return the inputs at which a source has a reading and the target has none."""
    distinct, place = np.unique(
        np.concatenate([series.x for series in (target, *sources)]), axis=0, return_inverse=True
    )
    return np.delete(distinct, place.ravel()[: len(target)], axis=0)
