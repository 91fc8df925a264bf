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
from pairgp.model.experts.baseline import level_quantiles
from pairgp.model.experts.expert import Expert, Need, Posterior
from pairgp.model.experts.group import Group
from pairgp.model.experts.presence import Presence
from pairgp.model.experts.pretrained.context import (
    FEWEST_CONTEXT_READINGS,
    MOST_CONTEXT_STEPS,
    NetworkContext,
    step_positions,
    steps_after,
)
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

PATCH_STEPS = 16  # Steps that the network forecasts at once.
FARTHEST_STEP = 512  # The expert fades out by twice this, which is as far as the network was trained to look.
HORIZON_MARGIN = 1.25  # A factor on a named horizon, as holes make it reach further.
LEAST_VALIDATED_VALUES = 2**14  # Values in a group's windows that are always affordable: a few seconds of work.
USUAL_WINDOWS = 4  # The windows that a validated target is expected to have.


@dataclass(frozen=True, kw_only=True)
class Pretrained(Expert):
    """A Chronos network's forecast of one target.

    One run gives the `near` steps, and another the rest, up to twice `far`. So a step's answer is the same whatever
    else is asked.
    """

    inside = False
    rivals_all = True
    name: Literal["pretrained", "pretrained drivers"] = "pretrained"
    tolerance: float = 1.0
    weights: Weights
    target: str
    cadence: Cadence
    near: int
    far: int
    answers: dict[str, str] = field(default_factory=dict)
    """The stored quantiles for each context's digest, as little-endian float32 in base64."""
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
        return cls.name in plan.pinned and plan.dimensions == 1 and points >= FEWEST_CONTEXT_READINGS

    @classmethod
    def learn(cls, group: Group) -> list[Self]:
        """Run the network for all the group's coming forecasts, and store the answers in each target's candidates."""
        experts = {name: cls._unanswered(group, name) for name in group.targets if len(group.series[name]) > 2}
        if group.is_held_out:
            names = list(experts)
            experts = {
                names[row]: experts[names[row]] for row in evenly(len(names), _affordable_targets(group, experts))
            }
        # One series' windows must never be in a panel together.
        rounds = defaultdict[int, list[tuple[Self, NetworkContext]]](list)
        for name, candidates in experts.items():
            for number, seen in enumerate(reversed(group.foresee(name))):
                rounds[number] += [
                    (candidate, context)
                    for candidate in candidates
                    if (context := candidate.context(seen, candidate.near))
                ]
        network = Network(Weights(**group.plan.pinned[cls.name]))
        for asked in rounds.values():
            tables = network.in_panels([context for _, context in asked])
            for (candidate, context), table in zip(asked, tables, strict=True):
                candidate.answers[context.digest] = b64encode(table.astype("<f4").tobytes()).decode()
        return [candidate for candidates in experts.values() for candidate in candidates]

    @classmethod
    def _unanswered(cls, group: Group, name: str) -> list[Self]:
        """Return a target's candidates, with no answers yet.

        Drivers' effects are out of the series already, except for drivers that drift. A second candidate reads those.
        """
        plan = group.plan
        series = group.series[name]
        count = plan.planned[name].count
        weights = Weights(**plan.pinned[cls.name])
        horizon = min(ceil(plan.horizon_for(count) * (HORIZON_MARGIN if plan.options.horizon else 2)), FARTHEST_STEP)
        alone = cls(
            weights=weights,
            target=name,
            cadence=Cadence.of(series.x[:, 0], series.kind, plan.options.time_zone, plan.options.holidays),
            near=ceil(horizon / PATCH_STEPS) * PATCH_STEPS,
            far=min(max(horizon, count // 2), FARTHEST_STEP),
        )
        if not (weights.reads_many and name in plan.adjustments and plan.adjustments[name].drifting):
            return [alone]
        drivers = [driver for driver in plan.own_drivers(name) if not plan.is_category(driver)]
        needs = tuple(Need(driver, 1 / len(drivers)) for driver in drivers)
        return [alone, replace(alone, name="pretrained drivers", needs=needs, answers={})]

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        learned = [
            record
            for record in problem.learned
            if isinstance(record, cls) and record.target == problem.name and record.answers
        ]
        return [replace(record, calendar=calendar_of(problem)) for record in learned]

    def condition(self, problem: Problem) -> Posterior:
        return _PretrainedPosterior(self, problem.series, problem.presence.target.max(initial=-np.inf))

    def availability(self, presence: Presence, x: Matrix) -> Vector:
        if not presence.beyond(x).any() or step_positions(presence.target, self.cadence) is None:
            return np.zeros(len(x))
        steps = steps_after(presence.target[-1], x[:, 0], self.cadence, 2 * self.far)
        shares: Vector = np.clip(2 - steps / self.far, 0, 1) * (steps > 0)
        return shares * is_ordinary(self.calendar, x, self.cadence.zone, self.cadence.length)

    def context(self, series: Mapping[str, Series], steps: int) -> NetworkContext | None:
        """Return the network's input for so many steps ahead, or None if the target is too short or irregular."""
        drivers = [series[need.source] for need in self.needs if need.source in series]
        return NetworkContext.of(series[self.target], drivers, self.cadence, steps)

    def quantiles(self, contexts: Sequence[NetworkContext]) -> list[Matrix]:
        """Return each context's quantiles, on its own scale. The network runs only where no answer is stored."""
        new = [context for context in contexts if context.digest not in self.answers]
        tables = dict(zip(new, Network(self.weights)(new), strict=True))
        for context in set(contexts) - set(new):
            packed = b64decode(self.answers[context.digest])
            tables[context] = np.frombuffer(packed, "<f4").reshape(len(STORED_SCORES), -1)
        return [tables[context] for context in contexts]


def _affordable_targets(group: Group, experts: Mapping[str, Sequence[Pretrained]]) -> int:
    """Return how many targets to validate, so that their windows take about as long as the group's forecasts."""
    rows = sum(1 + len(candidate.needs) for candidates in experts.values() for candidate in candidates)
    steps = np.mean([min(len(series), MOST_CONTEXT_STEPS) + 2 * PATCH_STEPS for series in group.series.values()])
    values_per_target = rows / max(len(experts), 1) * steps
    targets = sum(map(group.plan.is_target, group.series))
    return ceil(max(targets, LEAST_VALIDATED_VALUES / values_per_target) / USUAL_WINDOWS)


class _PretrainedPosterior(Posterior):
    def __init__(self, expert: Pretrained, series: Mapping[str, Series], last: float) -> None:
        self._expert = expert
        self._series = series
        self._last = last

    def forecast(self, x: Matrix) -> Distribution:
        """Interpolate the quantiles between whole steps. If the network cannot read the series, return its level."""
        expert = self._expert
        if not (near := expert.context(self._series, expert.near)):
            level = level_quantiles(self._series[expert.target].y)
            return Distribution(tabulated(STORED_SCORES, np.tile(level, len(x))), len(x))
        steps = steps_after(self._last, x[:, 0], expert.cadence, 2 * expert.far)
        far = expert.context(self._series, 2 * expert.far) if (steps > expert.near).any() else None
        tables = expert.quantiles([near, far] if far else [near])
        table = np.hstack([tables[0], tables[-1][:, expert.near :]])
        rows = [np.interp(steps, 1 + np.arange(len(row)), row) for row in table]
        function = tabulated(STORED_SCORES, np.array(rows))
        return Distribution(lambda scores: near.restored(function(scores)), len(x))
