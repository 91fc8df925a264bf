"""Rows as a reply: a JSON list, a CSV, or `{rows, warnings}`."""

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

WITH_WARNINGS = "application/vnd.pairgp.full+json"  # So that plain JSON stays a list in generated clients.
_FULL = {"type": "object", "required": ["rows", "warnings"], "description": "`rows` are those of the plain reply."}
OTHER_FORMATS: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}, WITH_WARNINGS: {"schema": _FULL}}}
}


@dataclass(frozen=True)
class Format:
    """The other fields are for a CSV: a column of warnings, a column for each output, and the rows' quantiles."""

    name: Literal["json", "csv", "full"] = "json"
    warnings: bool = False
    wide: bool = False
    chances: Sequence[float] = ()
    writing: Writing = field(default_factory=Writing)


def rows_reply(answer: Answer, row_type: type, name: str, space: InputSpace, form: Format) -> Response:
    """The header `Pairgp-Warnings` lists the codes of any warnings."""
    if form.name == "full":
        reply = _reply(answer, _with_warnings(answer, row_type), WITH_WARNINGS)
    elif form.name == "json":
        reply = _reply(answer, _as_json(answer, row_type), "application/json")
    else:
        reply = _reply(answer, _as_csv(*_table(answer, row_type, space.names, form), form.writing), "text/csv")
    return with_headers(reply, answer, name)


def with_headers(reply: Response, answer: Answer, name: str) -> Response:
    if reply.media_type == "text/csv":
        reply.headers["Content-Disposition"] = f'attachment; filename="{name}.csv"'
    if answer.warnings:
        reply.headers["Pairgp-Warnings"] = ", ".join(dict.fromkeys(one.code for one in answer.warnings))
    return reply


def full_reply(answer: Answer, row_type: type) -> Response:
    return _reply(answer, _with_warnings(answer, row_type), "application/json")


def _reply(answer: Answer, pieces: Iterator[bytes], media_type: str) -> Response:
    """A long one is written as it is sent. Its numbers are all known by then, so no error can cut it short."""
    if len(answer.rows) > ROWS_AT_ONCE:
        return StreamingResponse(pieces, media_type=media_type)
    return Response(b"".join(pieces), media_type=media_type)


def _runs(rows: Iterable[Any], size: int = ROWS_AT_ONCE) -> Iterator[list[Any]]:
    rest = iter(rows)
    return iter(lambda: list(islice(rest, size)), [])


def _as_json(answer: Answer, row_type: type) -> Iterator[bytes]:
    yield b"["
    for number, run in enumerate(_runs(answer.rows)):
        yield b"," * bool(number) + _adapter(row_type).dump_json(run, by_alias=True)[1:-1]
    yield b"]"


def _with_warnings(answer: Answer, row_type: type) -> Iterator[bytes]:
    yield b'{"rows":'
    yield from _as_json(answer, row_type)
    yield b',"warnings":%b}' % orjson.dumps(answer.warnings)


def _as_csv(header: Sequence[str], table: Iterable[Sequence[Any]], writing: Writing) -> Iterator[bytes]:
    yield csv_text(header, (), writing.delimiter).encode()
    for run in _runs(table, 1 + 10 * ROWS_AT_ONCE // len(header)):
        rows = ([cell for value in row for cell in _cells(value, writing)] for row in run)
        yield csv_text(None, rows, writing.delimiter, writing.decimal).encode()


@cache
def _adapter(row_type: type) -> TypeAdapter[list[Any]]:
    return TypeAdapter(list[row_type])  # type: ignore[valid-type]


def _table(
    answer: Answer, row_type: type, inputs: Sequence[str], form: Format
) -> tuple[list[str], Iterable[Sequence[Any]]]:
    if form.wide:
        return wide_table(answer.rows, inputs)

    def columns_of(rows: Iterable[Any]) -> dict[str, list[Any]]:
        return Rows(rows, column_names(row_type), warnings=answer.warnings, chances=form.chances).columns(form.warnings)

    def lines(run: Sequence[Any]) -> Iterable[Sequence[Any]]:
        columns, blank = columns_of(run), [None] * len(run)
        return zip(*(columns.get(name, blank) for name in names), strict=True)

    rows = answer.rows  # A target's first row has all its keys.
    names = list(
        columns_of((row for own in rows.parts for row in islice(own, 1)) if isinstance(rows, TableRows) else rows)
    )
    own = {"start": ["from"], "end": ["to"], "x": inputs if len(inputs) > 1 else ["x"]}
    renamed = {name: own[name] for name in column_names(row_type) if name in own}
    return [one for name in names for one in renamed.get(name, [name])], chain.from_iterable(map(lines, _runs(rows)))


def _cells(value: Any, writing: Writing) -> list[Any]:
    if isinstance(value, datetime):
        return [writing.text_of(value)]
    return value if isinstance(value, list) else [str(value).lower() if isinstance(value, bool) else value]
