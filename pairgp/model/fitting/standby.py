"""Which sources are on standby: they have no reading where their target is likely to be asked.

They can still lead it, show an anomaly, or fill a later outage. For that a rough pair and a rough effect will do.
"""

import numpy as np

from pairgp.model.axis.cadence import distances, usual_step
from pairgp.model.experts.evidence import PENALTY
from pairgp.model.experts.problem import OutputFit
from pairgp.model.experts.structured.search import FEWEST_FOR_PATTERNS
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan

BESIDE = 0.25  # Of a step. So near to one of the target's own, a reading is at no new place.


def on_standby(plan: Plan, fit: OutputFit, target: Series, sources: list[Series]) -> frozenset[str]:
    """None are, where the target's structure is no yardstick for them: if it is short, or a smooth curve."""
    own, x = fit.best_structure, np.unique(target.x)
    if not own or not plan.spares_sources or len(x) <= FEWEST_FOR_PATTERNS:
        return frozenset()
    if fit.evidence_alone(plan, target) > own.evidence + PENALTY**2:
        return frozenset()
    reach = BESIDE * usual_step(x)

    def adds_places(source: Series) -> bool:
        theirs = plan.beside(target, source).x[:, 0]
        return bool(
            (theirs.max(initial=-np.inf) - x[-1] if plan.options.horizon else distances(x, theirs).max(initial=0))
            > reach
        )

    drivers = plan.own_drivers(target.name)
    return frozenset(one.name for one in sources if one.name not in drivers and not adds_places(one))
