"""Lends a young target the seasons of older sources."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import log

import numpy as np

from pairgp.model.arrays import Vector
from pairgp.model.axis.clock import Clock
from pairgp.model.experts.structured.expert import StructuredPosterior
from pairgp.model.experts.structured.parts.borrowed import Borrowed
from pairgp.model.experts.structured.parts.seasons import Season
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.experts.structured.trials import Trials
from pairgp.model.experts.structured.variants import weigh_variants
from pairgp.model.scales.output import OutputScale
from pairgp.model.series import Series

FEW_CYCLES = 3.0
ALIKE = 0.6  # Lenders whose shapes correlate this well are averaged.
BORROWING_PRICE = 1.0


def could_lend(source: Series, extent: float) -> bool:
    """To a target that spans so much."""
    return len(source) >= 24 and float(np.ptp(source.x)) >= 1.8 * extent


def borrow(
    alone: Structure, target: Series, lenders: Sequence[tuple[Series, Structure]], scales: Sequence[OutputScale]
) -> Structure | None:
    """`target` is in order. None unless a borrowed season raises the evidence."""
    offers = defaultdict(list)
    for series, structure in lenders:
        for season in structure.seasons:
            if alone.timeline.span * alone.timeline.step < FEW_CYCLES * season.length:
                offers[season.label].append(_shape(series, structure, season, target.x[-1, 0]))
    if not offers:
        return None
    trials = Trials(target, alone.timeline, alone.robust)
    best = start = trials.run(alone.parts, scales[0], alone.knobs)
    for shapes in offers.values():
        tried = [trials.run([*best.parts, one], best.scale, best.knobs) for one in _families(shapes)]
        winner = min(tried, key=lambda trial: trial.cost)
        best = winner if winner.cost < best.cost - BORROWING_PRICE - log(len(tried)) else best
    return None if best is start else weigh_variants(trials, trials.with_doubts(best), scales)


def _shape(series: Series, structure: Structure, season: Season, when: float) -> Borrowed:
    """The lender's season as it stands at that time, with a deviation of 1."""
    variant = max(structure.variants, key=lambda one: one.weight)
    coefficients = StructuredPosterior(structure, variant, series, {}).coefficients(np.array([[when]]))
    own = next(values for part, values in zip(structure.parts, coefficients, strict=True) if part == season)
    lasting = own[0, : 2 * len(season.harmonics)]
    shape = lasting / np.sqrt(lasting @ lasting / 2 + 1e-300)
    return Borrowed((series.name,), (replace(season, passing=0),), tuple(shape.tolist()), (structure.timeline,))


def _families(shapes: Sequence[Borrowed]) -> list[Borrowed]:
    """Lenders of like shapes as one, since their average is surer than any of them."""
    timeline = shapes[0].timelines[0]
    x = timeline.first + shapes[0].seasons[0].length * np.arange(240) / 240
    families: list[tuple[Vector, list[Borrowed]]] = []
    for one in shapes:
        curve = one.columns(Clock(x, timeline.zone), timeline)[:, 0]
        alike = (members for first, members in families if first @ curve / len(x) > ALIKE)
        if members := next(alike, None):
            members.append(one)
        else:
            families.append((curve, [one]))
    return [
        Borrowed(
            tuple(one.lenders[0] for one in members),
            tuple(one.seasons[0] for one in members),
            tuple(value / len(members) for one in members for value in one.shape),
            tuple(one.timelines[0] for one in members),
        )
        for _, members in families
    ]
