"""The last step of a fit: how much one target listens to each of its experts."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from math import pi
from typing import Any

from pairgp.model.notices import Notice
from pairgp.model.pair import PairFit
from pairgp.model.plan import Plan
from pairgp.model.series import Series
from pairgp.model.single import OutputFit

FEW_POINTS = 5


@dataclass(frozen=True)
class Link:
    source: str
    linked: bool
    weight: float


@dataclass(frozen=True)
class TargetFit:
    name: str
    links: tuple[Link, ...]
    warnings: tuple[Notice, ...] = ()


def fit_target(
    plan: Plan,
    series: Mapping[str, Series],
    output_fits: Mapping[str, OutputFit],
    pair_fits: Sequence[PairFit],
    target: str,
) -> TargetFit:
    by_source = {pair.other(target): pair for pair in pair_fits}
    links = tuple(
        Link(source, by_source[source].parameters.link_size > 0, 1 / len(by_source))
        for source in plan.sources
        if source in by_source
    )
    return TargetFit(target, links, _warnings(plan, target, links))


def _warnings(plan: Plan, target: str, links: Sequence[Link]) -> tuple[Notice, ...]:
    planned = plan.planned[target]
    if planned.constant:
        return (Notice("constant_target", f"{target!r} never changes, so its forecast is that constant."),)
    if planned.count < FEW_POINTS:
        message = f"{target!r} has {planned.count} observation(s), so its forecast is weak. Add points and refit."
        return (Notice("few_points", message),)
    if links and not any(link.linked for link in links):
        message = f"No source is shown to inform {target!r}. Add related outputs, or points where they overlap."
        return (Notice("no_related_source", message),)
    return ()


def describe_pair(
    plan: Plan, output_fits: Mapping[str, OutputFit], pair_fit: PairFit, target: str, link: Link
) -> dict[str, Any]:
    """A pair as its target sees it: in `parameters`, the target is the first output."""
    parameters = pair_fit.parameters
    if target != pair_fit.first:
        angle = pi / 2 - parameters.angle if parameters.shared_scale else 0.0
        parameters = replace(parameters, outputs=parameters.outputs[::-1], angle=angle)
    return {
        "target": target,
        "source": link.source,
        "linked": link.linked,
        "shared_scale": parameters.link_size,
        "correlation": parameters.correlation,
        "weight": link.weight,
        "penalty_strength": pair_fit.penalty_strength,
        "log_likelihood": pair_fit.log_likelihood,
        "parameters": {"kernel": plan.family.kernel, **asdict(parameters)},
    }
