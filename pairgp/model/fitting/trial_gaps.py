"""Tries a target's experts on gaps like those that it has.

Evidence is about the next step. In dense data that says little of a long gap, which the sources' slow moves fill.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from pairgp.model.arrays import Indices, Matrix
from pairgp.model.axis.cadence import usual_step
from pairgp.model.experts.contest import Standing
from pairgp.model.experts.presence import Presence, distances
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.fitting.fits import Fits
from pairgp.model.fitting.panels.paired import PairedPanel
from pairgp.model.fitting.panels.panel import Panel
from pairgp.model.fitting.panels.structured import StructuredPanel
from pairgp.model.fitting.teams import TargetFit
from pairgp.model.series import Series

FEWEST_POINTS = 100
HIDDEN_SHARE, MOST_GAPS, FEWEST_GAPS = 0.35, 12, 4
MOST_SCORED = 400
CHANCES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])  # The error is the pinball loss at these.


def tried_on_gaps(fits: Fits, series: Mapping[str, Series], presence: Presence, places: Matrix) -> TargetFit:
    """Gives each member's standing its error. The parameters stay; only the hidden readings are left out."""
    team, own = fits.target, series[fits.target.name].in_order()
    if len(own) < FEWEST_POINTS or not team.standing.support or fits.structure is None:
        return team
    hidden = _hidden_rows(own, places)
    scored = own.take(hidden[:: 1 + len(hidden) // MOST_SCORED])
    scored = scored.take(np.flatnonzero(team.standing.regret(presence, scored.x) == 0))
    if len(scored) < 10:
        return team
    seen = {**series, own.name: own.take(np.setdiff1d(np.arange(len(own)), hidden))}

    def judged(standing: Standing, panel: Panel) -> Standing:
        misses = scored.y - panel.forecast(scored.x).quantiles(ndtri(CHANCES))
        return replace(standing, error=float(np.mean(misses * (CHANCES[:, None] - (misses < 0)))) + 1e-300)

    def of_team(one: TargetFit) -> TargetFit:
        panel = PairedPanel(replace(fits, target=one), seen) if one.has_sources else None
        return replace(one, standing=judged(one.standing, panel)) if panel else one

    def of_structure(one: Structure) -> Structure:
        return replace(one, standing=judged(one.standing, StructuredPanel(one, seen[own.name], seen)))

    *structures, alone = map(of_structure, fits.structures)
    reserves = tuple(map(of_team, team.reserves))
    return replace(of_team(team), reserves=reserves, structures=tuple(structures), own_error=alone.standing.error)


def _hidden_rows(own: Series, places: Matrix) -> Indices:
    """Runs of rows, evenly spread. The middle of a gap is twice as far from the data as its places typically are."""
    x = own.x[:, 0]
    away = distances(x, places[:, 0]) / usual_step(x)
    # Sources on other inputs make countless places between the target's readings, and those are no gaps.
    usual = 4 * float(np.median(away[away > 5] if np.mean(away > 5) > 0.03 else away))
    length = int(np.clip(usual, 1, HIDDEN_SHARE * len(x) / FEWEST_GAPS))
    count = int(HIDDEN_SHARE * len(x) / length if length < 8 else min(HIDDEN_SHARE * len(x) / length, MOST_GAPS))
    starts = ((np.arange(count) + 1) * (len(x) - length) / (count + 0.5)).astype(np.int64)
    return np.unique(starts[:, None] + np.arange(length))
