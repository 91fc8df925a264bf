"""Stores a standing model's forecasts as they were made. None is ever changed."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np
from sqlalchemy import Connection, Integer, LargeBinary, bindparam, delete, func, insert, select

from pairgp.model.answers.watching.record import RECORDED_COLUMNS, Recorded
from pairgp.store.schema import records

_FLOAT = np.dtype("<f8")
_OF_SERIES = (records.c.model == bindparam("of_model"), records.c.output == bindparam("of_output"))
_STEP_BYTES = RECORDED_COLUMNS * _FLOAT.itemsize
_BYTES_PER_BATCH = 8 << 20
_SIZES = (
    select(records.c.origin, func.length(records.c.numbers))
    .where(*_OF_SERIES, records.c.origin <= bindparam("end"), records.c.last >= bindparam("start"))
    .order_by(records.c.origin.desc())
    .limit(bindparam("most"))
)
_PART = func.substr(
    records.c.numbers, bindparam("skip", type_=Integer), bindparam("size", type_=Integer), type_=LargeBinary
)
_BETWEEN = (
    select(*records.c["origin", "level", "scale", "turns", "fit_id"], _PART)
    .where(
        *_OF_SERIES,
        records.c.origin.between(bindparam("first"), bindparam("final")),
        records.c.last >= bindparam("start"),
    )
    .order_by(records.c.origin)
)
_ORIGINS = select(records.c.origin).where(*_OF_SERIES)
_AT_ORIGIN = _ORIGINS.where(records.c.origin == bindparam("origin"))
_NEWEST_DROPPED = _ORIGINS.order_by(records.c.origin.desc()).offset(bindparam("keep")).limit(1).correlate(None)
_DROP_OLDEST = delete(records).where(*_OF_SERIES, records.c.origin <= _NEWEST_DROPPED.scalar_subquery())


def add_records(connection: Connection, model: str, made: Sequence[Recorded], keep: int) -> None:
    """Store forecasts, and delete all but the latest `keep` of each of their series."""
    rows = [
        {
            **vars(record),
            "model": model,
            "last": float(record.numbers[-1, 0]),
            "numbers": record.numbers.astype(_FLOAT).tobytes(),
        }
        for record in made
    ]
    connection.execute(insert(records), rows)
    names = dict.fromkeys(record.output for record in made)
    connection.execute(_DROP_OLDEST, [{"of_model": model, "of_output": name, "keep": keep} for name in names])


def is_recorded(connection: Connection, model: str, output: str, origin: float) -> bool:
    return connection.scalar(_AT_ORIGIN, {"of_model": model, "of_output": output, "origin": origin}) is not None


def record_batches(
    connection: Connection,
    model: str,
    output: str,
    start: float = -inf,
    end: float = inf,
    most: int = 10**9,
    step: int | None = None,
) -> Iterator[list[Recorded]]:
    """Yield the latest `most` forecasts that reach `start` and were made by `end`, oldest first, in batches.

    A batch holds a few megabytes. With a `step`, each forecast has only that step and its neighbours.
    """
    asked = {"of_model": model, "of_output": output, "start": start}
    sizes = connection.execute(_SIZES, asked | {"end": end, "most": most}).all()[::-1]
    first_step = max(step - 1, 1) if step else 1
    skip = (first_step - 1) * _STEP_BYTES
    longest = max((size for _, size in sizes), default=0)
    size = 3 * _STEP_BYTES if step else longest
    count = 1 + _BYTES_PER_BATCH // max(size, 1)
    for at in range(0, len(sizes) if skip < longest else 0, count):
        part = {"first": sizes[at][0], "final": sizes[at : at + count][-1][0], "skip": skip + 1, "size": size}
        yield [
            Recorded(
                output,
                origin,
                level,
                scale,
                turns,
                np.frombuffer(numbers, _FLOAT).reshape(-1, RECORDED_COLUMNS),
                fit_id,
                first_step,
            )
            for origin, level, scale, turns, fit_id, numbers in map(list, connection.execute(_BETWEEN, asked | part))
            if numbers
        ]


def recorded_outputs(connection: Connection, model: str) -> list[str]:
    return list(connection.scalars(select(records.c.output).filter_by(model=model).distinct().order_by("output")))


def has_records(connection: Connection, model: str) -> bool:
    return connection.scalar(select(records.c.origin).filter_by(model=model).limit(1)) is not None
