"""Encodes an answer's rows as a reply: a JSON list, a CSV, or `{rows, warnings}`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from itertools import chain, islice
from typing import Any, Literal

import orjson
from fastapi import Response
from fastapi.responses import StreamingResponse
from pydantic import TypeAdapter

from app.predictions.writing import Writing
from pairgp.frames import Rows
from pairgp.model.answers.rows import ROWS_AT_ONCE, Answer, TableRows
from pairgp.model.axis.space import InputSpace
from pairgp.model.interface.results import column_names, wide_table
from pairgp.spreadsheets import csv_text

# A type of its own keeps plain JSON a list in generated clients.
WITH_WARNINGS = "application/vnd.pairgp.full+json"
_FULL_SCHEMA = {
    "type": "object",
    "required": ["rows", "warnings"],
    "description": "`rows` are those of the plain reply.",
}
OTHER_FORMATS: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}, WITH_WARNINGS: {"schema": _FULL_SCHEMA}}}
}


@dataclass(frozen=True)
class RowFormat:
    """How rows are to be encoded.

    All fields but `name` are for a CSV: whether it has a column of warnings, whether it has a column for each output,
    the probabilities of the rows' quantiles, and how it writes times and numbers.
    """

    name: Literal["json", "csv", "full"] = "json"
    warnings: bool = False
    wide: bool = False
    chances: Sequence[float] = ()
    writing: Writing = field(default_factory=Writing)


def rows_reply(answer: Answer, row_type: type, name: str, space: InputSpace, row_format: RowFormat) -> Response:
    """Return the rows in the format asked for. A CSV is downloaded as `name`.csv."""
    if row_format.name == "full":
        reply = _reply(answer, _with_warnings(answer, row_type), WITH_WARNINGS)
    elif row_format.name == "json":
        reply = _reply(answer, _as_json(answer, row_type), "application/json")
    else:
        reply = _reply(
            answer, _as_csv(*_table(answer, row_type, space.names, row_format), row_format.writing), "text/csv"
        )
    return with_headers(reply, answer, name)


def with_headers(reply: Response, answer: Answer, name: str) -> Response:
    """Add a CSV's file name to the reply, and the codes of any warnings as the header `Pairgp-Warnings`."""
    if reply.media_type == "text/csv":
        reply.headers["Content-Disposition"] = f'attachment; filename="{name}.csv"'
    if answer.warnings:
        reply.headers["Pairgp-Warnings"] = ", ".join(dict.fromkeys(warning.code for warning in answer.warnings))
    return reply


def full_reply(answer: Answer, row_type: type) -> Response:
    """Return `{rows, warnings}` as plain JSON."""
    return _reply(answer, _with_warnings(answer, row_type), "application/json")


def _reply(answer: Answer, pieces: Iterator[bytes], media_type: str) -> Response:
    """Return a reply of the pieces, streamed if it is long. Its numbers are all known, so no error can cut it short."""
    if len(answer.rows) > ROWS_AT_ONCE:
        return StreamingResponse(pieces, media_type=media_type)
    return Response(b"".join(pieces), media_type=media_type)


def _batches(rows: Iterable[Any], size: int = ROWS_AT_ONCE) -> Iterator[list[Any]]:
    rest = iter(rows)
    return iter(lambda: list(islice(rest, size)), [])


def _as_json(answer: Answer, row_type: type) -> Iterator[bytes]:
    yield b"["
    for number, batch in enumerate(_batches(answer.rows)):
        yield (b"," if number else b"") + _adapter(row_type).dump_json(batch, by_alias=True)[1:-1]
    yield b"]"


def _with_warnings(answer: Answer, row_type: type) -> Iterator[bytes]:
    yield b'{"rows":'
    yield from _as_json(answer, row_type)
    yield b',"warnings":%b}' % orjson.dumps(answer.warnings)


def _as_csv(header: Sequence[str], table: Iterable[Sequence[Any]], writing: Writing) -> Iterator[bytes]:
    yield csv_text(header, (), writing.delimiter).encode()
    for batch in _batches(table, 1 + 10 * ROWS_AT_ONCE // len(header)):
        rows = ([cell for value in row for cell in _cells(value, writing)] for row in batch)
        yield csv_text(None, rows, writing.delimiter, writing.decimal).encode()


@cache
def _adapter(row_type: type) -> TypeAdapter[list[Any]]:
    return TypeAdapter(list[row_type])  # type: ignore[valid-type]


def _table(
    answer: Answer, row_type: type, inputs: Sequence[str], row_format: RowFormat
) -> tuple[list[str], Iterable[Sequence[Any]]]:
    """Return the header and the rows of a CSV."""
    if row_format.wide:
        return wide_table(answer.rows, inputs)

    def columns_of(rows: Iterable[Any]) -> dict[str, list[Any]]:
        return Rows(rows, column_names(row_type), warnings=answer.warnings, chances=row_format.chances).columns(
            row_format.warnings
        )

    def lines(batch: Sequence[Any]) -> Iterable[Sequence[Any]]:
        columns = columns_of(batch)
        blank = [None] * len(batch)
        return zip(*(columns.get(name, blank) for name in names), strict=True)

    rows = answer.rows
    # A target's first row has all its keys, so the first rows give every column.
    samples = (row for part in rows.parts for row in islice(part, 1)) if isinstance(rows, TableRows) else rows
    names = list(columns_of(samples))
    headings = {"start": ["from"], "end": ["to"], "x": inputs if len(inputs) > 1 else ["x"]}
    renamed = {name: headings[name] for name in column_names(row_type) if name in headings}
    header = [heading for name in names for heading in renamed.get(name, [name])]
    return header, chain.from_iterable(map(lines, _batches(rows)))


def _cells(value: Any, writing: Writing) -> list[Any]:
    """Return a value's CSV cells: one for each coordinate of a point, and otherwise one."""
    if isinstance(value, datetime):
        return [writing.text_of(value)]
    return value if isinstance(value, list) else [str(value).lower() if isinstance(value, bool) else value]
