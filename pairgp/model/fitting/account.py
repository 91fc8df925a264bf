"""The one account of what helped a target. Its links, its `validation` and its warnings all come from here."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.model.experts.evidence import PENALTY, discoveries
from pairgp.model.experts.expert import Expert
from pairgp.model.experts.pair.parameters import link_size
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.structured.search import FEWEST_INPUTS
from pairgp.model.fitting.calibration import Residuals
from pairgp.model.fitting.exponential_weights import Trial
from pairgp.model.interface.results import ValidationRow
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Vector
from pairgp.notices import Notice

FEWEST_FOR_SEASONS = 64  # With fewer points, a season that the target seems to show may be a source's curve.
CLEARLY_LOWER = 0.3  # In log loss: about a quarter less. Smooth strangers gain less than that by chance.


@dataclass(frozen=True)
class Link:
    """What one paired source is to the target. `weight` is its pair's share of the product."""

    source: str
    linked: bool
    weight: float
    lag: float = 0.0
    direct: bool = True
    influence: float | None = None
    """The source's share of the forecast through all the experts, where every source is present."""
    correlation: float | None = None
    """Of their values, at the lag. Without it, the pair's own stands in."""


@dataclass(frozen=True)
class Findings:
    """What the targets stage found, before any weight is known."""

    links: tuple[Link, ...] = ()
    """`linked` is as the evidence has it."""
    count: int = 0
    deviation: float = 0.0
    """Of the target's values, which is the unit of the trials' losses."""
    ahead: bool = False
    """Whether the target is likelier to be asked ahead than in gaps."""
    availability: tuple[float, ...] = (1.0,)
    """Of each candidate, there."""
    trials: tuple[Trial, ...] = ()
    residuals: tuple[Residuals, ...] = ()
    on_standby: bool = False
    """All its sources were, so they were fitted only roughly."""


def shown_links(problem: Problem) -> tuple[Link, ...]:
    """A link means more than a shared season or trend, unless the target is too short to show those itself."""
    plan, pairs, ranks = problem.plan, problem.pairs, {rank.source: rank for rank in problem.ranking}
    if not plan.recipe.evidence_weights or not plan.recipe.ensemble:
        return tuple(Link(name, link_size(pair.parameters) > 0, 0.0) for name, pair in pairs.items())
    penalty = plan.shortlist_penalty(problem.name)
    gains = [pair.gain_for(problem.name) for pair in pairs.values()]
    by_pair = discoveries([gain - penalty for gain in gains])
    by_rank = discoveries([ranks[name].gain - PENALTY if ranks[name].screened else 0.0 for name in pairs])
    own = problem.outputs[problem.name].best_structure
    seasonal = own is not None and bool(own.seasons) and len(problem.target) > FEWEST_FOR_SEASONS
    links = []
    for name, gain, paired, screened in zip(pairs, gains, by_pair, by_rank, strict=True):
        # A shared season can earn a pair any evidence, and a shared trend only a little.
        rank, patterned = ranks[name], seasonal or gain < PENALTY**2
        linked = screened or (paired and (not rank.screened or not patterned or rank.gain > PENALTY))
        links.append(Link(name, linked, 0.0, rank.lag, rank.direct, None, rank.correlation))
    return tuple(links)


def final_links(findings: Findings, candidates: Sequence[Expert], weights: Vector) -> tuple[Link, ...]:
    """`weights` are those where every source is present.

    A source is linked too if the forecast leans on it, and held-out windows show that leaning on sources pays.
    """
    influence, lenders = defaultdict[str, float](float), set[str]()
    for one, weight in zip(candidates, weights.tolist(), strict=True):
        for need in one.needs:
            influence[need.source] += weight * need.share
            lenders |= {need.source} if weight and one.proves_links else set()
    pairs = next(({need.source: need.share for need in one.needs} for one in candidates if one.multiplies_pairs), {})
    helped, usual = _sources_helped(findings, candidates, weights), sum(influence.values()) / max(len(influence), 1)
    found, left = [], 1 - sum(link.influence or 0.0 for link in findings.links)  # What the drivers' effects leave.
    for link in findings.links:
        name = link.source
        linked = link.linked or name in lenders or (helped and influence[name] >= usual / 2)
        direct, weight = linked and (link.direct or name in lenders), pairs.get(name, 0.0)
        share = (link.influence or 0.0) + left * influence[name]
        found.append(Link(name, linked, weight, link.lag * linked, direct, share, link.correlation))
    return tuple(found)


def _sources_helped(findings: Findings, candidates: Sequence[Expert], weights: Vector) -> bool:
    """Whether an expert that reads sources has weight, and clearly beat all that read none on held-out windows."""
    readers, gains = {one.name for one in candidates if one.needs}, defaultdict[str, float](float)
    # Peers speak for a young unit's future. In its gaps a target has windows of its own.
    for trial in (trial for trial in findings.trials if trial.ahead or not trial.peer):
        losses = dict(zip(trial.experts, np.log(np.add(trial.losses, TINY_VARIANCE)), strict=True))
        alone = min(loss for name, loss in losses.items() if name not in readers)
        for name in readers & losses.keys():
            gains[name] += trial.information * (alone - losses[name] - CLEARLY_LOWER)
    return any(weight and gains[one.name] > PENALTY for one, weight in zip(candidates, weights, strict=True))


def scores_of(
    target: str, findings: Findings, candidates: Sequence[Expert], weights: Vector
) -> tuple[ValidationRow, ...]:
    """`weights` are those where the target is likely to be asked, and the windows that count are of that shape."""
    scores, shaped = [], [one for one in findings.trials if one.ahead == findings.ahead]
    shaped = [one for one in shaped if not one.peer] or shaped  # Losses compare only on the same points.
    for name in dict.fromkeys(one.name for one in candidates):
        trials = [one for one in shaped if name in one.experts]
        losses = [one.losses[one.experts.index(name)] * findings.deviation for one in trials]
        loss = float(np.average(losses, weights=[one.information for one in trials])) if trials else None
        weight = float(weights @ [one.name == name for one in candidates])
        # The target's own trials are parts of the same windows, where different experts could answer.
        windows = max([sum(one.windows for one in trials if one.peer), *(one.windows for one in trials)])
        scores.append(ValidationRow(target, name, weight, loss, windows))
    return tuple(scores)


def warnings_of(plan: Plan, target: str, candidates: Sequence[Expert], links: Sequence[Link]) -> tuple[Notice, ...]:
    planned = plan.planned[target]
    if planned.constant:
        driven = " but for its drivers" * bool(target in plan.adjustments and plan.adjustments[target].drivers)
        return (
            Notice("constant_target", f"{target!r} never changes{driven}, so its forecast is that constant{driven}."),
        )
    found = []
    if planned.count < FEWEST_INPUTS:
        message = f"{target!r} has {planned.count} observation(s), so its forecast is weak. Add points and refit."
        found.append(Notice("few_points", message))
    elif links and not any(link.linked for link in links):
        message = f"No source is shown to inform {target!r}. Add related outputs, or points where they overlap."
        found.append(Notice("no_related_source", message))
    found += [warning for candidate in candidates for warning in candidate.warnings(plan, target)]
    return tuple(dict.fromkeys(found))
