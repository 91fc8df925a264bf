"""Collects the bytes of an upload, from a raw body or a multipart file."""

import re
from dataclasses import dataclass

from fastapi import Request
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from app.http.bodies import is_json, is_json_table
from app.http.problems import NotJson, Unparsable
from pairgp.errors import InvalidInput
from pairgp.tables import ReadOptions
from pairgp.tables.options import PeriodOptions

# The start of a JSON dataset, to recognise one that was sent under the wrong Content-Type.
_JSON_DATASET = re.compile(rb'\s*\{\s*(("name"[^{\[]{0,500})?"outputs"|"[^\[]*$)')
_LONGEST_FILE_NAME = 200  # The characters of a file's name that are kept.


@dataclass(frozen=True)
class Payload:
    """An upload's bytes. They are a `NewDataset` if `is_json`, and otherwise a file."""

    content: bytes
    is_json: bool = False
    file_name: str | None = None


async def read_payload(request: Request) -> Payload:
    """Collect an upload's bytes without parsing them, so that millions of points can be parsed off the event loop."""
    content_type = request.headers.get("content-type", "")
    if content_type.lower().startswith("multipart/form-data"):
        return await _read_form(request)
    content = await request.body()
    if is_json_table(content):
        return Payload(content)
    if not is_json(content_type):
        if _JSON_DATASET.match(content):
            raise NotJson
        return Payload(content)
    for_files = ReadOptions.model_fields.keys() - PeriodOptions.model_fields.keys()
    if option := next((name for name in request.query_params if name in for_files), None):
        raise InvalidInput(f"{option}: This option is for files. Remove it, or send a file under another Content-Type.")
    return Payload(content, is_json=True)


async def _read_form(request: Request) -> Payload:
    try:
        async with request.form() as form:
            file = form.get("file")
            if len(form.multi_items()) != 1 or not isinstance(file, UploadFile):
                raise InvalidInput("file: Send one file, in a form field named 'file'. Options go in the query string.")
            name = re.split(r"[/\\]", file.filename or "")[-1]
            printable = "".join(filter(str.isprintable, name))[:_LONGEST_FILE_NAME].strip()
            return Payload(await file.read(), file_name=printable or None)
    except HTTPException as error:
        if error.status_code != 400:
            raise
        raise Unparsable(f"The multipart body cannot be parsed: {error.detail}") from None
