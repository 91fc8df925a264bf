"""Fetches a job's source as a file that the service reads."""

import gzip
import io
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

import httpx2
import orjson
import pyarrow as pa
from pyarrow.parquet import write_table

from app.sync.databases import connected
from app.sync.jobs import Job, Source
from pairgp.addresses import is_loopback
from pairgp.errors import InvalidInput, Unavailable, list_names
from pairgp.model.axis.durations import seconds_in
from pairgp.settings import Settings

MOST_QUERY_POINTS = 10_000  # The points of each series in one query. Prometheus refuses over 11,000.
MOST_QUERIES = 1000  # The most range queries that one history may need.
QUERY_SECONDS = 130  # Prometheus itself gives up after two minutes.
MOST_QUERY_ROWS = Settings.model_fields["max_points"].default  # The most rows that a SQL query may give.


@dataclass(frozen=True)
class Fetched:
    """A source's data, as a file to upload.

    `reading` has the reader's options, and `examples` a value of each column, which shows its type. `is_partial` says
    that Prometheus warned of an incomplete reply, so nothing may be withdrawn.
    """

    content: bytes
    reading: dict[str, Any]
    examples: dict[str, Any] = field(default_factory=dict)
    is_partial: bool = False


def fetch(job: Job) -> Fetched:
    return _from_sql(job) if job.source.sql else _from_prometheus(job)


def _from_sql(job: Job) -> Fetched:
    assert job.source.sql is not None
    with connected(job.source.sql, "source") as connection:
        # The query runs as it stands: a colon or a percent sign in it is no parameter.
        result = connection.execution_options(no_parameters=True).exec_driver_sql(job.source.query)
        names = list(result.keys())
        rows = result.fetchmany(MOST_QUERY_ROWS + 1)
    if not rows:
        raise InvalidInput("The query gave no rows, so nothing was changed. Check the query and the source.")
    if len(rows) > MOST_QUERY_ROWS:
        raise InvalidInput(f"The query gave over {MOST_QUERY_ROWS:,} rows. Select fewer, or add them up in the query.")
    if len(set(names)) < len(names):
        raise InvalidInput(f"Some of the query's columns share a name: {list_names(names)}. Name each with AS.")
    keys = job.table.get("keys", ())
    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    key_names = {str(key).casefold() for key in ([keys] if isinstance(keys, str) else keys)}
    arrays = {
        name: _texts(values) if name.casefold() in key_names else _array(values) for name, values in columns.items()
    }
    content = io.BytesIO()
    write_table(pa.table(arrays), content)
    examples = {
        name.casefold(): next((value for value in values if value is not None), None)
        for name, values in columns.items()
    }
    # A database has NULL for what is missing, so no number is taken for a code, and no NULL for a zero.
    return Fetched(content.getvalue(), {"missing": "*=", "absent": "missing", **job.table}, examples)


def _array(values: Sequence[Any]) -> pa.Array:
    try:
        return pa.array(values)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):  # SQLite lets a column hold several types.
        return _texts(values)


def _texts(values: Sequence[Any]) -> pa.Array:
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def _from_prometheus(job: Job) -> Fetched:
    step = seconds_in(job.source.step)
    # Whole multiples of the step, so that every run asks for the same moments.
    last, count = int(time.time() // step), int(seconds_in(job.source.history) // step)
    if count >= MOST_QUERY_POINTS * MOST_QUERIES:
        raise InvalidInput(
            f"source: The history has over {MOST_QUERY_POINTS * MOST_QUERIES:,} steps. Give a longer step."
        )
    series = dict[bytes, Any]()
    warnings = list[str]()
    for first in range(last - count, last + 1, MOST_QUERY_POINTS):
        reply = _query_range(job.source, first * step, min(first + MOST_QUERY_POINTS - 1, last) * step, step)
        warnings += reply.get("warnings", ())
        for result in reply["data"]["result"]:
            joined = series.setdefault(
                orjson.dumps(result["metric"], option=orjson.OPT_SORT_KEYS), {"metric": result["metric"]}
            )
            for kind in result.keys() & {"values", "histograms"}:
                joined.setdefault(kind, []).extend(result[kind])
    if not series:
        raise InvalidInput("The query found no series, so nothing was changed. Check the query and the source.")
    merged = {"data": {"resultType": "matrix", "result": list(series.values())}, "warnings": warnings}
    return Fetched(gzip.compress(orjson.dumps(merged), 1), job.table, is_partial=bool(warnings))


def _query_range(source: Source, start: float, end: float, step: float) -> Any:
    assert source.prometheus is not None
    address = source.prometheus.get_secret_value()
    asked = {"start": f"{start:.3f}", "end": f"{end:.3f}", "step": f"{step:.3f}"}
    headers = {"Authorization": f"Bearer {source.token.get_secret_value()}"} if source.token else {}
    try:
        url = f"{address.rstrip('/')}/api/v1/query_range"
        reply = httpx2.post(
            url,
            data={"query": source.query, **asked},
            headers=headers,
            timeout=QUERY_SECONDS,
            trust_env=not is_local(url),
        )
    except (httpx2.HTTPError, httpx2.InvalidURL, ValueError) as error:
        raise Unavailable(f"Prometheus did not answer ({type(error).__name__}). Check its address.") from None
    body = orjson.loads(reply.content) if "json" in reply.headers.get("content-type", "") else {}
    if body.get("status") != "success":
        cause = body.get("error") or "Check its address, and its password or token"
        raise Unavailable(f"Prometheus answered {reply.status_code}: {cause}.")
    return body


def is_local(address: str) -> bool:
    """Return whether the address is on loopback, which no proxy that the environment names can reach."""
    return is_loopback(urlsplit(address).hostname or "")
