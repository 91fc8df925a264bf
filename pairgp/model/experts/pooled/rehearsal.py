"""Tries the experts on sources that are made to look like the target.

Evidence is earned where the target has points, but forecasts are asked where it has none. So a few sources act as
understudies: each keeps its points nearest to the target's, and the rest are forecast from the other sources.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.model.arrays import Indices, Vector
from pairgp.model.experts.alone import fit_alone
from pairgp.model.experts.pooled.amplitudes import fit_pooled
from pairgp.model.experts.pooled.bases import Pool, fleet_pool
from pairgp.model.experts.pooled.expert import PooledPosterior
from pairgp.model.experts.pooled.sources import Sources, Tabulated
from pairgp.model.process.design import Design
from pairgp.model.process.estimator import ROUGH
from pairgp.model.process.markov.posterior import condition
from pairgp.model.process.points import FEWEST_TO_FIT, Block, Points
from pairgp.model.process.posterior import Prior
from pairgp.model.process.solvers.neighbours import Neighbours, evenly

UNDERSTUDIES = 6
MOST_POINTS = 64
OTHER_UNITS = 20.0  # A source whose deviation is this many times off the others' is no stand-in for the target.


@dataclass(frozen=True, eq=False)
class Understudy:
    index: int
    kept: Indices
    hidden: Indices


def cast_understudies(target: Points, sources: Sequence[Points], factors: Vector) -> list[Understudy]:
    """The first sources that have points where the target has none."""
    found: list[Understudy] = []
    usual = np.median(factors)
    for index, source in enumerate(sources):
        kept = Neighbours(source.x).nearest(target.x)
        hidden = np.setdiff1d(np.arange(len(source)), kept, assume_unique=True)
        kept, hidden = (rows[evenly(len(rows), MOST_POINTS)] for rows in (kept, hidden))
        alike = 1 / OTHER_UNITS < factors[index] / usual < OTHER_UNITS
        if alike and len(hidden) and len(kept) >= FEWEST_TO_FIT and source.y[kept].std() > 1e-6:
            found.append(Understudy(index, kept, hidden))
        if len(found) == UNDERSTUDIES:
            break
    return found


def rehearse(
    design: Design, understudies: Sequence[Understudy], points: Sequence[Points], sources: Sources, fleet: Pool
) -> dict[str, float]:
    """Each kind of expert's mean log error, shrunk towards the others' where there are few understudies."""
    inputs = [points[one.index].x[np.concatenate([one.kept, one.hidden])] for one in understudies]
    x, columns = np.unique(np.concatenate(inputs), axis=0, return_inverse=True)
    values = sources.at(x)
    factors, offsets = np.array(fleet.factors), np.array(fleet.offsets)
    scores = dict.fromkeys(("alone", "regression", "fleet"), 0.0)
    for one, own_columns in zip(
        understudies, np.split(columns.ravel(), np.cumsum([len(i) for i in inputs])), strict=False
    ):
        whole, others = points[one.index], np.delete(np.arange(len(points)), one.index)
        centre, deviation = whole.y[one.kept].mean(), whole.y[one.kept].std()
        whole = Points(whole.x, (whole.y - centre) / deviation, whole.known_noise / deviation**2, len(whole))
        kept, hidden = whole.take(one.kept), whole.take(one.hidden)
        seen, asked = (values.take(others, part) for part in np.split(own_columns, [len(kept)]))
        unit, origin = factors[one.index] * deviation, offsets[one.index] + factors[one.index] * centre
        pools = [
            Pool("regression", (1 / len(others),) * len(others), readings=True),
            fleet_pool(seen, kept.y, factors[others] / unit, (offsets[others] - origin) / unit, readings=True),
        ]
        alone = fit_alone(design, kept, tolerance=ROUGH).parameters
        means = dict.fromkeys(scores, condition(Prior(design, alone), kept).predict(hidden.x).mean)
        for pool in pools:
            if fit := fit_pooled(design, pool, [Block(kept)], [seen], alone, quickly=True):
                means[pool.kind] = PooledPosterior(design, fit, kept, Tabulated(seen, asked)).predict(hidden.x).mean
        for kind, mean in means.items():
            scores[kind] += float(np.log(np.abs(mean - hidden.y).mean() + 1e-3)) / (len(understudies) + 2)
    return scores
