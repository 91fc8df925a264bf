"""Parses the webhooks' settings, and signs messages by the Standard Webhooks specification.

No error quotes an address or a secret.
"""

import base64
import binascii
import hmac
import re
from collections.abc import Iterable
from urllib.parse import urlsplit

from pairgp.errors import InvalidInput

MAKE_A_SECRET = "Make one with: echo whsec_$(openssl rand -base64 32)"
SHORTEST_KEY = 24  # Bytes, as the specification asks.
_FORM = "Write NAME=https://HOST/PATH, with commas between them, and %2C for a comma in an address"


def webhook_addresses(text: str) -> dict[str, str]:
    """Return each webhook's address by its name, from text such as `ops=https://…,team=https://…`."""
    by_name: dict[str, str] = {}
    for number, entry in enumerate(filter(str.strip, text.split(",")), 1):
        name, _, address = (part.strip() for part in entry.partition("="))
        if not re.fullmatch(r"[\w.-]{1,100}", name, re.ASCII) or not _is_address(address):
            raise InvalidInput(f"Its entry {number} is not a name and an address. {_FORM}")
        if name in by_name:
            raise InvalidInput(f"It has the name {name!r} twice. Give each address its own")
        by_name[name] = address
    return by_name


def webhook_teams(text: str, names: Iterable[str]) -> dict[str, set[str]]:
    """Return the teams that may use each webhook. One that the text does not name is the default team's."""
    by_name = {name: {"default"} for name in names}
    for number, entry in enumerate(filter(str.strip, text.split(",")), 1):
        name, _, teams = entry.partition("=")
        if name.strip() not in by_name or not teams.strip():
            raise InvalidInput(
                f"Its entry {number} is not the name of a webhook and its teams. Write ops=finance+plant, or ops=*"
            )
        by_name[name.strip()] = set(map(str.strip, teams.split("+")))
    return by_name


def signing_keys(secrets: str) -> list[bytes]:
    """Return the key of each secret. There are two while one replaces the other."""
    try:
        texts = [secret.removeprefix("whsec_").rstrip("=") for secret in secrets.replace(",", " ").split()]
        keys = [base64.b64decode(text + "=" * (-len(text) % 4), validate=True) for text in texts]
    except (binascii.Error, ValueError):
        keys = []
    if not keys or not all(keys):
        raise InvalidInput(f"Webhooks need a secret in base64. {MAKE_A_SECRET}")
    return keys


def signed_headers(keys: Iterable[bytes], message_id: str, timestamp: int, body: bytes) -> dict[str, str]:
    """Return a message's headers, with an HMAC-SHA256 signature for each key. `timestamp` is in epoch seconds."""
    digests = (hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256") for key in keys)
    return {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": " ".join(f"v1,{base64.b64encode(digest).decode()}" for digest in digests),
    }


def is_http(address: str) -> bool:
    """Tell whether an address takes a signed POST. Any other is Apprise's, for a chat or a paging service."""
    return address.lower().startswith(("http://", "https://"))


def _is_address(text: str) -> bool:
    if not is_http(text):
        return bool(re.fullmatch(r"[a-z][a-z0-9]+://\S+", text))
    try:
        parts = urlsplit(text)
        return bool(parts.hostname) and parts.port != 0 and text.isprintable()
    except ValueError:
        return False
