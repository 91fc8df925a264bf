"""Pages lists by `limit` and `cursor`."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Query
from pydantic import BaseModel

from pairgp.errors import InvalidInput
from pairgp.store.ids import is_id

T = TypeVar("T")

DEFAULT_LIMIT = 100
Limit = Annotated[int, Query(ge=1, le=10_000, description="A page has at most this many items.")]
Cursor = Annotated[str | None, Query(description="Takes the `next_cursor` of the page before.")]


class Page(BaseModel, Generic[T]):
    items: list[T]
    next_cursor: str | None


class BadCursor(InvalidInput):
    code = "bad_cursor"

    def __init__(self) -> None:
        super().__init__("cursor: Pass the next_cursor of the page before, or leave it out for the first page.")


def id_cursor(cursor: str | None) -> str | None:
    """Return the cursor of a list that is paged by id, or raise BadCursor if it is not an id."""
    if cursor and not is_id(cursor):
        raise BadCursor
    return cursor


def page_by_id(found: Sequence[T], limit: int, view: Callable[[T], dict[str, Any]]) -> dict[str, Any]:
    """Return a page of items. `found` holds one item beyond the limit if there is a next page."""
    items = [view(item) for item in found[:limit]]
    return {"items": items, "next_cursor": items[-1]["id"] if len(found) > limit else None}
