"""Reads the reply to a Prometheus query as a long table."""

from collections.abc import Iterator
from hashlib import sha256
from typing import Any

import numpy as np

from pairgp.model.inputs.meaning import Meaning
from pairgp.tables.cells.cells import StoredNumber
from pairgp.tables.cells.columns import tidy
from pairgp.tables.cells.grid import Grid, TextRows
from pairgp.tables.formats.archives import refusing_damage
from pairgp.tables.limits import Limits
from pairgp.tables.options import UnreadableFile
from pairgp.tables.reading import Journal, quote

_MAX_METRIC_NAME_LENGTH = 180  # Characters. A longer name is cut, and ends in a digest.
_LONG_TABLE_OPTIONS = {"header_row": 1, "layout": "long", "output": ["series"], "input": ["time"], "value": ["value"]}


def is_prometheus(reply: Any) -> bool:
    """Return whether parsed JSON is a Prometheus reply, or only its `result`, as clients return it."""
    data = _data_of(reply)
    if isinstance(reply, dict) and ("errorType" in reply or "resultType" in data):
        return True
    results = data.get("result")
    return isinstance(results, list) and bool(results) and all(map(_is_series, results))


def read_prometheus(reply: Any, encoding: str, limits: Limits, journal: Journal) -> Grid:
    data = _data_of(reply)
    envelope = reply if isinstance(reply, dict) else {}
    if "errorType" in envelope:
        raise UnreadableFile(f"The file is Prometheus's error {quote(str(reply.get('error')))}. Correct the query.")
    if data.get("resultType", "matrix") not in ("matrix", "vector") or not data.get("result"):
        raise UnreadableFile("The Prometheus reply holds no series. Send the reply to a range query that finds some.")
    with refusing_damage("Prometheus reply", "Send it as the server gave it."):
        for remark in (*envelope.get("warnings", ()), *envelope.get("infos", ())):
            journal.warn("source_warning", f"Prometheus said: {tidy(str(remark))}")
        meanings: dict[str, Meaning] = {}
        rows = TextRows.of(_rows(data["result"], meanings, journal), limits)
        return Grid(rows, "prometheus", encoding, known=_LONG_TABLE_OPTIONS, meanings=meanings)


def _data_of(reply: Any) -> dict[str, Any]:
    if isinstance(reply, list):
        return {"result": reply}
    if _is_series(reply):
        return {"result": [reply]}
    data = reply.get("data", reply) if isinstance(reply, dict) else None
    return data if isinstance(data, dict) else {}


def _is_series(result: Any) -> bool:
    if not isinstance(result, dict) or not isinstance(result.get("metric"), dict):
        return False
    return any(isinstance(result.get(name), list) for name in ("value", "values", "histogram", "histograms"))


def _rows(results: list[dict[str, Any]], meanings: dict[str, Meaning], journal: Journal) -> Iterator[tuple[str, ...]]:
    """Yield the table, and note in `meanings` each series' labels as its keys and its metric as its variable."""
    yield "series", "time", "value"
    for result in results:
        labels = result["metric"]
        parts = [(labels, _samples(result, "value"))]
        histograms = _samples(result, "histogram")
        for part in ("count", "sum") if histograms else ():
            name = f"{labels.get('__name__', 'histogram')}_{part}"
            parts.append((labels | {"__name__": name}, [(time, histogram[part]) for time, histogram in histograms]))
            journal.warn(
                "histograms_summed", "A native histogram was read as its _count and its _sum, without its buckets."
            )
        for part_labels, samples in parts:
            name = _series_name(part_labels)
            milliseconds = np.rint(1000 * np.array([float(time) for time, _ in samples]))
            keys = {tidy(key): tidy(str(value)) for key, value in part_labels.items() if key != "__name__"}
            meanings[tidy(name)] = Meaning(keys, tidy(part_labels.get("__name__", "value")))
            times = np.datetime_as_string(milliseconds.astype("datetime64[ms]"), timezone="UTC").tolist()
            yield from ((name, time, StoredNumber(value)) for time, (_, value) in zip(times, samples, strict=True))


def _samples(result: dict[str, Any], kind: str) -> list[Any]:
    return [result[kind]] if kind in result else list(result.get(f"{kind}s", []))


def _series_name(labels: dict[str, str]) -> str:
    """Return a series' name as Prometheus writes it.

    It depends on no other series, so that a later reply appends to the same output.
    """
    inner = ",".join(f'{key}="{value}"' for key, value in sorted(labels.items()) if key != "__name__")
    name = labels.get("__name__", "") + (f"{{{inner}}}" if inner else "") or "value"
    digest = sha256(name.encode(errors="replace")).hexdigest()[:8]
    return name if len(name) <= _MAX_METRIC_NAME_LENGTH else f"{name[:_MAX_METRIC_NAME_LENGTH]}…{digest}"
