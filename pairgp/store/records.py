"""A standing model's forecasts, as they were made. None is ever changed."""

from collections.abc import Sequence
from math import inf

import numpy as np
from sqlalchemy import Connection, bindparam, delete, insert, select

from pairgp.model.answers.watching.record import COLUMNS, Recorded
from pairgp.store.schema import records

_FLOAT = np.dtype("<f8")
_OF_SERIES = (records.c.model == bindparam("of_model"), records.c.output == bindparam("of_output"))
_NEWEST_FIRST = (
    select(*(records.c[name] for name in ("output", "origin", "level", "scale", "turns", "numbers")))
    .where(*_OF_SERIES, records.c.origin <= bindparam("end"), records.c.last >= bindparam("start"))
    .order_by(records.c.origin.desc())
    .limit(bindparam("most"))
)
_ORIGINS = select(records.c.origin).where(*_OF_SERIES)
_AT_ORIGIN = _ORIGINS.where(records.c.origin == bindparam("origin"))
_NEWEST_DROPPED = _ORIGINS.order_by(records.c.origin.desc()).offset(bindparam("keep")).limit(1).correlate(None)
_DROP_OLDEST = delete(records).where(*_OF_SERIES, records.c.origin <= _NEWEST_DROPPED.scalar_subquery())


def add_records(connection: Connection, model: str, made: Sequence[Recorded], keep: int) -> None:
    """Each series then has its latest `keep` at most."""
    rows = [
        {
            **vars(one),
            "model": model,
            "last": float(one.numbers[-1, 0]),
            "numbers": one.numbers.astype(_FLOAT).tobytes(),
        }
        for one in made
    ]
    connection.execute(insert(records), rows)
    names = dict.fromkeys(one.output for one in made)
    connection.execute(_DROP_OLDEST, [{"of_model": model, "of_output": name, "keep": keep} for name in names])


def is_recorded(connection: Connection, model: str, output: str, origin: float) -> bool:
    return connection.scalar(_AT_ORIGIN, {"of_model": model, "of_output": output, "origin": origin}) is not None


def load_records(
    connection: Connection, model: str, output: str, start: float = -inf, end: float = inf, most: int = 10**9
) -> list[Recorded]:
    """The latest so many that reach `start` and were made by `end`, oldest first."""
    asked = {"of_model": model, "of_output": output, "start": start, "end": end, "most": most}
    return [
        Recorded(name, origin, level, scale, turns, np.frombuffer(numbers, _FLOAT).reshape(-1, COLUMNS))
        for name, origin, level, scale, turns, numbers in connection.execute(_NEWEST_FIRST, asked).all()[::-1]
    ]


def has_records(connection: Connection, model: str) -> bool:
    return connection.scalar(select(records.c.origin).filter_by(model=model).limit(1)) is not None
