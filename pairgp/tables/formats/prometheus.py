"""The reply to a Prometheus query, as a long table."""

from collections.abc import Iterator
from hashlib import sha256
from typing import Any

import numpy as np

from pairgp.model.inputs.meaning import Meaning
from pairgp.tables.cells.cells import StoredNumber
from pairgp.tables.cells.columns import tidy
from pairgp.tables.cells.grid import Grid, Rows
from pairgp.tables.formats.archives import refusing_damage
from pairgp.tables.limits import Limits
from pairgp.tables.options import UnreadableFile
from pairgp.tables.reading import Journal, quote

_LONGEST_NAME = 180
_KNOWN = {"header_row": 1, "layout": "long", "output": ["series"], "input": ["time"], "value": ["value"]}


def is_prometheus(reply: Any) -> bool:
    """The whole reply, or only its `result`, as clients return it."""
    data = _data_of(reply)
    if isinstance(reply, dict) and ("errorType" in reply or "resultType" in data):
        return True
    results = data.get("result")
    return isinstance(results, list) and bool(results) and all(map(_is_series, results))


def read_prometheus(reply: Any, encoding: str, limits: Limits, journal: Journal) -> Grid:
    data, envelope = _data_of(reply), reply if isinstance(reply, dict) else {}
    if "errorType" in envelope:
        raise UnreadableFile(f"The file is Prometheus's error {quote(str(reply.get('error')))}. Correct the query.")
    if data.get("resultType", "matrix") not in ("matrix", "vector") or not data.get("result"):
        raise UnreadableFile("The Prometheus reply holds no series. Send the reply to a range query that finds some.")
    with refusing_damage("Prometheus reply", "Send it as the server gave it."):
        for remark in (*envelope.get("warnings", ()), *envelope.get("infos", ())):
            journal.warn("source_warning", f"Prometheus said: {tidy(str(remark))}")
        rows = Rows.of(_rows(data["result"], meanings := dict[str, Meaning](), journal), limits)
        return Grid(rows, "prometheus", encoding, known=_KNOWN, meanings=meanings)


def _data_of(reply: Any) -> dict[str, Any]:
    if isinstance(reply, list) or _is_series(reply):
        return {"result": reply if isinstance(reply, list) else [reply]}
    return data if isinstance(reply, dict) and isinstance(data := reply.get("data", reply), dict) else {}


def _is_series(result: Any) -> bool:
    if not isinstance(result, dict) or not isinstance(result.get("metric"), dict):
        return False
    return any(isinstance(result.get(name), list) for name in ("value", "values", "histogram", "histograms"))


def _rows(results: list[dict[str, Any]], meanings: dict[str, Meaning], journal: Journal) -> Iterator[tuple[str, ...]]:
    """Yield the table, and note in `meanings` each series' labels as its keys and its metric as its variable."""
    yield "series", "time", "value"
    for result in results:
        labels, (values, histograms) = result["metric"], (_samples(result, kind) for kind in ("value", "histogram"))
        parts = [(labels, values)]
        for part in ("count", "sum") if histograms else ():
            name = f"{labels.get('__name__', 'histogram')}_{part}"
            parts.append((labels | {"__name__": name}, [(time, one[part]) for time, one in histograms]))
            journal.warn(
                "histograms_summed", "A native histogram was read as its _count and its _sum, without its buckets."
            )
        for own, samples in parts:
            name, milliseconds = _name(own), np.rint(1000 * np.array([float(time) for time, _ in samples]))
            keys = {tidy(key): tidy(str(value)) for key, value in own.items() if key != "__name__"}
            meanings[tidy(name)] = Meaning(keys, tidy(own.get("__name__", "value")))
            times = np.datetime_as_string(milliseconds.astype("datetime64[ms]"), timezone="UTC").tolist()
            yield from ((name, time, StoredNumber(value)) for time, (_, value) in zip(times, samples, strict=True))


def _samples(result: dict[str, Any], kind: str) -> list[Any]:
    return [result[kind]] if kind in result else list(result.get(f"{kind}s", []))


def _name(labels: dict[str, str]) -> str:
    """As Prometheus writes it. It depends on no other series, so that a later reply appends to the same output."""
    inner = ",".join(f'{key}="{value}"' for key, value in sorted(labels.items()) if key != "__name__")
    name = labels.get("__name__", "") + (f"{{{inner}}}" if inner else "") or "value"
    digest = sha256(name.encode(errors="replace")).hexdigest()[:8]
    return name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…{digest}"
