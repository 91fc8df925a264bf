"""Deletes expired datasets, fits, events and audit entries. It is safe to run in several APIs at once."""

from contextlib import suppress

from app.fits.jobs import delete_job
from app.forecasts.service import discard_dataset
from app.services import Services
from pairgp.store.errors import Conflict, NotFound
from pairgp.store.expiry import (
    delete_audit_entries,
    delete_events,
    expired_datasets,
    old_audit_entries,
    old_events,
    old_fits,
)


def delete_expired(services: Services) -> None:
    days = services.settings.keep_fits_days
    with services.database.read() as connection:
        datasets = expired_datasets(connection)
        fits = old_fits(connection, days) if days else []
        events = old_events(connection, services.settings.keep_events_days)
        entries = old_audit_entries(connection, services.settings.keep_audit_days)
    if events or entries:
        with services.database.write() as connection:
            delete_events(connection, events)
            delete_audit_entries(connection, entries)
    for dataset_id in datasets:
        discard_dataset(services, dataset_id)
    for fit_id, kind in fits:
        with suppress(NotFound, Conflict):  # It may have been deleted or pinned since it was listed.
            delete_job(services, kind, fit_id)
