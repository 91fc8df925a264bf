"""Sends webhook messages, by HTTP or through Apprise. A failure never quotes the address or the reply's body."""

import asyncio
import logging
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import cached_property
from typing import Protocol
from urllib.parse import urlsplit

import httpx2
import orjson

from pairgp.addresses import is_loopback
from pairgp.errors import InvalidInput
from pairgp.settings import Settings
from pairgp.store.deliveries import Attempt, Failure
from pairgp.webhooks import MAKE_A_SECRET, SHORTEST_KEY, is_http, signed_headers, signing_keys

log = logging.getLogger(__name__)
_OVERLOAD_STATUSES = (429, 502, 504)  # The Standard Webhooks specification asks for fewer requests after these.


class Sender(Protocol):
    """A way to send one message. `send` returns None if the receiver took it."""

    async def send(self, attempt: Attempt) -> Failure | None: ...


def sender_for(name: str, settings: Settings) -> Sender:
    return (HttpSender if is_http(settings.addresses[name]) else AppriseSender)(name, settings)


class HttpSender:
    """Posts a message as JSON, signed as the Standard Webhooks specification says."""

    def __init__(self, name: str, settings: Settings) -> None:
        self._address = settings.addresses[name]
        self._keys = signing_keys(settings.webhook_secret.get_secret_value())
        if min(map(len, self._keys)) < SHORTEST_KEY:
            log.warning(
                "PAIRGP_WEBHOOK_SECRET is under %d bytes, so it could be guessed. %s", SHORTEST_KEY, MAKE_A_SECRET
            )

    @cached_property
    def _http(self) -> httpx2.AsyncClient:
        """The HTTP client.

        It is made in the first attempt, so that an unusable proxy shows as that attempt's failure.
        """
        through_proxy = not is_loopback(urlsplit(self._address).hostname or "")
        return httpx2.AsyncClient(timeout=None, follow_redirects=False, trust_env=through_proxy)

    async def send(self, attempt: Attempt) -> Failure | None:
        try:
            http = self._http
        except (ImportError, ValueError, OSError):
            return Failure("The environment's proxy or certificates cannot be used. Check ALL_PROXY and HTTPS_PROXY.")
        headers = signed_headers(self._keys, attempt.message_id, int(time.time()), attempt.body)
        async with http.stream("POST", self._address, content=attempt.body, headers=headers) as reply:
            status = reply.status_code
            pause = _seconds_until(reply.headers.get("retry-after", ""))
        if 200 <= status < 300:
            return None
        if status == 410:
            return Failure("It answered 410, so nothing more is sent to that address. Set a new one.", is_gone=True)
        remark = ", and redirects are not followed. Set the final address" if 300 <= status < 400 else ""
        return Failure(f"It answered {status}{remark}.", pause or (0.0 if status in _OVERLOAD_STATUSES else None))


class AppriseSender:
    """Sends the message's text to a chat or a paging service."""

    def __init__(self, name: str, settings: Settings) -> None:
        try:
            import apprise
        except ImportError:
            remedy = "For chat and paging services, install the extra: pip install '.[notify]'"
            raise InvalidInput(f"PAIRGP_WEBHOOKS: The address of {name!r} is not http or https. {remedy}") from None
        logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)  # Its lines quote the address.
        self._apprise = apprise.Apprise()
        if not self._apprise.add(settings.addresses[name]):
            raise InvalidInput(
                f"PAIRGP_WEBHOOKS: Apprise cannot use the address of {name!r}. See its list of services."
            )

    async def send(self, attempt: Attempt) -> Failure | None:
        message = orjson.loads(attempt.body)
        text = message.get("text") or message["data"]["message"]
        kind = "success" if attempt.closes else "failure"
        is_sent = await asyncio.to_thread(self._apprise.notify, text, "pairgp", notify_type=kind, body_format="text")
        return None if is_sent else Failure("The service did not take it. Try the address with the `apprise` command.")


def _seconds_until(retry_after: str) -> float | None:
    """Return the wait that a Retry-After header asks for, in seconds or as a date, or None if it is neither."""
    if retry_after.isdecimal():
        return float(retry_after)
    with suppress(ValueError, OverflowError):
        return max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0)
    return None
