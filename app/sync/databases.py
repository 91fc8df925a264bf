"""Connects to a user's database, and words its errors without its address."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import SecretStr
from sqlalchemy import URL, Connection, NullPool, create_engine, make_url
from sqlalchemy.exc import SQLAlchemyError

from pairgp.errors import InvalidInput, Unavailable

_CONNECT_SECONDS = 20  # The time limit for connecting to PostgreSQL, unless the address sets one.


@contextmanager
def connected(address: SecretStr, role: str) -> Iterator[Connection]:
    """Yield a connection to the "source" or the "sink". What it does is undone unless it commits."""
    try:
        url = make_url(re.sub("^postgres://", "postgresql://", address.get_secret_value()))
        is_postgresql = url.get_backend_name() == "postgresql"
        limits = {"connect_timeout": _CONNECT_SECONDS} if is_postgresql and "connect_timeout" not in url.query else {}
        engine = create_engine(url, poolclass=NullPool, hide_parameters=True, connect_args=limits)
    except ImportError as error:
        raise InvalidInput(f"The {role}'s database needs the driver {error.name}. Install it.") from None
    except (SQLAlchemyError, ValueError):
        raise InvalidInput(
            f"The {role}'s address is not one of SQLAlchemy's. Write postgresql://USER@HOST/DATABASE."
        ) from None
    if (
        role == "source"
        and url.get_backend_name() == "sqlite"
        and not url.query
        and not Path(url.database or "").is_file()
    ):
        raise InvalidInput("The source's SQLite file is not there. Check its address.")  # Connecting would make one.
    try:
        connection = engine.connect()
    except (SQLAlchemyError, OSError, ValueError) as error:
        remedy = (
            "the user and the password"
            if re.search("authenticat|password", str(error))
            else "that it is running, and its address"
        )
        raise Unavailable(f"The {role}'s database cannot be opened. Check {remedy}.") from None
    try:
        with connection:
            yield connection
    except SQLAlchemyError as error:
        cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
        raise Unavailable(f"The {role}'s database said: {_without_address(cause, url)}") from None


def _without_address(text: str, url: URL) -> str:
    for part in filter(None, (url.password, url.host, *url.normalized_query.get("password", ()))):
        text = text.replace(part, "…")
    return text
