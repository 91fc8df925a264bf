"""`pairgp keys`, which acts on the database that the settings name."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.terminal.messages import say

if TYPE_CHECKING:
    from sqlalchemy import Connection

keys = typer.Typer(
    help="Add, list and revoke named keys. A running service follows within seconds.", no_args_is_help=True
)
KeyName = Annotated[str, typer.Argument(help="What logs and the audit trail call it.")]


@keys.command()
def add(
    name: KeyName,
    team: Annotated[str, typer.Option(help="Its first key makes a team.")] = "default",
    role: Annotated[Literal["read", "write", "metrics"], typer.Option(help="What it may do.")] = "read",
) -> None:
    """Add a key, and print its secret. That is not stored, and cannot be shown again."""
    from pairgp.store.keys import add_key

    with _changing() as connection:
        secret = add_key(connection, name, team, role)
    typer.echo(secret)


@keys.command("list")
def show() -> None:
    """List the keys in force, without their secrets."""
    from pairgp.store.keys import list_keys

    with _changing() as connection:
        found = [key for key in list_keys(connection) if not key.revoked_at]
    rows = [
        ["NAME", "TEAM", "ROLE", "ADDED"],
        *([key.name, key.team, key.role, f"{key.created_at:%F}"] for key in found),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        typer.echo("  ".join(map(str.ljust, row, widths)).rstrip())


@keys.command()
def revoke(name: KeyName) -> None:
    """Revoke a key. Its team's data stays, and the service stays closed even if no key is left."""
    from pairgp.store.keys import revoke_key

    with _changing() as connection:
        revoke_key(connection, name)
    say(f"The key {name!r} is revoked.")


@contextmanager
def _changing() -> Iterator["Connection"]:
    """Migrate the database, and yield a connection in a write transaction."""
    from app.terminal.settings import migrate_database, read_settings
    from pairgp.store.database import Database

    migrate_database(settings := read_settings())
    with closing(Database(settings.database)) as database, database.write() as connection:
        yield connection
