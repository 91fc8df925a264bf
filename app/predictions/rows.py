"""Rows as a reply: a JSON list, a CSV, or `{rows, warnings}`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any, Literal

import orjson
from fastapi import Response
from pydantic import TypeAdapter

from app.http.bodies import json_reply
from app.http.spreadsheets import csv_reply
from pairgp.frames import Rows
from pairgp.model.answers.asking import Answer
from pairgp.model.axis.space import InputSpace
from pairgp.model.results import column_names, wide_table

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


def rows_reply(answer: Answer, row_type: type, name: str, space: InputSpace, form: Format) -> Response:
    """The header `Pairgp-Warnings` lists the codes of any warnings."""
    if form.name == "full":
        reply = full_reply(answer, row_type)
        reply.headers["Content-Type"] = WITH_WARNINGS
    elif form.name == "json":
        reply = Response(_as_json(answer, row_type), media_type="application/json")
    else:
        header, table = _table(answer, row_type, space.names, form)
        reply = csv_reply(name, header, ([cell for value in row for cell in _cells(value)] for row in table))
    if answer.warnings:
        reply.headers["Pairgp-Warnings"] = ", ".join(dict.fromkeys(one.code for one in answer.warnings))
    return reply


def full_reply(answer: Answer, row_type: type) -> Response:
    return json_reply({"rows": orjson.Fragment(_as_json(answer, row_type)), "warnings": answer.warnings})


def _as_json(answer: Answer, row_type: type) -> bytes:
    return _adapter(row_type).dump_json(answer.rows, by_alias=True)


@cache
def _adapter(row_type: type) -> TypeAdapter[list[Any]]:
    return TypeAdapter(list[row_type])  # type: ignore[valid-type]


def _table(
    answer: Answer, row_type: type, inputs: Sequence[str], form: Format
) -> tuple[list[str], Sequence[Sequence[Any]]]:
    if form.wide:
        return wide_table(answer.rows, inputs)
    columns = Rows(answer.rows, column_names(row_type), warnings=answer.warnings, chances=form.chances).columns(
        form.warnings
    )
    own = {"start": ["from"], "end": ["to"], "x": inputs if len(inputs) > 1 else ["x"]}
    renamed = {name: own[name] for name in column_names(row_type) if name in own}
    return [one for name in columns for one in renamed.get(name, [name])], list(zip(*columns.values(), strict=True))


def _cells(value: Any) -> list[Any]:
    if isinstance(value, datetime):
        return [value.isoformat().replace("+00:00", "Z")]
    return value if isinstance(value, list) else [str(value).lower() if isinstance(value, bool) else value]
