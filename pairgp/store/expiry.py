"""Finds what nobody will ask for again: datasets that their caller never learned of, and old fits and events."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import Connection, delete, select, update

from pairgp.store.columns import EpochNow
from pairgp.store.database import MOST_PARAMETERS
from pairgp.store.fits import JobKind
from pairgp.store.schema import audit, datasets, events, fits, models

_EXPIRED_PER_SWEEP = 100
_MAX_AGE_DAYS = 100_000  # A cap that keeps the date in range.


def expire_dataset(connection: Connection, dataset_id: str, seconds: float | None) -> None:
    """Set a dataset to expire in so many seconds, or never."""
    moment = None if seconds is None else EpochNow() + seconds
    connection.execute(update(datasets).where(datasets.c.id == dataset_id).values(expires_at=moment))


def expired_datasets(connection: Connection) -> list[str]:
    return list(
        connection.scalars(select(datasets.c.id).where(datasets.c.expires_at < EpochNow()).limit(_EXPIRED_PER_SWEEP))
    )


def old_fits(connection: Connection, days: float) -> list[tuple[str, JobKind]]:
    """Return some fits and backtests that ended over `days` ago, and that no standing model holds."""
    holdings = connection.execute(select(models.c.fit_id, models.c.pending_fit_id, models.c.kept))
    held = {held_id for fit_id, pending, kept in holdings for held_id in (fit_id, pending, *kept)}
    ended = fits.c.finished_at < _days_ago(days)
    found = connection.execute(
        select(fits.c.id, fits.c.kind).where(ended, fits.c.kind != "check").limit(_EXPIRED_PER_SWEEP + len(held))
    )
    return [(fit_id, kind) for fit_id, kind in found if fit_id not in held]


def old_events(connection: Connection, days: float) -> list[str]:
    """Return the ids of some events that closed over `days` ago."""
    closed = events.c.closed_at < _days_ago(days)
    return list(connection.scalars(select(events.c.id).where(closed).limit(MOST_PARAMETERS)))


def old_audit_entries(connection: Connection, days: float) -> list[str]:
    is_old = audit.c.at < _days_ago(days)
    return list(connection.scalars(select(audit.c.id).where(is_old).limit(MOST_PARAMETERS)))


def delete_audit_entries(connection: Connection, ids: list[str]) -> None:
    connection.execute(delete(audit).where(audit.c.id.in_(ids)))


def delete_events(connection: Connection, ids: list[str]) -> None:
    connection.execute(delete(events).where(events.c.id.in_(ids)))


def _days_ago(days: float) -> datetime:
    return datetime.now(UTC) - timedelta(days=min(days, _MAX_AGE_DAYS))
