"""Parses the database's and the broker's URLs. No error quotes a URL, as it may hold a password."""

import re
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    DirectoryPath,
    FilePath,
    NonNegativeInt,
    PositiveFloat,
    ValidationError,
)

from pairgp.errors import InvalidInput

if TYPE_CHECKING:
    from sqlalchemy import URL

_ESCAPING = "Percent-encode any of / ? # @ in a password"
_BAD_PORT = f"has a bad host or port. Write HOST:PORT, with a port from 1 to 65535. {_ESCAPING}"
# The user and password as SQLAlchemy finds them, then the hosts.
_POSTGRES = re.compile(r"([^/]+//(?:[^:/]*(?::[^@]*)?@)?)([^/?]*)(.*)", re.DOTALL)
_HOST = re.compile(r"(\[[^\]]+\]|[^:\[\]]*)(?::([0-9]{0,5}))?")


def sqlite_url(file: Path) -> str:
    return "sqlite:///" + str(file).replace("%", "%25").replace("?", "%3F")


def database_address(url: str) -> "URL":
    """Return a SQLite or PostgreSQL URL as SQLAlchemy takes it. Of several hosts, the writable one is used."""
    from sqlalchemy import make_url  # Slow to import, and reading a table needs the settings but no database.

    if url.startswith("sqlite:///"):
        address = make_url(url)
        if (address.database or ":memory:").removeprefix("file:") == ":memory:" or "memory" in address.query.values():
            raise InvalidInput("must name a file, which the workers share, such as sqlite:////tmp/pairgp.sqlite")
        if "?" in url and not address.query:
            raise InvalidInput("has a ? in its path. Write it as %3F, or set PAIRGP_DATA_DIR instead")
        return address
    if not url.startswith(("postgresql://", "postgresql+psycopg://")) or not (parts := _POSTGRES.fullmatch(url)):
        raise InvalidInput("must start with postgresql:// or sqlite:///")
    start, servers, rest = parts.groups()
    hosts, ports = zip(*map(_host_and_port, servers.split(",")), strict=True)
    if len(hosts) == 1:
        return make_url(f"{start}{servers.removesuffix(':')}{rest}")
    address = make_url(start + rest)
    failover = {"host": ",".join(hosts), "port": ",".join(port or "5432" for port in ports)}
    return address.set(query={"target_session_attrs": "read-write", **failover, **address.query})


def _host_and_port(server: str) -> tuple[str, str | None]:
    if not (found := _HOST.fullmatch(server)) or not 0 < int(found[2] or 1) < 65536:
        raise InvalidInput(_BAD_PORT)
    return found[1].strip("[]"), found[2]


class _BrokerOptions(BaseModel):
    """The options of a Redis URL that redis-py and kombu both honour, under redis-py's names."""

    model_config = ConfigDict(extra="forbid")

    db: NonNegativeInt = 0
    username: str = ""
    password: str = ""
    client_name: str | None = None
    health_check_interval: NonNegativeInt | None = None
    retry_on_timeout: bool | None = None
    socket_keepalive: bool | None = None
    # Without these, publishing to a frozen Redis hangs for ever.
    socket_timeout: PositiveFloat = 2
    socket_connect_timeout: PositiveFloat = 2
    ssl_cert_reqs: Annotated[
        Literal["required", "optional", "none"], BeforeValidator(lambda text: text.lower().removeprefix("cert_"))
    ] = "required"
    ssl_check_hostname: bool = True
    ssl_ca_certs: FilePath | None = None
    ssl_ca_path: DirectoryPath | None = None
    ssl_ca_data: str | None = None
    ssl_certfile: FilePath | None = None
    ssl_keyfile: FilePath | None = None
    ssl_password: str | None = None
    ssl_ciphers: str | None = None


@dataclass(frozen=True)
class BrokerAddress:
    """A Redis URL, split into the server, the connection's options and the TLS options."""

    url: str = field(repr=False)
    """The URL, fully escaped and without a query, so that every library reads it alike."""
    options: dict[str, Any]
    tls: dict[str, Any] = field(repr=False)
    """The `ssl_` options. There are none for plain TCP."""


def broker_address(url: str) -> BrokerAddress:
    """Parse and check a redis:// or rediss:// URL. Its query overrides the database, user and password."""
    if not url.startswith(("redis://", "rediss://")):
        raise InvalidInput("must start with redis:// or rediss://")
    try:
        parts = urlsplit(url)
    except ValueError:
        raise InvalidInput(_BAD_PORT) from None
    host, port = _host_and_port(parts.netloc.rpartition("@")[2])
    before_query = {"db": parts.path.strip("/"), "username": parts.username, "password": parts.password}
    given = {name: unquote(value) for name, value in before_query.items() if value} | dict(parse_qsl(parts.query))
    options = _broker_options(given)
    tls = {name: options.pop(name) for name in list(options) if name.startswith("ssl_")}
    tls["ssl_check_hostname"] &= tls["ssl_cert_reqs"] != "none"
    if parts.scheme == "redis" and given.keys() & tls.keys():
        raise InvalidInput("has ssl_ options, but redis:// is not encrypted. Start it with rediss://")
    user, password = (quote(options.pop(name), safe="") for name in ("username", "password"))
    server = f"{f'[{host}]' if ':' in host else host or 'localhost'}:{port or 6379}"
    plain = f"{parts.scheme}://{f'{user}:{password}@' if user or password else ''}{server}/{options.pop('db')}"
    return BrokerAddress(plain, options, tls if parts.scheme == "rediss" else {})


def _broker_options(given: dict[str, str]) -> dict[str, Any]:
    try:
        return _BrokerOptions.model_validate(given).model_dump(mode="json", exclude_none=True)
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["type"] == "extra_forbidden":
            known = ", ".join(_BrokerOptions.model_fields)
            raise InvalidInput(f"has the unknown option {fault['loc'][0]!r}. The options are {known}") from None
        raise InvalidInput(f"has a bad {fault['loc'][0]}. {fault['msg']}") from None


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
