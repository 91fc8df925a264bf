"""Identifiers that sort by creation time, so that an id is also a page cursor."""

import re
import secrets
import time

_ID = re.compile("[0-9a-f]{32}")


def new_id() -> str:
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def is_id(text: str) -> bool:
    """Return whether a text has the form of an id.

    Check this before any query, because PostgreSQL raises on text such as NUL where SQLite finds nothing.
    """
    return _ID.fullmatch(text) is not None


def window_id(backtest_id: str, number: int) -> str:
    """Return the id of one run of a backtest. It fails `is_id`, so no route finds it."""
    return f"w{number:02}{backtest_id[3:]}"
