"""The network's forecast of the steps ahead. A group's series go through it together, and the fit keeps the answers."""

from base64 import b64decode, b64encode
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from math import ceil
from typing import Literal, Self

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.axis.cadence import Cadence
from pairgp.model.distributions.distribution import STORED_SCORES, Distribution, tabulated
from pairgp.model.experts.expert import Expert, Need, Posterior
from pairgp.model.experts.group import Group
from pairgp.model.experts.presence import Presence
from pairgp.model.experts.pretrained.context import FEWEST, LONGEST, Context, places_of, steps_after
from pairgp.model.experts.pretrained.network import Network
from pairgp.model.experts.pretrained.weights import NOT_INSTALLED, Weights, chosen_weights, is_installed
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.special_days import calendar_of, is_ordinary
from pairgp.model.experts.structured.parts.calendar import CalendarPart
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.solvers.neighbours import evenly

PATCH = 16  # Steps that the network forecasts at once.
FARTHEST_STEP = 512  # It fades out by twice this, which is as far as the network was taught to look.
SPARE = 1.25  # Times a named horizon, as holes make it reach further.
FEWEST_VALIDATED, USUAL_WINDOWS = 2**14, 4  # Values in a group's windows: a few seconds of work.


@dataclass(frozen=True, kw_only=True)
class Pretrained(Expert):
    """One run gives the `near` steps, and another the rest. So a step's answer is the same whatever else is asked."""

    inside, rivals_all = False, True
    name: Literal["pretrained", "pretrained drivers"] = "pretrained"
    tolerance: float = 1.0
    weights: Weights
    target: str
    cadence: Cadence
    near: int
    far: int
    answers: dict[str, str] = field(default_factory=dict)
    """By the digest of a context: its quantiles, as little-endian float32 in base64."""
    calendar: tuple[CalendarPart, ...] = ()

    @classmethod
    def check(cls, options: ModelOptions) -> None:
        if options.pretrained and not is_installed():
            raise InvalidInput(f"model.pretrained: {NOT_INSTALLED}")

    @classmethod
    def pin(cls, options: ModelOptions) -> dict[str, dict[str, str]]:
        return {cls.name: asdict(chosen_weights())} if options.pretrained else {}

    @classmethod
    def can_learn(cls, plan: Plan, points: int) -> bool:
        return cls.name in plan.pinned and plan.dimensions == 1 and points >= FEWEST

    @classmethod
    def learn(cls, group: Group) -> list[Self]:
        experts = {name: cls._unanswered(group, name) for name in group.targets if len(group.series[name]) > 2}
        if group.is_held_out:
            names = list(experts)
            experts = {names[row]: experts[names[row]] for row in evenly(len(names), _affordable(group, experts))}
        # One series' windows must never be in a panel together.
        rounds = defaultdict[int, list[tuple[Self, Context]]](list)
        for name, own in experts.items():
            for number, seen in enumerate(reversed(group.foresee(name))):
                rounds[number] += [(one, context) for one in own if (context := one.context(seen, one.near))]
        network = Network(Weights(**group.plan.pinned[cls.name]))
        for asked in rounds.values():
            for (one, context), table in zip(asked, network.in_panels([own for _, own in asked]), strict=True):
                one.answers[context.digest] = b64encode(table.astype("<f4").tobytes()).decode()
        return [one for own in experts.values() for one in own]

    @classmethod
    def _unanswered(cls, group: Group, name: str) -> list[Self]:
        """Drivers' effects are out of the series already, but for those that drift. Then a second one reads them."""
        plan, series = group.plan, group.series[name]
        count, weights = plan.planned[name].count, Weights(**plan.pinned[cls.name])
        horizon = min(ceil(plan.horizon_for(count) * (SPARE if plan.options.horizon else 2)), FARTHEST_STEP)
        alone = cls(
            weights=weights,
            target=name,
            cadence=Cadence.of(series.x[:, 0], series.kind, plan.options.time_zone, plan.options.holidays),
            near=ceil(horizon / PATCH) * PATCH,
            far=min(max(horizon, count // 2), FARTHEST_STEP),
        )
        if not (weights.reads_many and name in plan.adjustments and plan.adjustments[name].drifting):
            return [alone]
        drivers = [one for one in plan.own_drivers(name) if not plan.is_category(one)]
        needs = tuple(Need(one, 1 / len(drivers)) for one in drivers)
        return [alone, replace(alone, name="pretrained drivers", needs=needs, answers={})]

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        own = [one for one in problem.learned if isinstance(one, cls) and one.target == problem.name and one.answers]
        return [replace(one, calendar=calendar_of(problem)) for one in own]

    def condition(self, problem: Problem) -> Posterior:
        return _Ahead(self, problem.series, problem.presence.target.max(initial=-np.inf))

    def availability(self, presence: Presence, x: Matrix) -> Vector:
        if not presence.beyond(x).any() or places_of(presence.target, self.cadence) is None:
            return np.zeros(len(x))
        steps = steps_after(presence.target[-1], x[:, 0], self.cadence, 2 * self.far)
        shares: Vector = np.clip(2 - steps / self.far, 0, 1) * (steps > 0)
        return shares * is_ordinary(self.calendar, x, self.cadence.zone, self.cadence.length)

    def context(self, series: Mapping[str, Series], steps: int) -> Context | None:
        drivers = [series[need.source] for need in self.needs if need.source in series]
        return Context.of(series[self.target], drivers, self.cadence, steps)

    def quantiles(self, contexts: Sequence[Context]) -> list[Matrix]:
        """On each context's own scale."""
        new = [one for one in contexts if one.digest not in self.answers]
        tables = dict(zip(new, Network(self.weights)(new), strict=True))
        for one in set(contexts) - set(new):
            tables[one] = np.frombuffer(b64decode(self.answers[one.digest]), "<f4").reshape(len(STORED_SCORES), -1)
        return [tables[one] for one in contexts]


def _affordable(group: Group, experts: Mapping[str, Sequence[Pretrained]]) -> int:
    """How many targets to validate, so that their windows take about as long as the whole group's forecasts."""
    rows = sum(1 + len(one.needs) for own in experts.values() for one in own) / max(len(experts), 1)
    each = rows * np.mean([min(len(one), LONGEST) + 2 * PATCH for one in group.series.values()])
    return ceil(max(sum(map(group.plan.is_target, group.series)), FEWEST_VALIDATED / each) / USUAL_WINDOWS)


class _Ahead(Posterior):
    def __init__(self, expert: Pretrained, series: Mapping[str, Series], last: float) -> None:
        self._expert, self._series, self._last = expert, series, last

    def forecast(self, x: Matrix) -> Distribution:
        """Between whole steps it is a straight line. `explain` also asks where it has no say, and gets the level."""
        expert, own = self._expert, self._series[self._expert.target].y
        if not (near := expert.context(self._series, expert.near)):
            level = own.mean() + own.std() * STORED_SCORES if len(own) else 0 * STORED_SCORES
            return Distribution(tabulated(STORED_SCORES, np.tile(level[:, None], len(x))), len(x))
        steps = steps_after(self._last, x[:, 0], expert.cadence, 2 * expert.far)
        far = expert.context(self._series, 2 * expert.far) if (steps > expert.near).any() else None
        tables = expert.quantiles([near, far] if far else [near])
        table = np.hstack([tables[0], tables[-1][:, expert.near :]])
        rows = [np.interp(steps, 1 + np.arange(len(row)), row) for row in table]
        function = tabulated(STORED_SCORES, np.array(rows))
        return Distribution(lambda scores: near.restored(function(scores)), len(x))
