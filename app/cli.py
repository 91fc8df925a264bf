"""The `pairgp` command. Each subcommand imports what it needs, which keeps `--help` quick."""

import atexit
import gc
import logging
import os
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from app.terminal.command import predict
from app.terminal.flags import with_shared_flags
from app.terminal.importing import importing
from app.terminal.keys import keys
from app.terminal.messages import say
from app.terminal.tables import backtest, fill, forecast, validation
from app.terminal.units import importance, remaining_life, suggest
from pairgp.errors import PairgpError
from worker.blas import ONE_THREAD

if TYPE_CHECKING:
    from pairgp.settings import Settings


class _PlainErrors(TyperGroup):
    """A command group that reports bad input in one line, with status 2 for the syntax and 1 for the rest."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except PairgpError as error:
            say(str(error))
            raise typer.Exit(1) from None
        except typer.TyperException as error:
            say(f"{error.format_message().rstrip('.')}. See --help.")
            raise typer.Exit(error.exit_code) from None


cli = typer.Typer(
    cls=_PlainErrors,
    help="Forecasts series, and fills their gaps, from related ones. PAIRGP_* environment variables hold the settings.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (forecast, fill, backtest, validation, predict, remaining_life, suggest, importance):
    cli.command()(with_shared_flags(command))
cli.add_typer(keys, name="keys")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"pairgp {version('pairgp')}")
        raise typer.Exit


@cli.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Take the options that come before a command."""


@cli.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free port.")] = 8000,
    demo: Annotated[bool, typer.Option("--demo", help="Load and fit an example, and print a forecast.")] = False,
    root_path: Annotated[
        str | None, typer.Option(help="The path prefix that a proxy strips. Default: PAIRGP_ROOT_PATH.")
    ] = None,
    migrate: Annotated[bool, typer.Option(help="Without it, the database must be up to date already.")] = True,
) -> None:
    """Migrate the database and serve the API. Without PAIRGP_BROKER_URL, also run the workers."""
    settings = _read_settings()
    if root_path is not None:
        settings = settings.model_copy(update={"root_path": root_path})
    with importing():
        _migrate(settings, only_check=not migrate)
        from app import server

    server.serve(settings, host, port, demo=demo)


@cli.command()
def worker(
    concurrency: Annotated[int | None, typer.Option(min=1, help="Processes. Default: PAIRGP_WORKERS.")] = None,
) -> None:
    """Run a Celery worker."""
    settings = _read_settings()
    if settings.broker_url is None:
        _fail("A worker needs PAIRGP_BROKER_URL, such as redis://localhost:6379/0. Without it, `serve` runs its own.")
    with importing():
        from worker.celery import run_worker

    run_worker(settings, settings.broker_url, concurrency or settings.workers)


@cli.command()
def sync(
    jobs: Annotated[Path, typer.Argument(help="A TOML file with a section for each model.")],
    every: Annotated[str | None, typer.Option(help="Repeat for ever, so often: a duration such as PT1H.")] = None,
) -> None:
    """Load models from SQL or Prometheus, and write their forecasts to SQL. PAIRGP_KEY holds the service's key."""
    with importing():
        from app.sync.running import repeat, run_file
        from pairgp.model.axis.durations import seconds_in

    if every is None:
        raise typer.Exit(0 if run_file(jobs) else 1)
    try:
        seconds = seconds_in(every)
    except ValueError:
        _fail("--every: Give an ISO 8601 duration, such as PT1H or P1D.")
    repeat(jobs, seconds)


@cli.command()
def probe() -> None:
    """Exit with 0 if a worker on this host is alive, and otherwise with 1."""
    from contextlib import closing

    from sqlalchemy.exc import SQLAlchemyError

    from pairgp.store.database import Database
    from pairgp.store.workers import count_alive

    try:
        with closing(Database(_read_settings().database)) as database, database.read() as connection:
            count = count_alive(connection, on_this_host=True)
    except SQLAlchemyError:
        _fail("The database cannot be read, so no worker can work. Check PAIRGP_DATABASE_URL.")
    if not count:
        _fail("No worker on this host has reported within PAIRGP_LEASE_SECONDS. Check its log.")
    typer.echo(f"{count} worker process(es) on this host are alive.")


@cli.command()
def migrate() -> None:
    """Migrate the database and exit."""
    _migrate(_read_settings())
    typer.echo("The database is up to date.")


def main() -> None:
    os.environ.update(ONE_THREAD)
    atexit.register(gc.freeze)  # Or the exit spends half a second on collecting the imported modules.
    logging.basicConfig(level=logging.WARNING, format="%(levelname)s %(message)s")
    logging.getLogger("app").setLevel(logging.INFO)
    cli()


def _read_settings() -> "Settings":
    from app.terminal.settings import read_settings

    return read_settings()


def _migrate(settings: "Settings", only_check: bool = False) -> None:
    from app.terminal.settings import migrate_database

    migrate_database(settings, only_check)


def _fail(message: str) -> NoReturn:
    typer.echo(message, err=True)
    raise typer.Exit(1)


if __name__ == "__main__":
    main()
