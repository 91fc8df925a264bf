"""Fitted results as plain JSON, and back. A field added to a record needs a default, so that old ones load."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, ClassVar, TypeVar

from pydantic import TypeAdapter

FORMAT = 4
"""The format of a fit's records. Raise it when an older release could no longer read them."""
RecordType = TypeVar("RecordType")
Key = str | tuple[str, str]


class Record:
    """The result that a stage stores. Among a job's records of one kind (`stored_as`), each has its own `key`."""

    stored_as: ClassVar[str]

    @property
    def key(self) -> Key:
        return ""


@cache
def _adapter(cls: type) -> TypeAdapter[Any]:
    return TypeAdapter(cls)


@contextmanager
def uncollected() -> Iterator[None]:
    """Pause the garbage collector while many records are read. It would walk them repeatedly, and find nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def dump(record: object) -> str:
    """Return a dataclass as JSON."""
    cls: type = type(record)
    return _adapter(cls).dump_json(record).decode()


def load(cls: type[RecordType], text: str | bytes) -> RecordType:
    """Return the dataclass that some JSON holds, validated against its fields' types."""
    key: type = cls
    record: RecordType = _adapter(key).validate_json(text)
    return record
