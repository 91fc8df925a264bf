"""Conditional writes (RFC 9110), which keep two callers from overwriting each other's changes."""

import hashlib
from dataclasses import dataclass
from typing import Annotated

import orjson
from fastapi import Depends, Header

from app.http.problems import Refusal


def etag_of(settings: object) -> str:
    return f'"{hashlib.sha256(orjson.dumps(settings, option=orjson.OPT_SORT_KEYS)).hexdigest()[:32]}"'


@dataclass(frozen=True)
class Conditions:
    """A request's If-Match and If-None-Match headers."""

    if_match: Annotated[str | None, Header(description="Goes ahead only if the resource still has this `ETag`.")] = None
    if_none_match: Annotated[str | None, Header(description="`*` goes ahead only if nothing has that name yet.")] = None

    def check(self, etag: str | None) -> None:
        """Refuse the request unless the conditions hold for the stored `etag`, which is None if nothing is stored."""
        if self.if_match is not None and not _is_listed(etag, self.if_match):
            detail = "It has been changed or deleted since it was read. Read it again, and send its new ETag."
            raise Refusal(412, "precondition_failed", detail)
        if self.if_none_match is not None and _is_listed(etag, self.if_none_match):
            detail = "One of that name exists. Choose another name, or leave out If-None-Match to replace it."
            raise Refusal(412, "precondition_failed", detail)


def _is_listed(etag: str | None, header: str) -> bool:
    """Return whether the header lists the tag. Weak tags count, as a proxy that compresses replies marks them weak."""
    return etag is not None and not {"*", etag}.isdisjoint(tag.strip().removeprefix("W/") for tag in header.split(","))


UseConditions = Annotated[Conditions, Depends()]
