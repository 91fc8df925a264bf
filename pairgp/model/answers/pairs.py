"""Describes what a fit learned about one pair of outputs."""

from typing import Any

from pairgp.model.experts.pair.parameters import correlation, link_size, swapped
from pairgp.model.experts.problem import PairFit
from pairgp.model.fitting.account import Link
from pairgp.model.planning.plan import Plan


def describe_pair(plan: Plan, pair_fit: PairFit | None, target: str, link: Link, share: float) -> dict[str, Any]:
    """Return a pair's description, with the target first in `parameters`. `share` is the product's weight.

    A declared driver has no pair fit, so its pair's figures are zero and its `parameters` empty.
    """
    description = {
        "target": target,
        "source": link.source,
        "linked": link.linked,
        "shared_scale": 0.0,
        "correlation": link.correlation or 0.0,
        "weight": share * link.weight,
        "penalty_strength": 0.0,
        "log_likelihood": 0.0,
        "lag": link.lag,
        "direct": link.linked and link.direct,
        "influence": link.weight if link.influence is None else link.influence,
        "parameters": dict[str, Any](),
    }
    if pair_fit is None:
        return description
    parameters = pair_fit.parameters if target == pair_fit.first else swapped(pair_fit.parameters)
    return description | {
        "shared_scale": link_size(parameters),
        "correlation": correlation(parameters) if link.correlation is None else link.correlation,
        "penalty_strength": pair_fit.penalty_strength,
        "log_likelihood": pair_fit.log_likelihood,
        "parameters": {
            "kernel": plan.design.kernel,
            "transform": plan.transform_of([target]),
            **parameters.to_record(),
        },
    }
