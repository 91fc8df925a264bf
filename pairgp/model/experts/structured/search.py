"""Finds a series' structure, by a greedy search on the evidence.

1. Fit a level, with the seasons and calendar parts that the timeline allows.
2. Add what the residuals show: pulses, recurring days, higher harmonics and cycles of other lengths.
3. Add shifts, a disruption and changing noise.
4. Give outliers noise of their own.
5. Prune the seasons and calendar parts that do not gain their penalty.
6. Try a plateau, and fit the chosen parts on each scale (`plateaus.py` and `variants.py`).

`_Search.run` takes the first five steps.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, log

import numpy as np

from pairgp.model.axis.clock import DAY, Clock
from pairgp.model.axis.cycles import strongest_cycle
from pairgp.model.axis.days_off import days_off, weekend_of
from pairgp.model.axis.durations import WEEK, season_length, whole_months
from pairgp.model.experts.effort import FULL, QUICK, Effort
from pairgp.model.experts.evidence import PENALTY, PENALTY_PER_POINT
from pairgp.model.experts.structured.disruptions import with_disruption
from pairgp.model.experts.structured.parts.calendar import HolidayEffects, Recurring, looks_like_ends, turns_of
from pairgp.model.experts.structured.parts.disruption import Disruption
from pairgp.model.experts.structured.parts.level import Level
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.parts.pulses import Pulses, likeliest_pulses
from pairgp.model.experts.structured.parts.recurring import further_recurring, may_recur
from pairgp.model.experts.structured.parts.seasons import (
    MANY_CYCLES,
    STEP_ROUNDING,
    Season,
    calendar_lengths,
    seasons_of,
)
from pairgp.model.experts.structured.parts.shifts import Shift, likeliest_shift
from pairgp.model.experts.structured.parts.volatility import Volatility, fit_volatility
from pairgp.model.experts.structured.plateaus import with_plateau
from pairgp.model.experts.structured.sampling import surveyed_rows
from pairgp.model.experts.structured.sparsity import scales_to_try, trusts_all
from pairgp.model.experts.structured.starts import Start
from pairgp.model.experts.structured.structure import StoredPart, Structure
from pairgp.model.experts.structured.trials import StructureTrial, Trials
from pairgp.model.experts.structured.variants import fit_variants
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import Flags, Indices, Vector
from pairgp.model.process.markov.estimator import MOST_ITERATIONS, REMAINING_GAIN_RATIO
from pairgp.model.readings.spells import telling_share
from pairgp.model.scales.output import OutputScale

FEWEST_INPUTS = 5  # A series with fewer distinct inputs gets no structure.
FEWEST_FOR_PATTERNS = 24  # Fewer points cannot tell a source or a recurring peak from a season or a trend.
CLEAR_GAIN = 30.0  # Nats. A part whose removal costs this much before a refit is plainly needed.
CALENDAR_PENALTY = PENALTY / 2  # Nats that a part of the calendar must gain. It is low, as it was not searched for.
LEAST_PROMISE = 0.5  # Nats. A part that the start does not expect is fitted only if its estimated gain is higher.
MOST_FOUND_SEASONS = 3  # With so many, no further cycle is sought.
MOST_SHIFTS = 4
OFF_CALENDAR_CYCLES = 5  # With fewer, a length that the calendar does not know is more likely a wave or two.
LONG_SEASON = 12.0  # Steps. A season pays a nat for each so many, up to so many nats, shared among its cycles.


def structures_of(plan: Plan, series: Series, effort: Effort = FULL) -> tuple[Structure, ...]:
    """Return a series' structures under the plan's options, the best first. With too few inputs there are none."""
    if len(np.unique(series.x)) < FEWEST_INPUTS:
        return ()
    options = plan.options.model_copy(update={"outliers": "keep"}) if trusts_all(plan, series) else plan.options
    return fit_structures(series.in_order(), scales_to_try(plan, series), options, effort)


def fit_structures(
    series: Series, scales: Sequence[OutputScale], options: ModelOptions, effort: Effort = FULL
) -> tuple[Structure, ...]:
    """Choose the parts of a series that is in order, and return their variants, the best first.

    The search starts on the first of the `scales`.
    """
    timeline = Timeline.of(series.x[:, 0], series.kind, options.time_zone)
    trials = Trials(series, timeline, options.outliers == "auto", effort=effort)
    best = _Search(trials, scales, options).run()
    return fit_variants(trials, with_plateau(trials, best, scales), scales)


def unexplained_residuals(series: Series, rows: Indices, options: ModelOptions, effort: Effort) -> tuple[Vector, Flags]:
    """Return the leave-one-out residuals of those rows, and whether each row lies on a recurring day or a pulse.

    The residuals are in the series' units, under every season and calendar part that could explain them.
    """
    timeline = Timeline.of(series.x[:, 0], series.kind, options.time_zone)
    scale = OutputScale.of(series.y)
    with_neighbours = np.clip(rows[:, None] + np.arange(-1, 2), 0, len(series) - 1)
    surveyed = np.union1d(surveyed_rows(len(series), effort), with_neighbours)
    trials = Trials(series, timeline, robust=True, effort=effort.quick(), rows_to_survey=surveyed)
    best = trials.with_outliers(_Search(trials, [scale], options).find_patterns())
    clock = Clock(series.x[rows, 0], timeline.zone)
    recurs = np.zeros(len(rows), bool)
    for part in best.parts:
        if isinstance(part, Recurring | Pulses):
            recurs |= part.columns(clock, timeline).any(axis=1)
    return scale.deviation * trials.residuals(best).left_out[np.searchsorted(surveyed, rows)], recurs


class _Search:
    """A greedy search for the parts of one series. Each step takes the best trial so far, and returns the next best.

    The seasons' `lengths` and the `turns` of months and years may still be pruned, so they are read from a trial and
    passed around. All other choices are attributes, which the steps update. `_parts` puts the two together.
    """

    def __init__(self, trials: Trials, scales: Sequence[OutputScale], options: ModelOptions) -> None:
        self._trials = trials
        self._timeline = timeline = trials.timeline
        self._scales = scales
        self._start = Start(trials.effort.starts)
        self._named_seasons = options.named_seasons
        self._informative_share = telling_share(trials.sample.y)
        last_day = int(timeline.last // DAY)
        by_name = days_off(options.holidays, int(timeline.first // DAY), last_day) if options.holidays else {}
        self._days_off = list(by_name.values())
        self._weekend = weekend_of(options.holidays, last_day)

        # The choices so far.
        self._scale = scales[0]
        self._level = Level()
        self._sharp_seasons = self._start.sharp
        self._labelled_by_ends = looks_like_ends(timeline)
        self._holidays = [HolidayEffects.of(by_name, self._labelled_by_ends, self._weekend)] if by_name else []
        self._breaks: list[StoredPart] = []
        self._recurring: list[Recurring] = []
        self._pulses: list[Pulses] = []

    def run(self) -> StructureTrial:
        """Take every step of the search, and return the chosen parts' trial."""
        trials = self._trials
        # What is searched for must gain far more than a loose fit leaves. On a short series that would save little.
        fits_loosely = self._start.like or trials.is_long
        if fits_loosely:
            trials.slack = QUICK.slack
        # Outliers come last: a sharp season, a shift and a noisy hour look like glitches until they are found.
        best = self.find_patterns()
        best = self._add_breaks(best)
        best = self._add_volatility(best)
        best = trials.with_outliers(best)
        if not trials.effort.explores:
            return best
        if trials.outliers.x:  # They may have hidden a cycle.
            extended = self._add_cycles(self._sharpen_seasons(best))
            if extended is not best:
                best = trials.with_outliers(extended)
        if fits_loosely:  # Pruning depends on differences of a nat or two.
            trials.slack = 1.0
            best = self._refit(best)
        return self._prune(best)

    def find_patterns(self) -> StructureTrial:
        """Return a trial with every season and calendar part that the series may have. Nothing is pruned."""
        best = self._fit_calendar()
        best = self._choose_week_labels(best)
        best = self._add_pulses(best)
        best = self._add_recurring_days(best)
        best = self._sharpen_seasons(best)
        return self._add_cycles(best)

    def _fit_calendar(self) -> StructureTrial:
        """Fit the known seasons and the turns that the start expects, and then others that promise a gain."""
        timeline = self._timeline
        if self._named_seasons is None:
            lengths = calendar_lengths(timeline)
        else:
            lengths = [
                season_length(named, timeline.kind, timeline.step, timeline.span) for named in self._named_seasons
            ]
        turns = turns_of(timeline, self._weekend)
        expected = [length for length in lengths if self._named_seasons or self._start.expects(length)]
        best = self._fit(expected, [turn for turn in turns if self._start.expects(turn.kind)])
        lengths = [
            length
            for length in lengths
            if length in expected or self._estimated_gain(best, self._parts([*expected, length], ())) > LEAST_PROMISE
        ]
        turns = [turn for turn in turns if turn in best.parts or self._estimated_gain(best, [turn]) > LEAST_PROMISE]
        return best if tuple(self._parts(lengths, turns)) == best.parts else self._fit(lengths, turns, best)

    def _choose_week_labels(self, best: StructureTrial) -> StructureTrial:
        """Try the other way to date weeks. One that is dated on a Sunday may start or end there, as holidays show."""
        step = self._timeline.step
        holidays = self._holidays
        if not holidays or round(step / DAY) < 7 or whole_months(step):
            return best
        self._holidays = [replace(holidays[0], ending=not holidays[0].ending)]
        bar = best.cost - CALENDAR_PENALTY
        relabelled = self._refit(best, bar)
        if relabelled.cost > bar:
            self._holidays = holidays
            return best
        self._labelled_by_ends = not self._labelled_by_ends
        return relabelled

    def _add_pulses(self, best: StructureTrial) -> StructureTrial:
        """Add the single steps that stand out in each cycle, if there are any, and fit from the start again."""
        timeline = self._timeline
        clock = Clock(self._trials.surveyed.x[:, 0], timeline.zone)
        lengths = [*calendar_lengths(timeline), *_lengths_in(best)]
        pulses = likeliest_pulses(clock, timeline, lengths, self._trials.residuals(best))
        if not pulses:
            return best
        self._pulses = [pulses]
        return self._fit(_lengths_in(best), _turns_in(best))

    def _add_recurring_days(self, best: StructureTrial) -> StructureTrial:
        """Add days that recur, until none is left. Each refit narrows the noise, and may show more."""
        x = self._trials.surveyed.x[:, 0]
        while may_recur(self._timeline):
            # The other calendar parts would half explain a large effect, and leave its days to be taken for outliers.
            bare = [part for part in best.parts if part not in (*_turns_in(best), *self._holidays)]
            residuals = self._trials.residuals(self._trials.run(bare, best.scale, best.hyperparameters, iterations=0))
            further = list(
                further_recurring(self._recurring, x, self._timeline, residuals, self._days_off, self._labelled_by_ends)
            )
            if not further:
                break
            self._recurring += further
            best = self._refit(best)
        return best

    def _sharpen_seasons(self, best: StructureTrial) -> StructureTrial:
        """Give a season all its harmonics if the residuals have power at those that it lacks."""
        for season in self._seasons(_lengths_in(best)):
            if season not in best.parts:
                lacking = replace(season, harmonics=season.harmonics[len(season.blunt().harmonics) :], passing=0)
                if best.estimate.gain_from(self._trials.columns_of(lacking)) > PENALTY:
                    self._sharp_seasons.add((season.length, season.label))
        return best if tuple(self._parts(_lengths_in(best), _turns_in(best))) == best.parts else self._refit(best)

    def _add_cycles(self, best: StructureTrial) -> StructureTrial:
        """Add seasons of other lengths, one by one, unless the user has named the seasons."""
        while self._named_seasons is None and len(_lengths_in(best)) < MOST_FOUND_SEASONS:
            extended = self._try_strongest_cycle(best)
            if not extended:
                break
            best = self._sharpen_seasons(extended)
        return best

    def _try_strongest_cycle(self, best: StructureTrial) -> StructureTrial | None:
        """Return a trial with the strongest cycle of the one-step errors, if that pays for the search among lengths."""
        timeline = self._timeline
        x = self._trials.surveyed.x[:, 0]
        steps = strongest_cycle(timeline.steps(x), self._trials.residuals(best).innovations)
        if steps is None:
            return None
        length = steps * timeline.step
        if any(abs(length / known - 1) < STEP_ROUNDING for known in _lengths_in(best)):
            return None
        in_days = timeline.step >= DAY or not length % DAY
        if timeline.kind == "datetime" and timeline.span < (OFF_CALENDAR_CYCLES if in_days else MANY_CYCLES) * steps:
            return None
        bar = best.cost - CALENDAR_PENALTY - self._season_penalty(length, ()) - log(len(x))
        bar -= 2 * PENALTY_PER_POINT * len(self._trials.sample)
        lengths = [*_lengths_in(best), length]
        is_unexpected = not self._start.expects(length)
        if (
            is_unexpected
            and REMAINING_GAIN_RATIO * self._estimated_gain(best, self._parts(lengths, ())) < best.cost - bar
        ):
            return None
        extended = self._fit(lengths, _turns_in(best), best, bar=bar)
        return extended if extended.cost < bar else None

    def _add_breaks(self, unbroken: StructureTrial) -> StructureTrial:
        """Add shifts of the level, and then a disruption, which may also change the scale."""
        best = with_disruption(self._trials, unbroken, self._add_shifts(unbroken), self._scales)
        self._scale = best.scale
        self._breaks = [part for part in best.parts if isinstance(part, Shift | Disruption)]
        return best

    def _add_shifts(self, best: StructureTrial) -> StructureTrial:
        """Add the likeliest shifts, one by one, while each pays for its size and for the search among places."""
        x = self._trials.surveyed.x
        while len(self._breaks) < MOST_SHIFTS and (shift := likeliest_shift(x, self._trials.residuals(best))):
            self._breaks.append(shift)
            bar = best.cost - 2 * PENALTY - log(len(x)) - 2 * PENALTY_PER_POINT * len(self._trials.sample)
            shifted = self._refit(best, bar)
            if shifted.cost > bar:
                self._breaks.pop()
                break
            best = shifted
        return best

    def _add_volatility(self, best: StructureTrial) -> StructureTrial:
        """Let the noise vary, if it still does on the best scale. Logs may cure noise that grows with the level."""
        if len(self._trials.surveyed) < 2 * FEWEST_FOR_PATTERNS or not self._volatility_in(best):
            return best
        best = self._trials.on_scales(best, self._scales)[0]
        self._scale = best.scale
        self._level = Level(volatility=self._volatility_in(best))
        if self._level.volatility and (volatile := self._refit(best)).cost < best.cost:
            return volatile
        self._level = Level()
        return best

    def _volatility_in(self, trial: StructureTrial) -> Volatility | None:
        residuals = trial.estimate.residuals
        squares = residuals.weights**2 / residuals.diagonal
        seasons = [part for part in trial.parts if isinstance(part, Season)]
        return fit_volatility(squares, self._trials.scene, self._timeline, seasons, self._informative_share)

    def _prune(self, best: StructureTrial) -> StructureTrial:
        """Drop each turn, and then each season that was not named, unless it gains its penalty."""
        for turn in turns_of(self._timeline, self._weekend):
            other_turns = [other for other in _turns_in(best) if other != turn]
            best = self._simpler_or_best(best, _lengths_in(best), other_turns, CALENDAR_PENALTY)
        if self._named_seasons is None:
            for length in _lengths_in(best):
                others = [other for other in _lengths_in(best) if other != length]
                best = self._simpler_or_best(best, others, _turns_in(best), self._season_penalty(length, others))
        return best

    def _simpler_or_best(
        self, best: StructureTrial, lengths: list[float], turns: list[StoredPart], penalty: float
    ) -> StructureTrial:
        """Return the trial with only these seasons and turns, unless `best` beats it by the penalty."""
        penalty = max(penalty, penalty / self._informative_share)
        simpler = self._fit(lengths, turns, best, iterations=0)
        if penalty < simpler.cost - best.cost < CLEAR_GAIN + penalty:  # Only a close call is worth optimising.
            simpler = self._fit(lengths, turns, best, bar=best.cost + penalty)
        return best if simpler.cost - best.cost > penalty else simpler

    def _season_penalty(self, length: float, other_lengths: Sequence[float]) -> float:
        """Return the nats that a season must gain. A long one pays more, as a slow wander can pass for it."""
        if WEEK in other_lengths and length > WEEK:  # What follows the week most likely follows the year too.
            return -CALENDAR_PENALTY
        steps = length / self._timeline.step
        return CALENDAR_PENALTY + min(steps / LONG_SEASON, LONG_SEASON) * steps / self._timeline.span

    def _estimated_gain(self, best: StructureTrial, parts: Sequence[StoredPart]) -> float:
        """Estimate, with no fit, the nats that `best` would gain from those of the parts which it lacks."""
        columns = [self._trials.columns_of(part) for part in parts if part not in best.parts]
        return best.estimate.gain_from(np.hstack(columns)) if columns else 0.0

    def _refit(self, trial: StructureTrial, bar: float = inf) -> StructureTrial:
        """Fit the trial's seasons and turns again, beside the current choices."""
        return self._fit(_lengths_in(trial), _turns_in(trial), trial, bar=bar)

    def _fit(
        self,
        lengths: Sequence[float],
        turns: Sequence[StoredPart],
        start: StructureTrial | None = None,
        iterations: int = MOST_ITERATIONS,
        bar: float = inf,
    ) -> StructureTrial:
        """Fit these seasons and turns beside the current choices. `iterations` and `bar` are as in `Trials.run`."""
        hyperparameters = (start or self._start).hyperparameters
        return self._trials.run(self._parts(lengths, turns), self._scale, hyperparameters, iterations, bar)

    def _parts(self, lengths: Sequence[float], turns: Sequence[StoredPart]) -> list[StoredPart]:
        seasons = [
            season if (season.length, season.label) in self._sharp_seasons else season.blunt()
            for season in self._seasons(lengths)
        ]
        return [self._level, *self._breaks, *seasons, *turns, *self._holidays, *self._recurring, *self._pulses]

    def _seasons(self, lengths: Sequence[float]) -> list[Season]:
        """Return the seasons of these lengths, with all their harmonics."""
        return seasons_of(lengths, self._timeline, self._holidays[0].every_day if self._holidays else (), self._weekend)


def _lengths_in(trial: StructureTrial) -> list[float]:
    return [part.length for part in trial.parts if isinstance(part, Season) and part.days_off is None]


def _turns_in(trial: StructureTrial) -> list[StoredPart]:
    return [part for part in trial.parts if part.kind in ("month", "year")]
