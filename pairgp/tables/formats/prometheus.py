"""The reply to a Prometheus query, as a long table."""

from collections.abc import Iterator
from hashlib import sha256
from typing import Any

import numpy as np

from pairgp.tables.cells.cells import StoredNumber
from pairgp.tables.cells.grid import Grid, Rows
from pairgp.tables.formats.archives import refusing_damage
from pairgp.tables.limits import Limits
from pairgp.tables.options import UnreadableFile
from pairgp.tables.reading import quote

_LONGEST_NAME = 180
_KNOWN = {"header_row": 1, "layout": "long", "output": ["series"], "input": ["time"], "value": ["value"]}


def is_prometheus(reply: Any) -> bool:
    if not isinstance(reply, dict):
        return False
    return "errorType" in reply or (isinstance(data := reply.get("data", reply), dict) and "resultType" in data)


def read_prometheus(reply: dict[str, Any], encoding: str, limits: Limits) -> Grid:
    if "errorType" in reply:
        raise UnreadableFile(f"The file is Prometheus's error {quote(str(reply.get('error')))}. Correct the query.")
    data = reply.get("data", reply)
    if data["resultType"] not in ("matrix", "vector") or not data.get("result"):
        raise UnreadableFile("The Prometheus reply holds no series. Send the reply to a range query that finds some.")
    with refusing_damage("Prometheus reply", "Send it as the server gave it."):
        return Grid(Rows.of(_rows(data["result"]), limits), "prometheus", encoding, known=_KNOWN)


def _rows(results: list[dict[str, Any]]) -> Iterator[tuple[str, ...]]:
    yield "series", "time", "value"
    for result in results:
        name, samples = _name(result["metric"]), [result["value"]] if "value" in result else result.get("values", [])
        milliseconds = np.rint(1000 * np.array([float(time) for time, _ in samples])).astype("datetime64[ms]")
        for time, (_, value) in zip(np.datetime_as_string(milliseconds, timezone="UTC").tolist(), samples, strict=True):
            yield name, time, StoredNumber(value)


def _name(labels: dict[str, str]) -> str:
    """As Prometheus writes it. It depends on no other series, so that a later reply appends to the same output."""
    inner = ",".join(f'{key}="{value}"' for key, value in sorted(labels.items()) if key != "__name__")
    name = labels.get("__name__", "") + (f"{{{inner}}}" if inner else "") or "value"
    digest = sha256(name.encode(errors="replace")).hexdigest()[:8]
    return name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…{digest}"
