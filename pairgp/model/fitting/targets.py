"""The targets stage: all of one target's experts, and how much it listens to each."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pairgp.model.experts.contest import team_share
from pairgp.model.experts.presence import Presence
from pairgp.model.experts.structured.structure import Structure
from pairgp.model.fitting.fits import Fits
from pairgp.model.fitting.links import describe_links
from pairgp.model.fitting.outputs import OutputFit
from pairgp.model.fitting.pairs import PairFit
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.reserves import likely_places, with_reserves
from pairgp.model.fitting.structures import Findings, study_sources
from pairgp.model.fitting.teams import Link, TargetFit, fit_team
from pairgp.model.fitting.trial_gaps import tried_on_gaps
from pairgp.model.notices import Notice
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.series import Series

FEW_POINTS = 5
TREND_GAIN = 8.0  # Nats. Sharing a trend earns a pair no more than this.


def fit_target(
    plan: Plan,
    series: Mapping[str, Series],
    output_fits: Mapping[str, OutputFit],
    pairs: Mapping[str, PairFit],
    target: str,
    earlier: TargetFit | None = None,
) -> TargetFit:
    """`pairs` is keyed by source, and `earlier` is the parent fit's result."""
    pairs = {source: pairs[source] for source in plan.partners_of(target) if source in pairs}
    if earlier and _is_fresh(plan, earlier, pairs):
        return earlier
    names = [name for name in (target, *plan.sources_of(target)) if name in output_fits and name in series]
    series = {name: output_fits[name].values(plan, series[name]) for name in names}
    team = fit_team(plan, series, output_fits, pairs, target, earlier)
    if (alone := output_fits[target].structure) is not None:
        team = _completed(plan, series, output_fits, pairs, team, alone)
    return replace(team, warnings=_warnings(plan, target, team.links, bool(team.pooled)))


def _is_fresh(plan: Plan, earlier: TargetFit, sources: Collection[str]) -> bool:
    same_sources = bool(earlier.links) and [link.source for link in earlier.links] == list(sources)
    return same_sources and all(map(plan.unchanged, [earlier.name, *sources, *plan.followers.get(earlier.name, ())]))


def _completed(
    plan: Plan,
    series: Mapping[str, Series],
    output_fits: Mapping[str, OutputFit],
    pairs: Mapping[str, PairFit],
    team: TargetFit,
    alone: Structure,
) -> TargetFit:
    """Adds the reserves, and the structures that use the sources."""

    def team_of(names: list[str]) -> TargetFit:
        among = {name: series[name] for name in (team.name, *names)}
        return fit_team(plan, among, output_fits, {name: pairs[name] for name in names if name in pairs}, team.name)

    own, ranked = series[team.name], sorted(pairs, key=lambda name: -team.standing.reliance.get(name, 0.0))
    sources = {name: plan.beside(own, series[name]) for name in ranked}
    others = {
        name: plan.beside(own, one) for name, one in series.items() if name in pairs or name in team.pooled_sources
    }
    presence, places = Presence(own, others), likely_places(own, list(sources.values()))
    reserves = with_reserves(team, team_of, dict.fromkeys(others, 0.0), presence, places)[1:]
    found, single = Findings(), team_of([])
    if plan.recipe.drivers and sources:
        found = study_sources(
            plan, alone, own, list(sources.values()), output_fits, presence, places, single.standing.score
        )
    team = replace(team, reserves=(*reserves, single) if team.has_sources else (), structures=found.structures)
    fits = Fits(plan, team, output_fits, pairs)
    team = tried_on_gaps(fits, {**others, own.name: own}, presence, places)
    leader = replace(fits, target=team).structures[0].standing
    trends = abs(np.corrcoef(own.x[:, 0], own.y)[0, 1]) > 0.6
    patterned = bool(alone.seasons or (trends and team.standing.score - single.standing.score < TREND_GAIN))
    share = team_share(team.standing, leader)
    return replace(
        team, links=describe_links(team, found, share, leader, patterned, plan.screening_price(team.name)), share=share
    )


def _warnings(plan: Plan, target: str, links: Sequence[Link], has_fleet: bool) -> tuple[Notice, ...]:
    planned = plan.planned[target]
    if planned.constant:
        return (Notice("constant_target", f"{target!r} never changes, so its forecast is that constant."),)
    if planned.count < FEW_POINTS:
        message = f"{target!r} has {planned.count} observation(s), so its forecast is weak. Add points and refit."
        fleet = f"{target!r} is forecast from its fleet, on the assumption that it is a unit like the sources."
        from_fleet = has_fleet and planned.count < FEWEST_TO_FIT
        return (Notice("few_points", message), *[Notice("fleet_forecast", fleet)] * from_fleet)
    if links and not any(link.linked for link in links):
        message = f"No source is shown to inform {target!r}. Add related outputs, or points where they overlap."
        return (Notice("no_related_source", message),)
    return ()
