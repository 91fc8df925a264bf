"""From a target's stored fits to its experts, conditioned on one region's points."""

from collections.abc import Callable
from functools import cache, partial

from pairgp.model.experts.basis.process import BasisProcess
from pairgp.model.experts.basis.sources import SourceCurve, Sources
from pairgp.model.experts.gaussian import Process
from pairgp.model.experts.pair.parameters import link_size
from pairgp.model.experts.pair.product import Unkept
from pairgp.model.legacy.records import TeamFits
from pairgp.model.legacy.team import Member, Team
from pairgp.model.process.markov.posterior import condition
from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import Points
from pairgp.model.process.posterior import Posterior, Prior
from pairgp.model.process.solvers import MOST_PAIR_BYTES


def assemble(fits: TeamFits, points_of: Callable[[str], Points], everyone: bool = False) -> Team:
    """Experts of no weight are left out, unless `everyone` is set."""
    multiplied, mixed = _pairs_and_alone(fits, points_of, everyone), _pooled(fits, points_of, everyone)
    return Team(multiplied, mixed, fits.recipe.disagreement)


def _pairs_and_alone(fits: TeamFits, points_of: Callable[[str], Points], everyone: bool) -> list[Member]:
    target, design, room = fits.target, fits.plan.design, MOST_PAIR_BYTES
    own, single = points_of(target.name), fits.outputs[target.name].whole.parameters

    @cache
    def alone(parameters: Parameters) -> Posterior:
        return condition(Prior(design, parameters), own)

    def paired_with(source: str) -> Process:
        nonlocal room
        pair = fits.pairs[source]
        output = int(source == pair.first)
        if link_size(pair.parameters) == 0:
            return alone(pair.parameters.select(output) if design.ties_outputs else single)
        points = points_of(source).paired_with(own) if output else own.paired_with(points_of(source))
        build = partial(condition, Prior(design, pair.parameters), points, output)
        room -= (expert := build()).nbytes
        return expert if room >= 0 else Unkept(build)

    members = [
        Member(one.source, one.weight, paired_with(one.source)) for one in target.links if one.weight or everyone
    ]
    if target.own_weight or (everyone and design.recipe.evidence_weights):
        members.append(Member(target.name, target.own_weight, alone(single)))
    return members


def _pooled(fits: TeamFits, points_of: Callable[[str], Points], everyone: bool) -> list[Member]:
    design, pooled = fits.plan.design, [fit for fit in fits.target.pooled if fit.weight or everyone]
    names = fits.target.pooled_sources if pooled else ()
    target = fits.target.name
    sources = Sources(
        [
            SourceCurve(
                Prior(design, fits.outputs[name].whole.parameters), fits.plan.like(target, name, points_of(name))
            )
            for name in names
        ]
    )
    own = points_of(target)
    return [Member(f"({fit.pool.kind})", fit.weight, BasisProcess(design, fit, own, sources)) for fit in pooled]
