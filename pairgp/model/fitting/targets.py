"""The targets stage: one target's candidates, and how they did on held-out windows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from pairgp.model.experts.alone import Alone
from pairgp.model.experts.expert import Expert
from pairgp.model.experts.pair.product import Product
from pairgp.model.experts.problem import OutputFit, PairFit, Problem
from pairgp.model.experts.ranking import Rank
from pairgp.model.experts.registry import Candidate
from pairgp.model.experts.structured.borrowing import is_older
from pairgp.model.fitting.account import Findings, Link, shown_links
from pairgp.model.fitting.admission import admitted_sources
from pairgp.model.fitting.budget import speaks_for_group, target_effort
from pairgp.model.fitting.candidates import (
    RARE,
    asked_at,
    fit_candidates,
    fit_fallbacks,
    likely_places,
    narrowed,
    ranked,
)
from pairgp.model.fitting.drivers import driver_links, varying_drivers
from pairgp.model.fitting.exponential_weights import Offsets, Trial, fit_offsets
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.fitting.groups import GroupFit
from pairgp.model.fitting.scoring import residuals_of, rivals_trials, trials_of
from pairgp.model.fitting.validation import HeldOut, hold_out
from pairgp.model.fitting.windows import own_folds, peer_folds
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import Matrix


def fit_target(
    plan: Plan,
    series: Mapping[str, Series],
    output_fits: Mapping[str, OutputFit],
    pairs: Mapping[str, PairFit],
    group: GroupFit,
    target: str,
    earlier: TargetFit | None = None,
) -> TargetFit:
    """`pairs` is keyed by source, and `earlier` is the parent fit's result."""
    pairs = {source: pairs[source] for source in plan.paired_with(target) if source in pairs}
    if not plan.recipe.ensemble or plan.planned[target].constant:  # These weights read no points.
        problem = Problem(plan, target, {}, output_fits, pairs, list(map(Rank, pairs)))
        return TargetFit(target, _stored(Product.fit(problem) or [Alone()]), Findings(shown_links(problem)))
    paired = pairs if plan.planned[target].count else plan.paired_with(target)
    names = [name for name in (*paired, *plan.unpaired.get(target, ())) if name in output_fits and name != target]
    neighbours = [name for name in plan.neighbours.get(target, ()) if name in output_fits]
    if earlier and not neighbours and set(earlier.sources) == set(names) and all(map(plan.unchanged, [target, *names])):
        return earlier
    values = {name: output_fits[name].values(plan, series) for name in (target, *names)}
    values = {name: plan.beside(values[target], one) for name, one in values.items()}
    values |= varying_drivers(plan, series, values[target])
    effort = target_effort(plan, output_fits, values[target], [values[name] for name in names])
    whole = ranked(Problem(plan, target, values, output_fits, pairs, learned=group.learned, effort=effort))
    links = shown_links(whole)
    admitted = admitted_sources(whole, [link.source for link in links if link.linked])
    links = tuple(replace(link, linked=link.linked and link.source in admitted) for link in links)
    # Neighbours have a say by their attributes, so they are neither ranked nor admitted.
    unranked = {name: plan.beside(values[target], output_fits[name].values(plan, series)) for name in neighbours}
    problem = replace(whole.among(admitted), series=unranked | values)
    problem = asked_at(problem, places := likely_places(problem))
    candidates = fit_candidates(problem)
    candidates += fit_fallbacks(problem, candidates, places) if plan.recipe.fallbacks else []
    held = list(_validate(problem, group, places)) if _is_validated(problem, candidates) else []
    findings = _findings(problem, candidates, places, held, links + driver_links(problem, series))
    return TargetFit(target, _stored(candidates), findings)


def _is_validated(problem: Problem, candidates: Sequence[Expert]) -> bool:
    """Windows pay where there are sources to read, or the evidence is no guide. Otherwise that does as well.

    A sample of a large group speaks for all of it, but for a target with sources or a kind of values of its own.
    """
    if not problem.plan.recipe.validation:
        return False
    if any(rank.present for rank in problem.simultaneous) or any(one.needs_own_windows for one in candidates):
        return True
    is_driven = any(rank.present for rank in problem.ranking)
    return (is_driven or _is_in_doubt(candidates)) and speaks_for_group(problem.plan, problem.name)


def _is_in_doubt(candidates: Sequence[Expert]) -> bool:
    """Whether an expert has no likelihood, or the likeliest that reads no source has low odds ahead."""
    if any(candidate.evidence is None for candidate in candidates):
        return True
    likeliest = max((own for own in candidates if not own.needs), key=lambda own: own.evidence or 0.0)
    return likeliest.log_odds(True) < 0


def _validate(problem: Problem, group: GroupFit, places: Matrix) -> Iterator[HeldOut]:
    """With the sources that are there where the target is likely to be asked, and those that may lend a season."""
    extent = float(np.ptp(problem.target.x)) if len(problem.target) else 0.0
    problem = narrowed(
        problem, places, RARE, [name for name in problem.pairs if is_older(problem.series[name], extent)]
    )
    for fold in own_folds(problem):
        yield from hold_out(problem, fold, group.held_out)
    for fold in peer_folds(problem) if problem.plan.recipe.peer_windows else ():
        yield from hold_out(problem, fold, ())


def _findings(
    problem: Problem, candidates: Sequence[Expert], places: Matrix, held: Sequence[HeldOut], links: tuple[Link, ...]
) -> Findings:
    def offsets(trials: Sequence[Trial]) -> list[Offsets]:
        return [fit_offsets([(candidates, trials)], ahead) for ahead in (False, True) if held]

    trials = tuple(trial for one in held for trial in trials_of(one))
    if any(candidate.rivals_all for candidate in candidates):
        of_the_rest = offsets(trials)
        trials += tuple(trial for one in held for trial in rivals_trials(one, of_the_rest))
    plan, own, fitted = problem.plan, problem.target, offsets(trials)
    residuals = tuple(found for one in held for found in residuals_of(one, fitted, plan.recipe.disagreement))
    beyond = problem.presence.beyond(places)
    ahead = bool(beyond.any() and (plan.options.horizon or 2 * beyond.sum() > len(beyond)))
    asked = places[beyond == ahead]
    shares = (float(one.availability(problem.presence, asked).mean()) if len(asked) else 1.0 for one in candidates)
    deviation = float(own.y.std()) if len(own) else 0.0
    stands_by = bool(problem.effort.standby) and not problem.leans_on_sources
    return Findings(links, len(own), deviation, ahead, tuple(shares), trials, residuals, stands_by)


def _stored(candidates: Sequence[Expert]) -> tuple[Candidate, ...]:
    return tuple(cast(Sequence[Candidate], candidates))
