"""Reads the settings, and migrates the database that they name, for every command."""

from contextlib import closing

from pydantic import ValidationError

from pairgp.errors import InvalidInput, Unavailable
from pairgp.settings import Settings


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:  # Its own text quotes the value, which may hold a password.
        faults = (
            f"PAIRGP_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}."
            for fault in error.errors()
        )
        raise InvalidInput(" ".join(faults)) from None


def migrate_database(settings: Settings, only_check: bool = False) -> None:
    from alembic.util import CommandError
    from sqlalchemy.exc import DBAPIError

    from pairgp.store.database import Database
    from pairgp.store.migrate import check_migrated, migrate

    try:
        with closing(Database(settings.database)) as database:
            (check_migrated if only_check else migrate)(database)
    except (DBAPIError, OSError) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        raise Unavailable(
            f"Cannot open the database: {' '.join(str(cause).split())}. Check PAIRGP_DATABASE_URL and PAIRGP_DATA_DIR."
        ) from None
    except CommandError as error:
        remedy = "If a newer release of pairgp wrote it, upgrade this one."
        raise Unavailable(f"Cannot migrate the database: {error}. {remedy}") from None
