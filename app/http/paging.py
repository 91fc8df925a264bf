"""Lists page with `limit` and `cursor`."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Query
from pydantic import BaseModel

from pairgp.errors import InvalidInput
from pairgp.store.ids import is_id

T = TypeVar("T")

DEFAULT_LIMIT = 100
Limit = Annotated[int, Query(ge=1, le=10_000, description="The most items in one page.")]
Cursor = Annotated[str | None, Query(description="The `next_cursor` of the page before.")]


class Page(BaseModel, Generic[T]):
    items: list[T]
    next_cursor: str | None


class BadCursor(InvalidInput):
    code = "bad_cursor"

    def __init__(self) -> None:
        super().__init__("cursor: Pass the next_cursor of the page before, or leave it out for the first page.")


def id_cursor(cursor: str | None) -> str | None:
    if cursor and not is_id(cursor):
        raise BadCursor
    return cursor


def page_by_id(found: Sequence[T], limit: int, view: Callable[[T], dict[str, Any]]) -> dict[str, Any]:
    """`found` holds one item beyond the limit if there is a next page."""
    items = [view(one) for one in found[:limit]]
    return {"items": items, "next_cursor": items[-1]["id"] if len(found) > limit else None}
