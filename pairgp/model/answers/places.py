"""The inputs that a question stands for, where it does not list them."""

from collections.abc import Callable, Sequence
from numbers import Integral

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.arrays import Matrix
from pairgp.model.axis.cadence import Cadence
from pairgp.model.axis.space import InputKind
from pairgp.model.series import Series


def evenly_between(start: float, end: float, points: int, kind: InputKind) -> Matrix:
    """Both ends included."""
    _check_range(start, end)
    x = np.linspace(start, end, points)[:, None]
    return x.round(3) if kind == "datetime" else x  # Dashboards read times to the millisecond.


def check_place(x: object, horizon: int | None, step: float | str | None) -> None:
    if (x is None) == (horizon is None) or (step is not None and horizon is None):
        raise InvalidInput("Say where to predict: give either `x`, or `horizon`, which may have a `step`.")


def check_horizon(horizon: object) -> None:
    if isinstance(horizon, bool) or not isinstance(horizon, Integral) or int(horizon) < 1:
        raise InvalidInput(f"horizon is {horizon!r}. Give a number of steps, 1 or more.")


def steps_ahead(
    target: Series, sources: Sequence[Series], zone: str | None, horizon: int, step: float | str | None = None
) -> Matrix:
    """After the target's last point, on its own calendar."""
    check_horizon(horizon)
    if not len(shown := target if len(target) else max([target, *sources], key=len)):
        raise InvalidInput(f"{target.name!r} has no reading to count steps from. Give `x`, or the origin 'table'.")
    last = float(shown.x[:, 0].max())
    return _cadence(target, sources, zone, step, last).after(last, horizon)[:, None]


def steps_between(
    target: Series,
    sources: Sequence[Series],
    zone: str | None,
    ends: tuple[float, float],
    step: float | str,
    check_count: Callable[[int], None],
) -> Matrix:
    """From the first end, and not past the second."""
    start, end = ends
    _check_range(start, end)
    cadence = _cadence(target, sources, zone, step, start)
    count = int(min((end - start) / cadence.length, 1e18)) + 1
    check_count(count)
    x = np.append(start, cadence.after(start, count))
    return x[x <= end + 1e-9 * cadence.length, None]


def _cadence(
    target: Series, sources: Sequence[Series], zone: str | None, step: float | str | None, start: float
) -> Cadence:
    """A target too young to show its steps takes those of its longest source."""
    shown = target if len(target) > 2 else max([target, *sources], key=len)
    if shown.x.shape[1] > 1:
        raise InvalidInput("Steps need one input, such as time, and the data has several. Name the points instead.")
    cadence = Cadence.of(shown.x[:, 0], shown.kind, zone)
    return cadence if step is None else cadence.every(step, shown.kind, start)


def _check_range(start: float, end: float) -> None:
    if start > end:
        raise InvalidInput("from: It lies after `to`, which defaults to the end of the data. Give a later `to`.")


def gaps_of(target: Series, sources: Sequence[Series]) -> Matrix:
    """Where a source has a value and the target has none."""
    distinct, place = np.unique(np.concatenate([one.x for one in (target, *sources)]), axis=0, return_inverse=True)
    return np.delete(distinct, place.ravel()[: len(target)], axis=0)
