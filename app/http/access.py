"""Who may call the API: holders of a key or, without keys, programs on this machine."""

import hashlib
import hmac
import re
from collections.abc import Iterable
from ipaddress import ip_address
from urllib.parse import urlsplit

from pydantic import SecretStr
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.http.problems import Refusal
from pairgp.settings import Settings

_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_QUESTIONS = re.compile("/v1/(fits|models)/[^/]+/(predictions|crossings|totals|forecasts)")
"""The POST routes that store nothing and start no job."""


def needs_key(path: str) -> bool:
    return path.startswith(("/v1", "/metrics"))


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Access:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        self._writers, self._readers = _digests(settings.api_keys), _digests(settings.read_keys)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None
        if scope["type"] == "http":
            check = self._check_key if self._settings.has_keys else self._check_site
            refusal = check(scope["method"], scope["path"], Headers(scope=scope))
        await (refusal.reply if refusal else self._app)(scope, receive, send)

    def _check_key(self, method: str, path: str, headers: Headers) -> Refusal | None:
        if not needs_key(path):
            return None
        scheme, _, key = headers.get("authorization", "").partition(" ")
        # Digests have one length, and every key is compared, so the time taken tells nothing about any of them.
        given = hashlib.sha256(key.strip().encode("latin-1")).digest()
        writes, reads = (
            sum(hmac.compare_digest(given, one) for one in known) for known in (self._writers, self._readers)
        )
        if scheme.lower() != "bearer" or not (writes or reads):
            detail = "The key is missing or unknown. Send one in the header 'Authorization: Bearer KEY'."
            return Refusal(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})
        if writes or method in _SAFE_METHODS or (method == "POST" and _QUESTIONS.fullmatch(path)):
            return None
        return Refusal(403, "read_only_key", "This key may only read and predict. Use one from PAIRGP_API_KEYS.")

    def _check_site(self, method: str, path: str, headers: Headers) -> Refusal | None:
        """A web page in the user's browser can reach loopback too: directly, or by pointing its own name at it."""
        host, origin = headers.get("host", "localhost").lower(), headers.get("origin")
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


def _digests(keys: Iterable[SecretStr]) -> list[bytes]:
    return [hashlib.sha256(key.get_secret_value().encode()).digest() for key in keys]
