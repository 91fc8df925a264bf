"""Supports serving behind a proxy that strips a path prefix.

Inside the service, paths never hold the prefix, so routes, access rules and stored replies are the same with and
without one.
"""

import re

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pairgp.errors import InvalidInput

_PREFIX = re.compile(r"(/(?!\.\.?(/|$))([\w.~@:+-]|%[0-9A-Fa-f]{2})+)*", re.ASCII)
_ORIGIN = re.compile(r"^https?://[^/]*")


def read_prefix(root_path: str) -> str:
    """Return the prefix with a leading slash and no trailing one, or an empty string for none."""
    prefix = f"/{root_path.removeprefix('/')}".rstrip("/")
    if not _PREFIX.fullmatch(prefix):
        raise InvalidInput(f"--root-path or PAIRGP_ROOT_PATH must be a path such as /pairgp, not {root_path!r}.")
    return prefix


class PrefixedLocations:
    """Middleware that makes every `Location` a path under the prefix. Only the caller knows its scheme and host."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def prefixed_send(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if location := headers.get("location"):
                    headers["location"] = self._prefix + _ORIGIN.sub("", location)
            await send(message)

        await self._app(scope, receive, prefixed_send)
