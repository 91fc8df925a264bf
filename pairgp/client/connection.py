"""Sends requests, and turns every failure into one kind of exception."""

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any
from uuid import uuid4

import httpx2

from pairgp.encoding import to_json
from pairgp.errors import InvalidInput, PairgpError

FIRST_PAUSE = 0.25  # Seconds.
_PASSING = (429, 502, 503, 504)


class ServiceError(PairgpError):
    """The service refused a request or could not be reached, or a job did not succeed."""

    def __init__(self, detail: str, code: str = "error", status: int | None = None) -> None:
        super().__init__(detail)
        self.detail, self.code, self.status = detail, code, status


class Reply(dict[str, Any]):
    """A reply's JSON object, with its headers."""

    headers: Mapping[str, str]

    @property
    def provenance(self) -> dict[str, Any]:
        """The fit and the version of the data that an answer came from."""
        version = self.headers.get("pairgp-dataset-version")
        return {"fit_id": self.headers.get("pairgp-fit"), "dataset_version": version and int(version)}


class Connection:
    def __init__(self, url: str, api_key: str | None, timeout: float, trust_env: bool, retries: int) -> None:
        if not url.startswith(("http://", "https://")):
            raise InvalidInput("The service's address must start with http:// or https://.")
        if api_key and not (api_key.isascii() and api_key.isprintable() and api_key == api_key.strip()):
            raise InvalidInput("api_key holds a line break, an outer space or a character outside ASCII. Remove it.")
        headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
        self._http = httpx2.Client(base_url=url, headers=headers, timeout=timeout, trust_env=trust_env)
        self._retries = retries
        self.longest_wait = min(30, timeout / 2)
        """How long the service may hold a request, well inside the timeout."""

    def close(self) -> None:
        self._http.close()

    def send(
        self,
        method: str,
        path: str,
        body: Mapping[str, Any] | bytes | None = None,
        conditions: Mapping[str, str] | None = None,
        **query: Any,
    ) -> Any:
        """Bytes go as a file. Fields and parameters that are None are left to the service's defaults."""
        content_type = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        content = to_json(_given(body)) if isinstance(body, Mapping) else body
        headers = {**(conditions or {}), **({"Content-Type": content_type} if body is not None else {})}
        if method == "POST":  # With it, a request that did take effect is only answered again.
            headers["Idempotency-Key"] = uuid4().hex
        request = self._http.build_request(
            method, f"/v1/{path}", content=content, params=_given(query), headers=headers
        )
        try:
            for attempt in range(self._retries):
                with suppress(httpx2.NetworkError, httpx2.RemoteProtocolError):
                    if (reply := self._http.send(request)).status_code not in _PASSING:
                        return _read(reply)
                time.sleep(FIRST_PAUSE * 2**attempt)
            return _read(self._http.send(request))
        except httpx2.RequestError as error:
            detail = f"The service did not answer ({error!r}). Check its address, and that `pairgp serve` is running."
            raise ServiceError(detail, "unreachable") from error

    def items(self, path: str, **query: Any) -> Iterator[Any]:
        """Of every page."""
        cursor = None
        while True:
            page = self.send("GET", path, cursor=cursor, **query)
            yield from page["items"]
            if (cursor := page["next_cursor"]) is None:
                return


def conditions_of(if_match: str | None, create_only: bool = False) -> dict[str, str]:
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
                body = Reply(body)
                body.headers = reply.headers
            return body
        error = ServiceError(body["detail"], body["code"], reply.status_code)
    except (ValueError, KeyError, TypeError):
        detail = f"The reply, with status {reply.status_code}, is not from pairgp. Check the address and any proxy."
        error = ServiceError(detail, "unexpected_reply", reply.status_code)
    raise error
