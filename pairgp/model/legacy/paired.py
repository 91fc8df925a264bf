"""The panel of one team: the target's pairs, its pooled experts and the target alone."""

from collections.abc import Hashable, Iterator
from functools import cache, partial

from pairgp.model.experts.basis.expert import source_curves
from pairgp.model.experts.basis.process import BasisProcess
from pairgp.model.experts.gaussian import PointsOf, Process, ProcessPosterior
from pairgp.model.experts.pair.product import pair_processes
from pairgp.model.experts.problem import Problem
from pairgp.model.legacy.blend import Blend, Opinion, Voice
from pairgp.model.legacy.moments import moments
from pairgp.model.legacy.records import TeamFit
from pairgp.model.legacy.team import Team, TeamMember
from pairgp.model.plumbing.arrays import Matrix
from pairgp.model.process.markov.posterior import condition
from pairgp.model.process.posterior import Prior


class PairedPanel(ProcessPosterior):
    def __init__(self, team: TeamFit, problem: Problem) -> None:
        self._team, self._problem = team, problem
        strongest = [link.source for link in sorted(team.links, key=lambda link: -link.weight)]
        names = [team.name, *(link.source for link in team.links), *team.pooled_sources]
        longest = max(names, key=lambda name: len(problem.series[name]))
        super().__init__(problem, list(dict.fromkeys([*strongest, *team.pooled_sources])), self._assemble, longest)

    def blend(self, x: Matrix) -> Blend:
        return Blend([Voice(self._scale.map, self.predict(x))], len(x))

    def left_out_blend(self) -> Blend:
        return Blend([Voice(self._scale.map, self.left_out())], len(self._problem.target))

    def opinions(self, x: Matrix) -> Iterator[Opinion]:
        members_in = cache(lambda region: self._assemble(self._regions.points(region), everyone=True).members)

        def expert_in(place: int, region: Hashable) -> Process:
            return members_in(region)[place].expert

        for place, member in enumerate(members_in(self._regions.covering(self._inputs.apply(x - self._origin)))):
            answer = self.predict(x, partial(expert_in, place))
            yield member.name, member.weight, *moments(self._scale.map, answer.mean, answer.variance + answer.noise)

    def _assemble(self, points_of: PointsOf, everyone: bool = False) -> Team:
        """Condition the team's experts on some points. Those of no weight are left out, unless `everyone` is set."""
        team = self._team
        problem = self._problem
        design = self._problem.plan.design
        target_points = points_of(self._team.name)
        weights = {link.source: link.weight for link in team.links if link.weight or everyone}
        multiplied = list(map(TeamMember, weights, weights.values(), pair_processes(problem, list(weights), points_of)))
        if team.own_weight or (everyone and design.recipe.evidence_weights):
            alone = condition(Prior(design, problem.outputs[team.name].whole.parameters), target_points)
            multiplied.append(TeamMember(team.name, team.own_weight, alone))
        pooled = [fit for fit in team.pooled if fit.weight or everyone]
        sources = source_curves(problem, team.pooled_sources if pooled else (), points_of)
        mixed = [
            TeamMember(f"({fit.pool.kind})", fit.weight, BasisProcess(design, fit, target_points, sources))
            for fit in pooled
        ]
        return Team(multiplied, mixed, design.recipe.disagreement, self._known_noise)
