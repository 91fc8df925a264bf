"""Describes what a finished fit learned about its pairs, as pages and as a graph."""

import re
import sys
from collections.abc import Sequence
from typing import Any

import orjson
from sqlalchemy import Connection

from app.fits.schemas import Edge
from app.fits.targets import require_target
from app.http.paging import BadCursor
from app.http.stamping import version_for
from pairgp.model.answers.pairs import describe_pair
from pairgp.model.fitting.account import Link
from pairgp.model.planning.plan import Plan
from pairgp.store import results
from pairgp.store.fits import read_finished_fit

_CURSOR = re.compile("([0-9]{1,9})-([0-9]{1,9})")
"""A cursor: a target's position, and a position among its links. It stays valid, as a finished fit never changes."""


class _Pairs:
    """Reads a finished fit's pairs, one target at a time. Call `links` for a target before `describe`."""

    def __init__(self, connection: Connection, fit_id: str) -> None:
        self._connection = connection
        self.fit = read_finished_fit(connection, fit_id)
        version_for(self.fit, "fitted")
        self.plan: Plan = results.load_plan(connection, fit_id)

    def links(self, target: str) -> Sequence[Link]:
        target_fit = results.load_target_fit(self._connection, self.fit.id, target)
        self._share = target_fit.share if target_fit else 0.0
        return target_fit.links if target_fit else ()

    def describe(self, target: str, links: Sequence[Link]) -> list[dict[str, Any]]:
        if not links:
            return []
        sources = [link.source for link in links]
        pair_fits = results.load_pair_fits(self._connection, self.fit.id, target, sources)
        return [describe_pair(self.plan, pair_fits.get(link.source), target, link, self._share) for link in links]


def page_of_pairs(
    connection: Connection, fit_id: str, only: str | None, limit: int, cursor: str | None
) -> dict[str, Any]:
    """Return one page of pairs, of the target `only` or of all targets."""
    pairs = _Pairs(connection, fit_id)
    if only is not None:
        require_target(connection, pairs.fit, pairs.plan, only)
    targets = pairs.plan.targets if only is None else (only,)
    start = _CURSOR.fullmatch(cursor or "0-0")
    if start is None or int(start[1]) >= len(targets):
        raise BadCursor

    items: list[dict[str, Any]] = []
    skip = int(start[2])
    for position in range(int(start[1]), len(targets)):
        links = pairs.links(targets[position])[skip:]
        room = limit - len(items)
        items += pairs.describe(targets[position], links[:room])
        if len(links) > room:
            return {"items": items, "next_cursor": f"{position}-{skip + room}"}
        skip = 0
    return {"items": items, "next_cursor": None}


def graph_of(connection: Connection, fit_id: str) -> dict[str, Any]:
    """Return the fit's graph, with one edge per linked pair, even where each of its outputs informs the other."""
    pairs = _Pairs(connection, fit_id)
    sources_of: dict[str, set[str]] = {}
    pieces = []  # Encoded target by target, because millions of edges as objects would take gigabytes.
    for target in pairs.plan.targets:
        new = [link for link in pairs.links(target) if link.linked and target not in sources_of.get(link.source, ())]
        sources_of[target] = {sys.intern(link.source) for link in new}
        edges = [{field: pair[field] for field in Edge.model_fields} for pair in pairs.describe(target, new)]
        pieces.append(orjson.dumps(edges, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1])
    names = [*pairs.plan.targets, *pairs.plan.sources, *pairs.plan.with_drivers(pairs.plan.targets)]
    return {
        "nodes": [{"name": name} for name in dict.fromkeys(names)],
        "edges": orjson.Fragment(b"[%b]" % b",".join(filter(None, pieces))),
    }
