"""Fitted results as plain JSON, and back. A field added to a record needs a default, so that old ones load."""

from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

FORMAT = 3
"""Of a fit's records. Raise it when an older release could no longer read them."""
Record = TypeVar("Record")


@cache
def _adapter(cls: type) -> TypeAdapter[Any]:
    return TypeAdapter(cls)


def dump(record: object) -> str:
    cls: type = type(record)
    return _adapter(cls).dump_json(record).decode()


def load(cls: type[Record], text: str | bytes) -> Record:
    key: type = cls
    record: Record = _adapter(key).validate_json(text)
    return record
