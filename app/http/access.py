"""Decides who may call the API: holders of a key or, without keys, programs on this machine."""

import re
from urllib.parse import urlsplit

from anyio import CapacityLimiter, to_thread
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.http.keyring import Keyring
from app.http.problems import Refusal
from pairgp.addresses import is_loopback
from pairgp.settings import Settings
from pairgp.store.keys import KEY_PREFIX
from pairgp.store.teams import Caller, acting_as

_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_QUESTIONS = re.compile("/v1/(fits|models)/[^/]+/(predictions|crossings|totals|forecasts|suggestions)")
"""The POST routes that store nothing and start no job."""
_METRICS = re.compile("(/v1/models/[^/]+)?/metrics")
CALLER = "pairgp.caller"
"""The key under which a request's scope holds its caller, for the outer middleware."""


def is_change(method: str, path: str) -> bool:
    """Return whether a request may store or delete something, or start a job."""
    return method not in _SAFE_METHODS and not (method == "POST" and _QUESTIONS.fullmatch(path))


def needs_key(path: str) -> bool:
    return path.startswith(("/v1", "/metrics"))


class Access:
    """Middleware that identifies the caller, refuses what its role may not do, and confines the rest to its team."""

    def __init__(self, app: ASGIApp, settings: Settings, keyring: Keyring) -> None:
        self._app, self._settings, self._keyring = app, settings, keyring
        self._refreshing = CapacityLimiter(1)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        method = scope["method"]
        path = scope["path"]
        headers = Headers(scope=scope)
        caller = await self._caller_of(headers) if needs_key(path) else Caller()
        refusal = None
        if self._keyring.is_open:
            caller = Caller()
            refusal = self._check_site(method, path, headers)
        elif self._keyring.is_open is None and needs_key(path):
            caller = Caller()
            refusal = Refusal(503, "database_unavailable", "The keys cannot be read. Try again soon.")
        if caller is None:
            detail = "The key is missing or unknown. Send one in the header 'Authorization: Bearer KEY'."
            await Refusal(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"}).reply(scope, receive, send)
            return
        scope[CALLER] = caller
        refusal = refusal or _check_role(caller, method, path)
        with acting_as(caller):
            await (refusal.reply if refusal else self._app)(scope, receive, send)

    async def _caller_of(self, headers: Headers) -> Caller | None:
        scheme, _, key = headers.get("authorization", "").partition(" ")
        secret = key.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
        if caller := self._keyring.caller_of(secret):
            return caller
        # A key may have been added just now, and its holder must not pass for a caller of an open service.
        if secret.startswith(KEY_PREFIX.encode()) or self._keyring.is_open is None:
            await to_thread.run_sync(self._keyring.refresh, limiter=self._refreshing)
        return self._keyring.caller_of(secret)

    def _check_site(self, method: str, path: str, headers: Headers) -> Refusal | None:
        """Refuse a foreign Host or Origin, on a service without keys.

        A web page in the user's browser can reach loopback too: directly, or by pointing its own name at it.
        """
        host = headers.get("host", "localhost").lower()
        origin = headers.get("origin")
        if not self._settings.allow_open_access and not _names_loopback(host):
            detail = "Without keys, only localhost is served. Set PAIRGP_API_KEYS, or PAIRGP_ALLOW_OPEN_ACCESS=true."
            return Refusal(403, "foreign_host", detail)
        if method in _SAFE_METHODS or origin is None or origin.lower() in (f"http://{host}", f"https://{host}"):
            return None
        if {origin, "*"}.isdisjoint(self._settings.cors_origins):
            return Refusal(403, "foreign_origin", "Another site may not write here. Add it to PAIRGP_CORS_ORIGINS.")
        return None


def _names_loopback(host: str) -> bool:
    try:
        return "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False


def _check_role(caller: Caller, method: str, path: str) -> Refusal | None:
    if caller.role == "metrics" and not (method == "GET" and _METRICS.fullmatch(path)):
        return Refusal(403, "metrics_only_key", "This key may only read metrics. Use one with the role read or write.")
    if caller.role == "read" and is_change(method, path):
        detail = "This key may only read and predict. Use one with the role write, or from PAIRGP_API_KEYS."
        return Refusal(403, "read_only_key", detail)
    return None
