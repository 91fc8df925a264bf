"""Refuses a new job while too many of its team's are unfinished."""

from sqlalchemy import Connection

from app.http.problems import Busy
from pairgp.settings import Settings
from pairgp.store.fits import count_unfinished


def check_queue(connection: Connection, settings: Settings, team: str) -> None:
    if count_unfinished(connection, team) >= (limit := settings.max_queued_fits):
        detail = (
            f"The team's limit of {limit:,} unfinished fits is reached."
            " Retry, add workers, or raise PAIRGP_MAX_QUEUED_FITS."
        )
        raise Busy("queue_full", detail)
