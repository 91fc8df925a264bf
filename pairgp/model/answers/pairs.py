"""What a fit learned about one pair."""

from typing import Any

from pairgp.model.experts.pair.parameters import correlation, link_size, swapped
from pairgp.model.experts.problem import PairFit
from pairgp.model.fitting.account import Link
from pairgp.model.plan import Plan


def describe_pair(plan: Plan, pair_fit: PairFit, target: str, link: Link, share: float) -> dict[str, Any]:
    """A pair as its target sees it: in `parameters`, the target is first. `share` is the product's weight."""
    parameters = pair_fit.parameters if target == pair_fit.first else swapped(pair_fit.parameters)
    return {
        "target": target,
        "source": link.source,
        "linked": link.linked,
        "shared_scale": link_size(parameters),
        "correlation": correlation(parameters) if link.correlation is None else link.correlation,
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
