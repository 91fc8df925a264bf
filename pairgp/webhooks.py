"""The operator's webhooks, and their signatures by the Standard Webhooks specification. No error quotes either."""

import base64
import binascii
import hmac
import re
from collections.abc import Iterable
from urllib.parse import urlsplit

from pairgp.errors import InvalidInput

_FORM = "Write NAME=https://HOST/PATH, with commas between them, and %2C for a comma in an address"


def webhook_addresses(text: str) -> dict[str, str]:
    """By name."""
    found: dict[str, str] = {}
    for number, entry in enumerate(filter(str.strip, text.split(",")), 1):
        name, _, address = (part.strip() for part in entry.partition("="))
        if not re.fullmatch(r"[\w.-]{1,100}", name, re.ASCII) or not _is_address(address):
            raise InvalidInput(f"Its entry {number} is not a name and an address. {_FORM}")
        if name in found:
            raise InvalidInput(f"It has the name {name!r} twice. Give each address its own")
        found[name] = address
    return found


def webhook_teams(text: str, names: Iterable[str]) -> dict[str, set[str]]:
    """Return the teams that may use each webhook. One that the text does not name is the default team's."""
    found = {name: {"default"} for name in names}
    for number, entry in enumerate(filter(str.strip, text.split(",")), 1):
        name, _, teams = entry.partition("=")
        if name.strip() not in found or not teams.strip():
            raise InvalidInput(
                f"Its entry {number} is not the name of a webhook and its teams. Write ops=finance+plant, or ops=*"
            )
        found[name.strip()] = set(map(str.strip, teams.split("+")))
    return found


def signing_key(secret: str) -> bytes:
    try:
        text = secret.removeprefix("whsec_").rstrip("=")
        key = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except (binascii.Error, ValueError):
        key = b""
    if not key:
        raise InvalidInput("Webhooks need a secret in base64. Make one with: echo whsec_$(openssl rand -base64 32)")
    return key


def signed_headers(key: bytes, message_id: str, timestamp: int, body: bytes) -> dict[str, str]:
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }


def _is_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0 and text.isprintable()
    except ValueError:
        return False
