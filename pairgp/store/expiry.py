"""What nobody will ask for again: datasets that their caller never learned of, and old fits and events."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import Connection, delete, select, update

from pairgp.store.columns import EpochNow
from pairgp.store.database import MOST_PARAMETERS
from pairgp.store.fits import Kind
from pairgp.store.schema import audit, datasets, events, fits, models

_AT_ONCE = 100
_MOST_DAYS = 100_000


def expire_dataset(connection: Connection, dataset_id: str, seconds: float | None) -> None:
    """In so many seconds, or never."""
    moment = None if seconds is None else EpochNow() + seconds
    connection.execute(update(datasets).where(datasets.c.id == dataset_id).values(expires_at=moment))


def expired_datasets(connection: Connection) -> list[str]:
    return list(connection.scalars(select(datasets.c.id).where(datasets.c.expires_at < EpochNow()).limit(_AT_ONCE)))


def old_fits(connection: Connection, days: float) -> list[tuple[str, Kind]]:
    """Those that ended so long ago, and that no standing model holds."""
    holdings = connection.execute(select(models.c.fit_id, models.c.pending_fit_id, models.c.kept))
    held = {one for fit_id, pending, kept in holdings for one in (fit_id, pending, *kept)}
    ended = fits.c.finished_at < datetime.now(UTC) - timedelta(days=min(days, _MOST_DAYS))
    found = connection.execute(
        select(fits.c.id, fits.c.kind).where(ended, fits.c.kind != "check").limit(_AT_ONCE + len(held))
    )
    return [(fit_id, kind) for fit_id, kind in found if fit_id not in held]


def old_events(connection: Connection, days: float) -> list[str]:
    """Those that closed so long ago."""
    closed = events.c.closed_at < datetime.now(UTC) - timedelta(days=min(days, _MOST_DAYS))
    return list(connection.scalars(select(events.c.id).where(closed).limit(MOST_PARAMETERS)))


def old_audit_entries(connection: Connection, days: float) -> list[str]:
    is_old = audit.c.at < datetime.now(UTC) - timedelta(days=min(days, _MOST_DAYS))
    return list(connection.scalars(select(audit.c.id).where(is_old).limit(MOST_PARAMETERS)))


def delete_audit_entries(connection: Connection, ids: list[str]) -> None:
    connection.execute(delete(audit).where(audit.c.id.in_(ids)))


def delete_events(connection: Connection, ids: list[str]) -> None:
    connection.execute(delete(events).where(events.c.id.in_(ids)))
