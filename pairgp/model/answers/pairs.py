"""What a fit learned about one pair."""

from typing import Any

from pairgp.model.experts.pair.expert import correlation, link_size, swapped
from pairgp.model.fitting.pairs import PairFit
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.teams import Link


def describe_pair(plan: Plan, pair_fit: PairFit, target: str, link: Link, share: float) -> dict[str, Any]:
    """A pair as its target sees it: in `parameters`, the target is the first output. `share` is its team's."""
    parameters = pair_fit.parameters if target == pair_fit.first else swapped(pair_fit.parameters)
    return {
        "target": target,
        "source": link.source,
        "linked": link.linked,
        "shared_scale": link_size(parameters),
        "correlation": correlation(parameters),
        "weight": share * link.weight,
        "penalty_strength": pair_fit.penalty_strength,
        "log_likelihood": pair_fit.log_likelihood,
        "lag": link.lag,
        "direct": link.linked and link.direct,
        "influence": link.weight if link.influence is None else link.influence,
        "parameters": {
            "kernel": plan.design.kernel,
            "transform": plan.transform_of([target]),
            **parameters.to_record(),
        },
    }
