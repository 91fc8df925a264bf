"""Fitted results as plain JSON, and back. A field added to a record needs a default, so that old ones load."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, ClassVar, TypeVar

from pydantic import TypeAdapter

FORMAT = 3
"""Of a fit's records. Raise it when an older release could no longer read them."""
Loaded = TypeVar("Loaded")
Key = str | tuple[str, str]


class Record:
    """What a stage stores. Among a job's records that are `stored_as` one kind, each has its own `key`."""

    stored_as: ClassVar[str]

    @property
    def key(self) -> Key:
        return ""


@cache
def _adapter(cls: type) -> TypeAdapter[Any]:
    return TypeAdapter(cls)


@contextmanager
def uncollected() -> Iterator[None]:
    """While very many records are read. The collector would walk them again and again, and find nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def dump(record: object) -> str:
    cls: type = type(record)
    return _adapter(cls).dump_json(record).decode()


def load(cls: type[Loaded], text: str | bytes) -> Loaded:
    key: type = cls
    record: Loaded = _adapter(key).validate_json(text)
    return record
