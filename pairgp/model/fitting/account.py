"""Reports what helped a target: its links to sources, its validation rows and its warnings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairgp.model.experts.evidence import PENALTY, discoveries
from pairgp.model.experts.expert import Expert
from pairgp.model.experts.pair.parameters import link_size
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.structured.search import FEWEST_INPUTS
from pairgp.model.fitting.calibration import ScoreSums
from pairgp.model.fitting.exponential_weights import Trial
from pairgp.model.interface.results import ValidationRow
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import TINY_VARIANCE, Vector
from pairgp.notices import Notice

FEWEST_TO_TRUST_SEASONS = 64  # Points. With fewer, an apparent season may really be a source's curve.
LEAST_LOG_LOSS_GAIN = 0.3  # About a quarter less loss. Smooth unrelated sources gain less than that by chance.


@dataclass(frozen=True)
class Link:
    """How one source relates to the target. `weight` is its pair's share of the product of experts."""

    source: str
    linked: bool
    weight: float
    lag: float = 0.0
    direct: bool = True
    influence: float | None = None
    """The source's share of the forecast through all the experts, where every source is present."""
    correlation: float | None = None
    """The correlation of the two series' values at the lag. If it is None, the pair's own is reported."""


@dataclass(frozen=True)
class TargetFindings:
    """What the targets stage found, before any weight is known."""

    links: tuple[Link, ...] = ()
    """The links, where `linked` rests on the evidence alone."""
    count: int = 0
    """The number of the target's points."""
    deviation: float = 0.0
    """The standard deviation of the target's values, which is the unit of the trials' losses."""
    ahead: bool = False
    """Whether the target is likelier to be asked ahead than in gaps."""
    availability: tuple[float, ...] = (1.0,)
    """Each candidate's mean availability where the target is likely to be asked."""
    trials: tuple[Trial, ...] = ()
    residuals: tuple[ScoreSums, ...] = ()
    on_standby: bool = False
    """Whether all the target's sources were on standby, and so were fitted only roughly."""


def links_by_evidence(problem: Problem) -> tuple[Link, ...]:
    """Return a link for each paired source, marked `linked` if the evidence shows that it informs the target.

    A shared season or trend does not count, unless the target is too short to show those by itself.
    """
    plan = problem.plan
    pairs = problem.pairs
    ranks = {rank.source: rank for rank in problem.ranking}
    if not plan.recipe.evidence_weights or not plan.recipe.ensemble:
        return tuple(Link(name, link_size(pair.parameters) > 0, 0.0) for name, pair in pairs.items())
    penalty = plan.shortlist_penalty(problem.name)
    gains = [pair.gain_for(problem.name) for pair in pairs.values()]
    by_pair = discoveries([gain - penalty for gain in gains])
    by_rank = discoveries([ranks[name].gain - PENALTY if ranks[name].screened else 0.0 for name in pairs])
    structure = problem.outputs[problem.name].best_structure
    seasonal = structure is not None and bool(structure.seasons) and len(problem.target) > FEWEST_TO_TRUST_SEASONS
    links = []
    for name, gain, pair_is_significant, rank_is_significant in zip(pairs, gains, by_pair, by_rank, strict=True):
        # A shared season can earn a pair any evidence, and a shared trend only a little.
        may_be_spurious = seasonal or gain < PENALTY**2
        rank = ranks[name]
        is_confirmed = not rank.screened or not may_be_spurious or rank.gain > PENALTY
        linked = rank_is_significant or (pair_is_significant and is_confirmed)
        links.append(Link(name, linked, 0.0, rank.lag, rank.direct, None, rank.correlation))
    return tuple(links)


