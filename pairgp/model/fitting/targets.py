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
from pairgp.model.fitting.account import Link, TargetFindings, links_by_evidence
from pairgp.model.fitting.admission import admitted_sources
from pairgp.model.fitting.budget import is_in_validation_sample, target_effort
from pairgp.model.fitting.candidates import (
    NEGLIGIBLE_SHARE,
    fit_candidates,
    fit_fallbacks,
    likely_inputs,
    with_presence,
    with_present_sources,
    with_ranking,
)
from pairgp.model.fitting.drivers import driver_links, varying_drivers
from pairgp.model.fitting.exponential_weights import Offsets, Trial, fit_offsets
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.fitting.groups import GroupFit
from pairgp.model.fitting.scoring import residuals_of, rivals_trials, trials_of
from pairgp.model.fitting.validation import HeldOut, hold_out
from pairgp.model.fitting.windows import peer_folds, target_folds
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
    """Rank and admit a target's sources, fit its candidates, and validate them. The weights come later.

    `pairs` is keyed by source. `earlier` is the parent fit's result, which is returned if nothing has changed.
    """
    pairs = {source: pairs[source] for source in plan.paired_with(target) if source in pairs}
    if not plan.recipe.ensemble or plan.planned[target].constant:  # These weights read no points.
        problem = Problem(plan, target, {}, output_fits, pairs, list(map(Rank, pairs)))
        return TargetFit(target, _stored(Product.fit(problem) or [Alone()]), TargetFindings(links_by_evidence(problem)))
    paired = pairs if plan.planned[target].count else plan.paired_with(target)
    names = [name for name in (*paired, *plan.unpaired.get(target, ())) if name in output_fits and name != target]
    neighbours = [name for name in plan.neighbours.get(target, ()) if name in output_fits]
    if earlier and not neighbours and set(earlier.sources) == set(names) and all(map(plan.unchanged, [target, *names])):
        return earlier

    values = {name: output_fits[name].values(plan, series) for name in (target, *names)}
    values = {name: plan.beside(values[target], output) for name, output in values.items()}
    values |= varying_drivers(plan, series, values[target])
    effort = target_effort(plan, output_fits, values[target], [values[name] for name in names])
    unfiltered = with_ranking(Problem(plan, target, values, output_fits, pairs, learned=group.learned, effort=effort))
    links = links_by_evidence(unfiltered)
    admitted = admitted_sources(unfiltered, [link.source for link in links if link.linked])
    links = tuple(replace(link, linked=link.linked and link.source in admitted) for link in links)
    # Neighbours have a say by their attributes, so they are neither ranked nor admitted.
    unranked = {name: plan.beside(values[target], output_fits[name].values(plan, series)) for name in neighbours}
    problem = replace(unfiltered.among(admitted), series=unranked | values)
    places = likely_inputs(problem)
    problem = with_presence(problem, places)

    candidates = fit_candidates(problem)
    if plan.recipe.fallbacks:
        candidates += fit_fallbacks(problem, candidates, places)
    held = list(_validate(problem, group, places)) if _is_validated(problem, candidates) else []
    findings = _findings(problem, candidates, places, held, links + driver_links(problem, series))
    return TargetFit(target, _stored(candidates), findings)


def _is_validated(problem: Problem, candidates: Sequence[Expert]) -> bool:
    """Return whether held-out windows are worth their cost: if there are sources to read, or evidence is no guide.

    A large group validates only a sample, and those targets that have sources or a kind of values of their own.
    """
    if not problem.plan.recipe.validation:
        return False
    if any(rank.present for rank in problem.simultaneous) or any(
        candidate.needs_own_windows for candidate in candidates
    ):
        return True
    is_driven = any(rank.present for rank in problem.ranking)
    return (is_driven or _evidence_is_unreliable(candidates)) and is_in_validation_sample(problem.plan, problem.name)


def _evidence_is_unreliable(candidates: Sequence[Expert]) -> bool:
    """Return whether an expert has no likelihood, or the likeliest that reads no source has low odds ahead."""
    if any(candidate.evidence is None for candidate in candidates):
        return True
    likeliest = max(
        (candidate for candidate in candidates if not candidate.needs), key=lambda candidate: candidate.evidence or 0.0
    )
    return likeliest.log_odds(True) < 0


def _validate(problem: Problem, group: GroupFit, places: Matrix) -> Iterator[HeldOut]:
    """Forecast each fold, with the sources that are present at the `places` and those that may lend a season."""
    extent = float(np.ptp(problem.target.x)) if len(problem.target) else 0.0
    lenders = [name for name in problem.pairs if is_older(problem.series[name], extent)]
    problem = with_present_sources(problem, places, NEGLIGIBLE_SHARE, lenders)
    for fold in target_folds(problem):
        yield from hold_out(problem, fold, group.held_out)
    for fold in peer_folds(problem) if problem.plan.recipe.peer_windows else ():
        yield from hold_out(problem, fold, ())


def _findings(
    problem: Problem, candidates: Sequence[Expert], places: Matrix, held: Sequence[HeldOut], links: tuple[Link, ...]
) -> TargetFindings:
    """Summarise the held-out forecasts for the weights stage. Blends use offsets fitted to this target alone."""

    def offsets(trials: Sequence[Trial]) -> list[Offsets]:
        return [fit_offsets([(candidates, trials)], ahead) for ahead in (False, True) if held]

    trials = tuple(trial for fold in held for trial in trials_of(fold))
    if any(candidate.rivals_all for candidate in candidates):
        of_the_rest = offsets(trials)
        trials += tuple(trial for fold in held for trial in rivals_trials(fold, of_the_rest))
    plan = problem.plan
    target = problem.target
    target_offsets = offsets(trials)
    residuals = tuple(sums for fold in held for sums in residuals_of(fold, target_offsets, plan.recipe.disagreement))
    beyond = problem.presence.beyond(places)
    ahead = bool(beyond.any() and (plan.options.horizon or 2 * beyond.sum() > len(beyond)))
    asked = places[beyond == ahead]
    shares = (
        float(candidate.availability(problem.presence, asked).mean()) if len(asked) else 1.0 for candidate in candidates
    )
    deviation = float(target.y.std()) if len(target) else 0.0
    stands_by = bool(problem.effort.standby) and not problem.leans_on_sources
    return TargetFindings(links, len(target), deviation, ahead, tuple(shares), trials, residuals, stands_by)


def _stored(candidates: Sequence[Expert]) -> tuple[Candidate, ...]:
    return tuple(cast(Sequence[Candidate], candidates))
