"""Sends requests, and turns every failure into one kind of exception."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar
from uuid import uuid4

import anyio
import httpx2

from pairgp.encoding import to_json
from pairgp.errors import InvalidInput, PairgpError

T = TypeVar("T")
FIRST_RETRY_SECONDS = 0.25  # Each later pause is twice the last.
_TRANSIENT_STATUSES = (429, 502, 503, 504)


class ServiceError(PairgpError):
    """The service refused a request or could not be reached, or a job did not succeed.

    Attributes:
        detail: The cause and the remedy.
        code: A stable name: one of the API's, that of a failed job, or "unreachable", "unexpected_reply", "cancelled"
            or "fit_not_finished".
        status: The HTTP status of a refused request, and otherwise None.
    """

    def __init__(self, detail: str, code: str = "error", status: int | None = None) -> None:
        super().__init__(detail)
        self.detail, self.code, self.status = detail, code, status


class JsonReply(dict[str, Any]):
    """A reply's JSON object, with its headers."""

    headers: Mapping[str, str]

    @property
    def provenance(self) -> dict[str, Any]:
        """The fit and the version of the data that an answer came from."""
        version = self.headers.get("pairgp-dataset-version")
        return {"fit_id": self.headers.get("pairgp-fit"), "dataset_version": version and int(version)}


class Connection(ABC):
    """The requests of both clients. Its subclasses say how to wait: by blocking, or by yielding to an event loop."""

    def __init__(self, url: str, api_key: str | None, timeout: float, trust_env: bool, retries: int) -> None:
        if not url.startswith(("http://", "https://")):
            raise InvalidInput("The service's address must start with http:// or https://.")
        if api_key and not (api_key.isascii() and api_key.isprintable() and api_key == api_key.strip()):
            raise InvalidInput("api_key holds a line break, an outer space or a character outside ASCII. Remove it.")
        headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
        self._options: dict[str, Any] = {
            "base_url": url,
            "headers": headers,
            "timeout": timeout,
            "trust_env": trust_env,
        }
        self._retries = retries
        self.longest_wait = min(30, timeout / 2)
        """The seconds for which the service may hold a request, well inside the timeout."""

    @abstractmethod
    async def close(self) -> None: ...

    @abstractmethod
    async def compute(self, work: Callable[[], T]) -> T:
        """Do slow work, such as reading a file, without holding up an event loop."""

    @abstractmethod
    async def _exchange(self, method: str, path: str, **request: Any) -> httpx2.Response: ...

    @abstractmethod
    async def _pause(self, seconds: float) -> None: ...

    async def send(
        self,
        method: str,
        path: str,
        body: Mapping[str, Any] | bytes | None = None,
        conditions: Mapping[str, str] | None = None,
        **query: Any,
    ) -> Any:
        """Send a request, retry it after a transient failure, and return the reply's JSON, its CSV text or None.

        A `body` of bytes goes as a file. `conditions` are headers from `conditions_of`. Fields and parameters that are
        None are left to the service's defaults.
        """
        content_type = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        content = to_json(_given(body)) if isinstance(body, Mapping) else body
        headers = {**(conditions or {}), **({"Content-Type": content_type} if body is not None else {})}
        if method == "POST":  # With it, a request that did take effect is only answered again.
            headers["Idempotency-Key"] = uuid4().hex
        exchange = partial(
            self._exchange, method, f"/v1/{path}", content=content, params=_given(query), headers=headers
        )
        try:
            for attempt in range(self._retries):
                with suppress(httpx2.NetworkError, httpx2.RemoteProtocolError):
                    if (reply := await exchange()).status_code not in _TRANSIENT_STATUSES:
                        return _read(reply)
                await self._pause(FIRST_RETRY_SECONDS * 2**attempt)
            return _read(await exchange())
        except httpx2.RequestError as error:
            detail = f"The service did not answer ({error!r}). Check its address, and that `pairgp serve` is running."
            raise ServiceError(detail, "unreachable") from error

    async def items(self, path: str, most: int | None = None, /, **query: Any) -> list[Any]:
        """Return the items of every page, or the first so many."""
        found, cursor = [], None
        while True:
            page = await self.send("GET", path, cursor=cursor, **query)
            found += page["items"]
            if (cursor := page["next_cursor"]) is None or (most is not None and len(found) >= most):
                return found[:most]


class BlockingConnection(Connection):
    """A connection whose coroutines never yield, so they need no event loop, and work inside a running one."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._http = httpx2.Client(**self._options)

    async def close(self) -> None:
        self._http.close()

    async def compute(self, work: Callable[[], T]) -> T:
        return work()

    async def _exchange(self, method: str, path: str, **request: Any) -> httpx2.Response:
        return self._http.request(method, path, **request)

    async def _pause(self, seconds: float) -> None:
        time.sleep(seconds)


class AsyncConnection(Connection):
    """A connection that yields to the event loop while it waits."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._http = httpx2.AsyncClient(**self._options)

    async def close(self) -> None:
        await self._http.aclose()

    async def compute(self, work: Callable[[], T]) -> T:
        return await anyio.to_thread.run_sync(work)

    async def _exchange(self, method: str, path: str, **request: Any) -> httpx2.Response:
        return await self._http.request(method, path, **request)

    async def _pause(self, seconds: float) -> None:
        await anyio.sleep(seconds)


def conditions_of(if_match: str | None, create_only: bool = False) -> dict[str, str]:
    """Return the headers that make a request conditional on an etag, or on there being nothing to overwrite."""
    return _given({"If-Match": if_match, "If-None-Match": "*" if create_only else None})


def _given(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _read(reply: httpx2.Response) -> Any:
    if reply.status_code == 204:
        return None
    if reply.is_success and reply.headers.get("content-type", "").startswith("text/csv"):
        return reply.text
    try:
        body = reply.json()
        if reply.is_success:
            if isinstance(body, dict):
                body = JsonReply(body)
                body.headers = reply.headers
            return body
        error = ServiceError(body["detail"], body["code"], reply.status_code)
    except (ValueError, KeyError, TypeError):
        detail = f"The reply, with status {reply.status_code}, is not from pairgp. Check the address and any proxy."
        error = ServiceError(detail, "unexpected_reply", reply.status_code)
    raise error