def final_links(findings: TargetFindings, candidates: Sequence[Expert], weights: Vector) -> tuple[Link, ...]:
    """Return the links with their weights and influence. `weights` are the candidates', with every source present.

    A source also counts as linked if the forecast leans on it, and held-out windows show that using sources pays.
    """
    influence = defaultdict[str, float](float)
    lenders = set[str]()
    for candidate, weight in zip(candidates, weights.tolist(), strict=True):
        for need in candidate.needs:
            influence[need.source] += weight * need.share
            if weight and candidate.proves_links:
                lenders.add(need.source)
    pair_weights = next(
        (
            {need.source: need.share for need in candidate.needs}
            for candidate in candidates
            if candidate.multiplies_pairs
        ),
        {},
    )
    helped = _sources_helped(findings, candidates, weights)
    mean_influence = sum(influence.values()) / max(len(influence), 1)
    links = []
    left_by_drivers = 1 - sum(link.influence or 0.0 for link in findings.links)
    for link in findings.links:
        name = link.source
        linked = link.linked or name in lenders or (helped and influence[name] >= mean_influence / 2)
        direct = linked and (link.direct or name in lenders)
        weight = pair_weights.get(name, 0.0)
        share = (link.influence or 0.0) + left_by_drivers * influence[name]
        links.append(Link(name, linked, weight, link.lag * linked, direct, share, link.correlation))
    return tuple(links)


def _sources_helped(findings: TargetFindings, candidates: Sequence[Expert], weights: Vector) -> bool:
    """Whether an expert that reads sources has weight, and clearly beat all that read none on held-out windows."""
    readers = {candidate.name for candidate in candidates if candidate.needs}
    gains = defaultdict[str, float](float)
    # Peers' trials count only ahead, because in its gaps a target has windows of its own.
    for trial in (trial for trial in findings.trials if trial.ahead or not trial.peer):
        losses = dict(zip(trial.experts, np.log(np.add(trial.losses, TINY_VARIANCE)), strict=True))
        alone = min(loss for name, loss in losses.items() if name not in readers)
        for name in readers & losses.keys():
            gains[name] += trial.information * (alone - losses[name] - LEAST_LOG_LOSS_GAIN)
    return any(
        weight and gains[candidate.name] > PENALTY for candidate, weight in zip(candidates, weights, strict=True)
    )


def validation_rows(
    target: str, findings: TargetFindings, candidates: Sequence[Expert], weights: Vector
) -> tuple[ValidationRow, ...]:
    """Return a validation row for each expert.

    `weights` are the candidates' where the target is likely to be asked, and only windows of that shape count.
    """
    rows = []
    comparable = [trial for trial in findings.trials if trial.ahead == findings.ahead]
    comparable = [
        trial for trial in comparable if not trial.peer
    ] or comparable  # Losses compare only on the same points.
    for name in dict.fromkeys(candidate.name for candidate in candidates):
        trials = [trial for trial in comparable if name in trial.experts]
        losses = [trial.losses[trial.experts.index(name)] * findings.deviation for trial in trials]
        loss = float(np.average(losses, weights=[trial.information for trial in trials])) if trials else None
        weight = float(weights @ [candidate.name == name for candidate in candidates])
        # The target's own trials are parts of the same windows, where different experts could answer.
        windows = max([sum(trial.windows for trial in trials if trial.peer), *(trial.windows for trial in trials)])
        rows.append(ValidationRow(target, name, weight, loss, windows))
    return tuple(rows)


def target_warnings(plan: Plan, target: str, candidates: Sequence[Expert], links: Sequence[Link]) -> tuple[Notice, ...]:
    """Return the warnings about a target's fit, its candidates' included, without repeats."""
    planned = plan.planned[target]
    if planned.constant:
        driven = " but for its drivers" if target in plan.adjustments and plan.adjustments[target].drivers else ""
        return (
            Notice("constant_target", f"{target!r} never changes{driven}, so its forecast is that constant{driven}."),
        )
    warnings = []
    if planned.count < FEWEST_INPUTS:
        message = f"{target!r} has {planned.count} observation(s), so its forecast is weak. Add points and refit."
        warnings.append(Notice("few_points", message))
    elif links and not any(link.linked for link in links):
        message = f"No source is shown to inform {target!r}. Add related outputs, or points where they overlap."
        warnings.append(Notice("no_related_source", message))
    warnings += [warning for candidate in candidates for warning in candidate.warnings(plan, target)]
    return tuple(dict.fromkeys(warnings))
