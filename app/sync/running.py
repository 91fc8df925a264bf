"""Runs jobs through the client. Each step can be repeated, so a run that is killed only leaves work for the next."""

import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from app.sync.jobs import Job, SyncSettings, parse_job, read_jobs
from app.sync.sinks import like_source, write_sink
from app.sync.sources import Fetched, fetch, is_local
from app.terminal.messages import say
from pairgp.client import Client, Dataset, ServiceError, StandingModel
from pairgp.errors import InvalidInput, PairgpError
from pairgp.notices import Notice, summarised

CLIENT_TIMEOUT_SECONDS = 330  # A little more than the service gives an answer.


def run_file(path: Path) -> bool:
    """Run each job once, and return whether all succeeded."""
    service, sections = read_jobs(path)
    key = SyncSettings().key.get_secret_value()
    failed = False
    with Client(
        service, api_key=key or None, timeout=CLIENT_TIMEOUT_SECONDS, trust_env=not is_local(service)
    ) as client:
        for name, section in sections.items():
            try:
                run_job(client, name, parse_job(name, section))
            except Exception as error:  # Another library's message could hold an address, so only its type is shown.
                say(f"{name}: Failed. {error if isinstance(error, PairgpError) else type(error).__name__}")
                failed = True
    return not failed


def repeat(path: Path, seconds: float) -> None:
    """Run the jobs for ever, reading the file anew each time. A run that takes longer is followed at once."""
    read_jobs(path)
    while True:
        due = time.monotonic() + seconds
        try:
            run_file(path)
        except PairgpError as error:
            say(str(error))
        time.sleep(max(due - time.monotonic(), 0))


def run_job(client: Client, name: str, job: Job) -> None:
    """Load the job's source, bring its model up to date, and write the forecasts to its sink."""
    fetched = fetch(job)
    model = _stored_model(client, name)
    dataset = _load(client, name, model, fetched)
    stated = _job_settings(job, model)
    if not model or any(getattr(model, field) != value for field, value in stated.items()):
        _put(client, name, dataset, model, stated)
    model = client.model(name, wait=True)
    if model.error:
        raise ServiceError(f"Its fit did not succeed. {model.error.message}", model.error.code)
    if job.sink and job.forecast:
        rows = client.forecasts(model, **dict(job.forecast))
        _warn(name, summarised(warning for warning in rows.warnings if warning.code != "no_related_source"))
        if not rows:
            raise InvalidInput("There are no forecasts, so the sink was left alone. Check the model's targets.")
        columns = rows.columns()
        heading = dataset.input.names[0]
        columns["x"] = like_source(columns["x"], fetched.examples.get(heading.casefold()), dataset.time_zone)
        renamed = {"x": heading} if heading not in columns else {}
        write_sink(
            job.sink, {renamed.get(column, column): values for column, values in columns.items()}, rows.fit_id or ""
        )
        say(f"{name}: Wrote {len(rows):,} rows to {job.sink.table!r}.")


def _stored_model(client: Client, name: str) -> StandingModel | None:
    try:
        return client.model(name)
    except ServiceError as error:
        if error.code != "model_not_found":
            raise
        return None


def _load(client: Client, name: str, model: StandingModel | None, fetched: Fetched) -> Dataset:
    """Store the fetched rows in the model's dataset, making that if there is none."""
    title = f"{name} (synced)"
    # A first run may have been killed between storing its dataset and making its model.
    stored = (
        model.dataset_id
        if model
        else next((dataset.id for dataset in client.datasets() if dataset.name == title), None)
    )
    if stored is None:
        dataset = client.upload(fetched.content, name=title, **fetched.reading)
        counts = f"{sum(output.count for output in dataset.outputs):,} readings added"
    else:
        dataset = (client.replace if fetched.is_partial else client.mirror)(stored, fetched.content, **fetched.reading)
        counts = f"{dataset.added:,} readings added, {dataset.changed:,} changed and {dataset.withdrawn:,} withdrawn"
    say(f"{name}: Version {dataset.version}, with {counts}.")
    _warn(name, dataset.warnings)
    return dataset


def _job_settings(job: Job, model: StandingModel | None) -> dict[str, Any]:
    """Return the settings that the job gives its model. Its fits are aimed at the job's horizon."""
    stated = job.model_dump(include={"targets", "sources", "model", "record", "refit_every"}, exclude_none=True)
    if job.forecast and job.forecast.step is None and (job.model is not None or not model):
        stated["model"] = {"horizon": job.forecast.horizon, **(job.model or {})}
    return stated


def _put(client: Client, name: str, dataset: Dataset, model: StandingModel | None, stated: Mapping[str, Any]) -> None:
    """Create or change the model, keeping the settings that are not `stated`, and any pinned fit."""
    kept = model.model_dump(include={"targets", "sources", "model", "record", "refit_every"}) if model else {}
    pin, etag = (model.pinned_fit_id, model.etag) if model else (None, None)
    client.put_model(
        name, dataset, **{**kept, **stated}, pinned_fit=pin, if_match=etag, create_only=not model, wait=False
    )


def _warn(name: str, notices: Iterable[Notice]) -> None:
    for notice in notices:
        say(f"{name}: {notice.message}")
