"""Chooses the inputs for `pairgp predict`: those named, a range, some steps ahead, or the target's gaps."""

from collections.abc import Callable, Sequence

import numpy as np

from app.arrays import Array, read_points
from app.terminal.options import Where, number_or_text
from pairgp.errors import InvalidInput
from pairgp.model.answers.places import Calendar, evenly_between, gaps_of
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.series import Series, read_inputs

DEFAULT_POINTS = 50  # The points in a range, unless --points or --step says otherwise.


def choose_inputs(
    where: Where,
    space: InputSpace,
    calendar: Calendar,
    check_count: Callable[[int], None],
) -> Array:
    """Return the inputs to predict at, of shape (n, D). `check_count` raises if there would be too many."""
    check_count(where.horizon or where.points or 0)
    step = number_or_text(where.step)
    target = calendar.target
    sources = calendar.sources
    if where.horizon:
        return calendar.ahead(where.horizon, step)
    if where.at:
        texts = where.at if len(space.names) > 1 else [part for text in where.at for part in text.split(",")]
        return np.concatenate([_point(text, space, "--at") for text in texts])
    if where.is_range:
        ends = _ends(where, space, np.concatenate([series.x for series in (target, *sources)]))
        if step is None:
            return evenly_between(*ends, where.points or DEFAULT_POINTS, space.kind)
        return calendar.between(*ends, step, check_count)
    return _gaps(target, sources)


def _point(text: str, space: InputSpace, option: str) -> Array:
    point = text.strip() if space.kind == "datetime" else [number_or_text(part) for part in text.split(",")]
    try:
        return read_inputs(read_points([point], space, option))[0]
    except InvalidInput:
        wanted = "a finite number" if space.kind == "number" else "an ISO 8601 date or time, such as 2024-05-31"
        if len(space.names) > 1:
            wanted = f"{len(space.names)} numbers with commas between"
        raise InvalidInput(f"{option} is {text!r}. Give {wanted}, for {', '.join(map(repr, space.names))}.") from None


def _ends(where: Where, space: InputSpace, observed: Array) -> tuple[float, float]:
    if len(space.names) > 1:
        raise InvalidInput("A range needs one input, and this table has several. Give each point with --at.")
    start = observed.min() if where.start is None else _point(where.start, space, "--from").item()
    end = observed.max() if where.end is None else _point(where.end, space, "--to").item()
    if start > end:
        raise InvalidInput("--from lies after --to. Give both; they default to the start and the end of the data.")
    return start, end


def _gaps(target: Series, sources: Sequence[Series]) -> Array:
    gaps = gaps_of(target, sources)
    if not len(gaps):
        raise InvalidInput(
            f"{target.name!r} has no gaps: no source has a value where it has none. Give --horizon, --at or --to."
        )
    return gaps
